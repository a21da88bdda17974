/* A short run that measures the rates, the pace of the schedule, and the cost of spikes. */
#include "plan/plan.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_vector_double.h>
#include <math.h>

#include "base/machine.h"
#include "engine/engine.h"
#include "input/variant.h"
#include "plan/count.h"

/* The most wall time for each part, in s. */
static const double CALIBRATION_TIME = 15, SETTLING_TIME = 4, RATE_TIME = 1, SCHEDULE_TIME = 4;
static const double ROUGH_TOLERANCE = 0.1;
/* A sample of the basis holds at most this many numbers. */
static const double SAMPLE_NUMBERS = 2.5e7;
/* It is followed for this many spikes a neuron, or until it has had this many intervals. */
static const double ENOUGH_SPIKES = 100, ENOUGH_INTERVALS = 200;

/* Fires up to `spikes` spikes within a time, and counts them. Returns the seconds that it took. */
static double fire(struct spk_engine *engine, double spikes, double limit, struct spk_pilot *pilot)
{
    double start = spk_clock(), pulses = 0;
    for (pilot->spikes = 0; pilot->spikes < spikes && spk_clock() - start < limit;) {
        spk_trajectory_advance(&engine->trajectory, engine->batch_spikes, INFINITY, NULL,
                               &engine->batch);
        pilot->spikes += engine->batch.count;
        pulses += (double)engine->batch.pulses;
        spk_batch_drop(&engine->batch, engine->batch.count);
    }
    pilot->fan_out = pulses / pilot->spikes;
    return spk_clock() - start;
}

static void measure_trajectory(struct spk_pilot *pilot, struct spk_engine *engine)
{
    double neurons = engine->input->network.neurons;
    fire(engine, fmax(2 * neurons, 2e4), SETTLING_TIME, pilot);
    spk_trajectory_zero_clock(&engine->trajectory);
    double seconds = fire(engine, fmax(10 * neurons, 2e5), RATE_TIME, pilot) / pilot->spikes;
    struct spk_speeds speeds = spk_usual_speeds;
    double slowness = seconds / (speeds.spike + pilot->fan_out * speeds.pulse);
    speeds.spike *= slowness;
    speeds.pulse *= slowness;
    pilot->speeds[0] = pilot->speeds[1] = speeds;
    pilot->spikes /= fmax(spk_trajectory_clock(&engine->trajectory), 1e-9);
}

/* Finishes a factorisation, and adds what it shows to the sketch's sums. */
static enum spk_status factorise(struct spk_sketch *sums, struct spk_tangent *tangent,
                                 const struct spk_batch *held)
{
    if (!spk_tangent_busy(tangent))
        return SPK_OK;
    sums->growth += log(fmax(1, spk_factor_tail_before(&tangent->factor)));
    sums->contraction += tangent->schedule.accepted.contraction;
    while (spk_tangent_busy(tangent))
        SPK_TRY(spk_tangent_step(tangent, held, 0));
    return SPK_OK;
}

static enum spk_status follow_sample(struct spk_sketch *sums, struct spk_speeds *speeds,
                                     struct spk_engine *engine, struct spk_tangent *tangent)
{
    struct spk_batch *batch = &engine->batch;
    double start = spk_clock(), firing = 0, spikes = 0, pulses = 0;
    while (spikes == 0 || ((double)tangent->whole_count < ENOUGH_INTERVALS &&
                           spk_clock() - start < SCHEDULE_TIME &&
                           spikes < ENOUGH_SPIKES * engine->input->network.neurons)) {
        double mark = spk_clock();
        int held = batch->count;
        spk_trajectory_advance(&engine->trajectory, spk_tangent_room(tangent), INFINITY,
                               spk_tangent_watcher(tangent), batch);
        firing += spk_clock() - mark;
        struct spk_batch applied =
            spk_batch_head(batch, spk_tangent_absorb(tangent, batch, batch->count - held, NULL, 0));
        spikes += applied.count;
        pulses += (double)applied.pulses;
        sums->mean += engine->trajectory.kernels->sum_logs(applied.slopes, applied.pulses);
        spk_batch_drop(batch, applied.count);
        spk_tangent_begin_due(tangent);
        SPK_TRY(factorise(sums, tangent, batch));
    }
    speeds->monitor =
        fmax(0, firing - spikes * speeds->spike - pulses * speeds->pulse) / fmax(1, pulses);
    spk_batch_drop(batch, batch->count);
    sums->wholes = (double)tangent->whole_count + 0.5;
    spk_tangent_close(tangent, tangent->options.columns);
    return factorise(sums, tangent, batch);
}

static enum spk_status make_sketch(struct spk_sketch *sketch, struct spk_speeds *speeds,
                                   struct spk_engine *engine, struct spk_tangent_options options)
{
    int neurons = engine->input->network.neurons;
    options.columns =
        (int)fmin(fmin(options.columns, SPK_SKETCH_COLUMNS), fmax(2, SAMPLE_NUMBERS / neurons));
    options.method = SPK_GRAM_SCHMIDT;
    options.start = SPK_START_ORTHOGONAL;
    struct spk_tangent tangent;
    spk_tangent_create(&tangent, &options, engine->grid, &engine->trajectory);
    spk_tangent_start(&tangent);
    spk_trajectory_zero_clock(&engine->trajectory);
    *sketch = (struct spk_sketch){.columns = options.columns};
    enum spk_status status = follow_sample(sketch, speeds, engine, &tangent);
    double time = fmax(spk_trajectory_clock(&engine->trajectory), 1e-9);
    for (int j = 0; j < options.columns; j++)
        sketch->exponents[j] = tangent.log_growth[j] / time;
    gsl_sort(sketch->exponents, 1, (size_t)options.columns);
    gsl_vector_view view = gsl_vector_view_array(sketch->exponents, (size_t)options.columns);
    gsl_vector_reverse(&view.vector);
    sketch->mean /= (options.trailing ? -time : time) * neurons;
    sketch->growth /= time;
    sketch->contraction /= time;
    sketch->wholes /= time;
    spk_tangent_free(&tangent);
    return status;
}

/* Seconds per pulse of an update of the sample's first `strips` strips. */
static double time_update(struct spk_engine *engine, struct spk_tangent *tangent, int strips)
{
    int all = tangent->basis.strips;
    double seconds = 0, pulses = 0;
    tangent->basis.strips = strips;
    for (int batch = 0; batch < 4 || (batch < 2000 && seconds < 0.1); batch++) {
        spk_trajectory_advance(&engine->trajectory, tangent->batching.spikes, INFINITY, NULL,
                               &engine->batch);
        double start = spk_clock();
        spk_update(tangent->updater, tangent->batching.sorted, &engine->batch, &tangent->basis);
        /* The first batch pays for the workspace. */
        seconds += batch > 0 ? spk_clock() - start : 0;
        pulses += batch > 0 ? (double)engine->batch.pulses : 0;
        spk_batch_drop(&engine->batch, engine->batch.count);
    }
    tangent->basis.strips = all;
    return seconds / fmax(1, pulses);
}

static void measure_update(struct spk_speeds *speeds, struct spk_engine *engine,
                           struct spk_tangent_options options, const struct spk_layout *layout)
{
    double own = spk_layout_columns_before(layout, 0, layout->columns);
    options.columns = (int)fmax(
        1, fmin(fmin(own, 8 * layout->width), SAMPLE_NUMBERS / engine->input->network.neurons));
    struct spk_tangent tangent;
    spk_tangent_create(&tangent, &options, engine->grid, &engine->trajectory);
    int strips = tangent.basis.strips, width = tangent.basis.layout.width;
    double all = time_update(engine, &tangent, strips);
    double sorting = speeds->sort / (speeds->sort + strips * width * speeds->entry) * all;
    if (strips > 1)
        sorting = (strips * time_update(engine, &tangent, 1) - all) / (strips - 1);
    speeds->sort = tangent.batching.sorted ? fmax(0, fmin(sorting, all)) : 0;
    speeds->entry = (all - speeds->sort) / (strips * width);
    spk_tangent_free(&tangent);
}

static enum spk_status estimate_count(struct spk_pilot *pilot, struct spk_engine *engine,
                                      struct spk_input *variant)
{
    struct spk_tangent_options options = spk_input_tangent(variant, false);
    options.columns = variant->network.neurons;
    SPK_TRY(make_sketch(&pilot->sketches[0], &pilot->speeds[0], engine, options));
    int needed = spk_forecast_count(&pilot->sketches[0], variant->network.neurons, variant->wanted);
    return spk_variant_change(variant, "lyapunov.exponents=%d",
                              spk_count_with_margin(variant, needed));
}

static enum spk_status measure(struct spk_pilot *pilot, struct spk_engine *engine,
                               struct spk_input *variant, struct spk_shape *shape, int ranks)
{
    for (double end = spk_clock() + CALIBRATION_TIME;
         engine->stage == SPK_STAGE_CALIBRATION && spk_clock() < end;)
        SPK_TRY(spk_engine_step(engine));
    measure_trajectory(pilot, engine);
    if (spk_input_needs_pilot(variant))
        SPK_TRY(estimate_count(pilot, engine, variant));
    if (shape->rows == 0)
        *shape = spk_sizing_grid(variant, ranks);
    if (variant->exponents == 0)
        return SPK_OK;
    struct spk_layout layout = spk_sizing_layout(variant, *shape);
    spk_pilot_time_factor(&pilot->speeds[0], variant, *shape);
    pilot->speeds[1] = pilot->speeds[0];
    for (int half = 0; half < spk_input_halves(variant); half++) {
        struct spk_tangent_options options = spk_input_tangent(variant, half);
        SPK_TRY(make_sketch(&pilot->sketches[half], &pilot->speeds[half], engine, options));
        measure_update(&pilot->speeds[half], engine, options, &layout);
    }
    return SPK_OK;
}

enum spk_status spk_pilot_run(struct spk_pilot *pilot, struct spk_input *variant,
                              struct spk_shape *shape, int ranks, const struct spk_kernels *kernels)
{
    struct spk_input alone = *variant;
    struct spk_shape single = {1, 1};
    alone.exponents = 0;
    alone.params.tolerance = fmax(variant->params.tolerance, ROUGH_TOLERANCE);
    SPK_TRY(spk_sizing_check(&alone, single, MPI_COMM_SELF));
    *pilot = (struct spk_pilot){0};
    struct spk_grid grid;
    struct spk_engine engine;
    spk_grid_create(&grid, MPI_COMM_SELF, single);
    spk_engine_create(&engine, &alone, &grid, kernels, 0);
    enum spk_status status = measure(pilot, &engine, variant, shape, ranks);
    spk_engine_free(&engine);
    spk_grid_free(&grid);
    return status;
}
