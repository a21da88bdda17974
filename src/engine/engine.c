#include "engine/engine.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "base/machine.h"
#include "base/memory.h"

/* The run starts from its own seeded phases, whatever the calibration did. */
static void start_warmup(struct spk_engine *engine)
{
    const struct spk_input *input = engine->input;
    engine->stage = SPK_STAGE_WARMUP;
    spk_trajectory_start(&engine->trajectory,
                         input->calibrated ? input->calibrated : engine->trajectory.currents,
                         input->params.run_seed, input->phases);
}

void spk_engine_create(struct spk_engine *engine, const struct spk_input *input,
                       const struct spk_grid *grid, const struct spk_kernels *kernels,
                       unsigned flags)
{
    const struct spk_params *params = &input->params;
    const struct spk_network *network = &input->network;
    struct spk_tangent_options basis = spk_input_tangent(input, flags & SPK_SECOND_HALF);
    *engine = (struct spk_engine){
        .history = {.columns = basis.columns},
        .input = input,
        .grid = grid,
        .basis = basis,
        .has_basis = basis.columns > 0 && !(flags & SPK_OMIT_BASIS),
        .second_half = flags & SPK_SECOND_HALF,
        .batch_spikes = spk_batching_for(network, NULL).spikes,
        .block_length = spk_block_length(params->duration, spk_network_slowest_tau(network)),
        .fan_out = spk_network_fan_out(network, NULL),
    };
    spk_share_create(&engine->share, network, grid->row, grid->shape.rows);
    spk_trajectory_create(&engine->trajectory, &engine->share, kernels, grid->down);
    spk_calibration_create(&engine->calibration, &engine->trajectory,
                           flags & SPK_OMIT_CALIBRATION || input->calibrated ? SPK_CALIBRATE_NONE
                                                                             : params->calibrate,
                           params->tolerance, input->calibration_seed, input->phases);
    spk_activity_create(&engine->activity, &engine->share);
    spk_observers_create(&engine->observers, &input->observation, &engine->trajectory);
    if (basis.columns > 0)
        engine->components = spk_components_find(&engine->trajectory, grid->all);
    /* The identity basis is for comparing with the whole Jacobian, entry by entry. */
    if (basis.start != SPK_START_IDENTITY)
        engine->basis.components = engine->components.of_neuron;
    if (engine->has_basis)
        spk_tangent_create(&engine->tangent, &engine->basis, grid, &engine->trajectory);
    if (engine->calibration.done)
        start_warmup(engine);
}

void spk_engine_drop_basis(struct spk_engine *engine)
{
    if (engine->has_basis)
        spk_tangent_free(&engine->tangent);
    engine->has_basis = false;
}

void spk_engine_free(struct spk_engine *engine)
{
    spk_engine_drop_basis(engine);
    spk_components_free(&engine->components);
    spk_spool_close(&engine->spool);
    spk_history_free(&engine->history);
    free(engine->marks);
    spk_observers_free(&engine->observers);
    spk_activity_free(&engine->activity);
    spk_batch_free(&engine->batch);
    spk_calibration_free(&engine->calibration);
    spk_trajectory_free(&engine->trajectory);
    spk_share_free(&engine->share);
}

const char *spk_stage_name(enum spk_stage stage)
{
    static const char *const names[] = {"calibration", "warm-up", "basis warm-up", "measurement"};
    return names[stage];
}

const char *spk_half_name(const struct spk_engine *engine)
{
    if (engine->input->ends != SPK_ENDS_BOTH)
        return "";
    return engine->second_half ? " of the trailing half" : " of the leading half";
}

bool spk_engine_finished(const struct spk_engine *engine)
{
    return spk_history_reached(&engine->history) >= engine->input->params.duration;
}

double spk_engine_measured(const struct spk_engine *engine)
{
    if (engine->stage != SPK_STAGE_MEASUREMENT)
        return 0;
    return fmax(engine->closing_time, spk_trajectory_clock(&engine->trajectory));
}

double spk_engine_fraction(const struct spk_engine *engine)
{
    if (engine->stage == SPK_STAGE_CALIBRATION)
        return 0;
    if (engine->stage == SPK_STAGE_MEASUREMENT)
        return spk_engine_measured(engine) / engine->input->params.duration;
    struct spk_warmup warmup =
        spk_input_warmup(engine->input, engine->stage == SPK_STAGE_BASIS_WARMUP);
    /* One of the two is infinite. */
    return fmax((double)engine->stage_spikes / fmax(1, warmup.spikes),
                spk_trajectory_clock(&engine->trajectory) / fmax(DBL_MIN, warmup.time));
}

static bool is_busy(const struct spk_engine *engine)
{
    return engine->has_basis && spk_tangent_busy(&engine->tangent);
}

bool spk_engine_before_long_step(const struct spk_engine *engine)
{
    return is_busy(engine) && engine->tangent.factor.method == SPK_HOUSEHOLDER;
}

void spk_seconds_add(struct spk_seconds *sum, const struct spk_seconds *more)
{
    sum->trajectory += more->trajectory;
    sum->tangent += more->tangent;
    sum->orthonormalise += more->orthonormalise;
    sum->io += more->io;
    sum->total += more->total;
}

/* Adds the time since *mark to an account, and moves the mark. */
static void charge(double *account, double *mark)
{
    double now = spk_clock();
    *account += now - *mark;
    *mark = now;
}

static void count_work(struct spk_engine *engine, int spikes, int columns)
{
    const struct spk_shape *shape = &engine->grid->shape;
    double per_pulse = 5e-9 + 2e-10 * columns / shape->columns;
    engine->work += 1e-6 + spikes * ((engine->fan_out / shape->rows + 30) * per_pulse +
                                     (shape->rows > 1 ? 2e-6 : 0));
}

static double block_end(const struct spk_engine *engine)
{
    return spk_block_end(spk_engine_measured(engine), engine->input->params.duration,
                         engine->block_length);
}

static void enter(struct spk_engine *engine, enum spk_stage stage)
{
    struct spk_warmup ended =
        spk_input_warmup(engine->input, engine->stage == SPK_STAGE_BASIS_WARMUP);
    spk_trajectory_end_warmup(&engine->trajectory, ended);
    engine->stage = stage;
    engine->stage_spikes = 0;
    if (engine->has_basis && stage == SPK_STAGE_BASIS_WARMUP)
        spk_tangent_start(&engine->tangent);
    if (engine->has_basis && stage == SPK_STAGE_MEASUREMENT)
        spk_tangent_zero(&engine->tangent);
    engine->seconds = (struct spk_seconds){0};
}

/* The basis is orthonormal, and the trajectory is at the end of a block or of the basis warm-up. */
static void close_stretch(struct spk_engine *engine)
{
    engine->closing = 0;
    if (engine->stage == SPK_STAGE_BASIS_WARMUP)
        enter(engine, SPK_STAGE_MEASUREMENT);
    else
        spk_history_add(
            &engine->history, engine->closing_time, engine->log_det, engine->tangent.log_growth,
            engine->has_basis ? spk_tangent_closed_columns(&engine->tangent) : 0, false);
}

/* The columns that are orthonormalised at the end of a block. The last block takes all of them. */
static int columns_to_close(const struct spk_engine *engine, double time)
{
    const struct spk_params *params = &engine->input->params;
    bool all = engine->stage != SPK_STAGE_MEASUREMENT || time >= params->duration ||
               params->block_exponents < 0;
    return all ? engine->basis.columns : (int)fmin(params->block_exponents, engine->basis.columns);
}

/* How far the run is from one orthonormalisation that it owes all the columns to the next. */
static double progress_to_whole(const struct spk_engine *engine)
{
    if (engine->closing)
        return 1;
    if (engine->stage != SPK_STAGE_MEASUREMENT ||
        columns_to_close(engine, 0) < engine->basis.columns)
        return spk_engine_fraction(engine);
    double reached = spk_history_reached(&engine->history);
    return (spk_engine_measured(engine) - reached) / (block_end(engine) - reached);
}

static enum spk_status orthonormalise(struct spk_engine *engine, double *mark)
{
    const struct spk_layout *layout = &engine->tangent.basis.layout;
    engine->work += 1e-5 + 1e-10 * layout->panel * spk_layout_block(layout);
    SPK_TRY(spk_tangent_step(&engine->tangent, &engine->batch, progress_to_whole(engine)));
    charge(&engine->seconds.orthonormalise, mark);
    if (is_busy(engine))
        return SPK_OK;
    double now = spk_trajectory_clock(&engine->trajectory);
    if (engine->closing)
        close_stretch(engine);
    else if (engine->stage == SPK_STAGE_MEASUREMENT && engine->tangent.orthonormal &&
             now > spk_history_reached(&engine->history))
        spk_history_add(&engine->history, now, engine->log_det, engine->tangent.log_growth,
                        engine->basis.columns, true);
    return SPK_OK;
}

static void record_spikes(struct spk_engine *engine, int first)
{
    for (int s = first; s < engine->batch.count; s++) {
        const struct spk_spike *spike = &engine->batch.spikes[s];
        spk_activity_add(&engine->activity, spike);
        spk_spool_add(&engine->spool, spike->time, spike->neuron);
    }
}

static void record_pulses(struct spk_engine *engine, int spikes)
{
    struct spk_batch head = spk_batch_head(&engine->batch, spikes);
    double sums[2] = {engine->trajectory.kernels->sum_logs(head.slopes, head.pulses),
                      (double)head.pulses};
    spk_sum(engine->grid->down, sums, 2);
    engine->log_det += sums[0];
    engine->pulses += (int64_t)sums[1];
}

/* Fires up to `spikes` spikes, and in the measurement pauses for the observers on the way. */
static enum spk_halt fire(struct spk_engine *engine, int spikes, double until,
                          const struct spk_watcher *watcher)
{
    int end = engine->batch.count + spikes;
    for (engine->mark_count = 0;;) {
        double look = engine->stage == SPK_STAGE_MEASUREMENT && !engine->second_half
                          ? spk_observers_next(&engine->observers)
                          : INFINITY;
        enum spk_halt halt = spk_trajectory_advance(&engine->trajectory, end - engine->batch.count,
                                                    fmin(look, until), watcher, &engine->batch);
        if (halt != SPK_HALT_TIME || look >= until)
            return halt;
        if (!spk_observers_look(&engine->observers))
            continue;
        engine->marks = spk_reserve(engine->marks, &engine->mark_capacity, engine->mark_count + 1,
                                    sizeof *engine->marks);
        engine->marks[engine->mark_count++] = engine->batch.count;
        engine->work += 2e-9 * engine->input->network.neurons / engine->grid->shape.rows;
    }
}

/* One batch of the warm-ups or the measurement. */
static void advance(struct spk_engine *engine, double *mark)
{
    bool measuring = engine->stage == SPK_STAGE_MEASUREMENT;
    struct spk_tangent *tangent =
        engine->has_basis && engine->stage != SPK_STAGE_WARMUP ? &engine->tangent : NULL;
    struct spk_warmup warmup =
        spk_input_warmup(engine->input, engine->stage == SPK_STAGE_BASIS_WARMUP);
    double left = measuring ? INFINITY : warmup.spikes - (double)engine->stage_spikes;
    double until = measuring ? block_end(engine) : warmup.time;
    int held = engine->batch.count;
    enum spk_halt halt =
        fire(engine, (int)fmin(left, tangent ? spk_tangent_room(tangent) : engine->batch_spikes),
             until, tangent ? spk_tangent_watcher(tangent) : NULL);
    int fired = engine->batch.count - held, applied = engine->batch.count;
    engine->stage_spikes += fired;
    count_work(engine, fired, tangent ? tangent->options.columns : 0);
    if (measuring)
        record_spikes(engine, held);
    charge(&engine->seconds.trajectory, mark);

    if (tangent) {
        applied =
            spk_tangent_absorb(tangent, &engine->batch, fired, engine->marks, engine->mark_count);
        charge(&engine->seconds.tangent, mark);
        spk_tangent_begin_due(tangent);
        charge(&engine->seconds.orthonormalise, mark);
    }
    if (measuring)
        record_pulses(engine, applied);
    spk_batch_drop(&engine->batch, applied);
    charge(&engine->seconds.trajectory, mark);

    if (is_busy(engine) || (halt != SPK_HALT_TIME && fired < left))
        return;
    if (engine->stage == SPK_STAGE_WARMUP) {
        enter(engine, SPK_STAGE_BASIS_WARMUP);
        return;
    }
    engine->closing = 1;
    engine->closing_time = measuring ? until : 0;
    if (tangent)
        spk_tangent_close(tangent, columns_to_close(engine, until));
    charge(&engine->seconds.orthonormalise, mark);
    if (!is_busy(engine))
        close_stretch(engine);
}

static enum spk_status calibrate(struct spk_engine *engine)
{
    count_work(engine, engine->batch_spikes, 0);
    if (spk_calibration_step(&engine->calibration, engine->batch_spikes, &engine->batch) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "%s: drive.rate_hz: %s",
                        spk_input_origin(engine->input, "drive.rate_hz"), spk_message());
    if (engine->calibration.done)
        start_warmup(engine);
    return SPK_OK;
}

enum spk_status spk_engine_step(struct spk_engine *engine)
{
    bool measuring = engine->stage == SPK_STAGE_MEASUREMENT;
    double start = spk_clock(), mark = start;
    engine->steps++;
    if (engine->stage == SPK_STAGE_CALIBRATION)
        return calibrate(engine);
    if (is_busy(engine))
        SPK_TRY(orthonormalise(engine, &mark));
    else
        advance(engine, &mark);
    if (measuring)
        engine->seconds.total += mark - start;
    return SPK_OK;
}
