/* A short run that measures the rates, the pace of the schedule, and the cost of spikes. */
#include "plan/plan.h"

#include <math.h>

#include "base/machine.h"
#include "engine/engine.h"

/* The most wall time for each part, in s. */
static const double CALIBRATION_TIME = 15, SETTLING_TIME = 4, RATE_TIME = 1, SCHEDULE_TIME = 6;
static const double ROUGH_TOLERANCE = 0.1;
/* A sample of the basis holds at most this many numbers. */
static const double SAMPLE_NUMBERS = 2.5e7;
enum {
    ENOUGH_INTERVALS = 200
};

/* Fires up to `spikes` spikes within a time; returns the seconds that it took. */
static double fire(struct spk_engine *engine, double spikes, double limit, struct spk_load *load)
{
    double start = spk_clock(), pulses = 0;
    for (load->spikes = 0; load->spikes < spikes && spk_clock() - start < limit;) {
        spk_trajectory_advance(&engine->trajectory, engine->batch_spikes, INFINITY, NULL,
                               &engine->batch);
        load->spikes += engine->batch.count;
        pulses += (double)engine->batch.pulses;
        spk_batch_drop(&engine->batch, engine->batch.count);
    }
    load->fan_out = pulses / load->spikes;
    return spk_clock() - start;
}

static void measure_trajectory(struct spk_pilot *pilot, struct spk_engine *engine)
{
    double neurons = engine->input->network.neurons;
    struct spk_load *load = &pilot->per_second;
    fire(engine, fmax(2 * neurons, 2e4), SETTLING_TIME, load);
    spk_trajectory_zero_clock(&engine->trajectory);
    double seconds = fire(engine, fmax(10 * neurons, 2e5), RATE_TIME, load) / load->spikes;
    struct spk_speeds *speeds = &pilot->speeds;
    double slowness = seconds / (speeds->spike + load->fan_out * speeds->pulse);
    speeds->spike *= slowness;
    speeds->pulse *= slowness;
    load->spikes /= fmax(spk_trajectory_clock(&engine->trajectory), 1e-9);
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

static void measure_tangent(struct spk_pilot *pilot, struct spk_engine *engine,
                            struct spk_shape shape)
{
    const struct spk_input *input = engine->input;
    struct spk_layout layout = spk_sizing_layout(input, shape);
    double affordable = SAMPLE_NUMBERS / input->network.neurons;
    double own = spk_layout_columns_before(&layout, 0, layout.columns);
    struct spk_tangent_options options = {
        .columns =
            (int)fmax(input->exponents > 1 ? 2 : 1, fmin(fmin(own, 8 * SPK_STRIP), affordable)),
        .interval = input->params.interval < 0 ? 0 : (int64_t)input->params.interval,
    };
    struct spk_tangent tangent;
    spk_tangent_create(&tangent, &options, engine->grid, &engine->trajectory);
    if (tangent.fixed_interval)
        pilot->per_second.wholes = pilot->per_second.spikes / (double)tangent.fixed_interval;

    int strips = tangent.basis.strips, width = tangent.basis.layout.width;
    double all = time_update(engine, &tangent, strips);
    double sorting =
        pilot->speeds.sort / (pilot->speeds.sort + strips * width * pilot->speeds.entry) * all;
    if (strips > 1)
        sorting = (strips * time_update(engine, &tangent, 1) - all) / (strips - 1);
    pilot->speeds.sort = tangent.batching.sorted ? fmax(0, fmin(sorting, all)) : 0;
    pilot->speeds.entry = (all - pilot->speeds.sort) / (strips * width);
    spk_tangent_free(&tangent);
}

enum spk_status spk_pilot_run(struct spk_pilot *pilot, const struct spk_input *input,
                              struct spk_shape shape, const struct spk_kernels *kernels)
{
    struct spk_input alone = *input;
    struct spk_shape single = {1, 1};
    alone.exponents = 0;
    alone.params.tolerance = fmax(input->params.tolerance, ROUGH_TOLERANCE);
    SPK_TRY(spk_sizing_check(&alone, single, MPI_COMM_SELF));
    *pilot = (struct spk_pilot){.speeds = spk_usual_speeds};
    struct spk_grid grid;
    struct spk_engine engine;
    spk_grid_create(&grid, MPI_COMM_SELF, single);
    spk_engine_create(&engine, &alone, &grid, kernels, 0);
    enum spk_status status = SPK_OK;
    for (double end = spk_clock() + CALIBRATION_TIME;
         status == SPK_OK && engine.stage == SPK_STAGE_CALIBRATION && spk_clock() < end;)
        status = spk_engine_step(&engine);
    alone.exponents = input->exponents;
    if (status == SPK_OK)
        measure_trajectory(pilot, &engine);
    if (status == SPK_OK && input->exponents > 0) {
        measure_tangent(pilot, &engine, shape);
        spk_pilot_time_factor(&pilot->speeds, input, shape);
    }
    spk_engine_free(&engine);
    spk_grid_free(&grid);
    return status;
}
