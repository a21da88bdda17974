#include "studies/twins.h"

#include <gsl/gsl_cblas.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"

/* Where spikes may fail to come, the second twin waits this many of the slowest time constant for
 * them, beyond the first one's time. */
static const double MOST_DELAY = 1000;

static void project_out(int rows, const double *axis, double *vector)
{
    double square = cblas_ddot(rows, axis, 1, axis, 1);
    if (square > 0)
        cblas_daxpy(rows, -cblas_ddot(rows, axis, 1, vector, 1) / square, axis, 1, vector, 1);
}

static void read_all(const struct spk_experiment *experiment, enum spk_reading what, double *values)
{
    spk_neurons_read(&experiment->trajectory.neurons, what, 0, experiment->share.rows,
                     experiment->trajectory.now, values);
}

/* The velocities of the phases; zeros where a shift along them is not neutral. */
static void read_flow(const struct spk_experiment *experiment, double *flow)
{
    bool neutral = !experiment->driven && !isfinite(experiment->trajectory.silent_at);
    read_all(experiment, SPK_READ_SPEED, flow);
    for (int row = 0; row < experiment->share.rows; row++)
        flow[row] *= neutral ? experiment->speeds[row] : 0;
}

void spk_experiment_direction(const struct spk_experiment *experiment, int trial, int index,
                              const double *other, double *difference)
{
    int rows = experiment->share.rows;
    double *flow = spk_alloc((size_t)rows, sizeof *flow);
    struct spk_stream stream;
    spk_stream_start(&stream, experiment->setup->initial.seed + (uint64_t)trial,
                     SPK_RANDOM_DIRECTION, (uint32_t)index);
    for (int row = 0; row < rows; row++)
        difference[row] = gsl_ran_ugaussian(&stream.rng);
    read_flow(experiment, flow);
    project_out(rows, flow, difference);
    if (other)
        project_out(rows, other, difference);
    cblas_dscal(rows, 1 / cblas_dnrm2(rows, difference, 1), difference, 1);
    free(flow);
}

static void place(struct spk_trajectory *trajectory, int row, double phase)
{
    trajectory->neurons.model->place(&trajectory->neurons, row, trajectory->now, SPK_READ_PHASE,
                                     fmax(-SPK_PI, fmin(phase, SPK_PI)));
}

void spk_experiment_displace(struct spk_experiment *experiment, const double *difference,
                             double factor)
{
    int rows = experiment->share.rows;
    if (factor == 0)
        return;
    double *phases = spk_alloc(2 * (size_t)rows, sizeof *phases), *flow = phases + rows, shift = 0;
    read_all(experiment, SPK_READ_PHASE, phases);
    read_flow(experiment, flow);
    /* The neuron that has just fired is at -pi. A shift along the flow keeps it from going below.
     */
    for (int row = 0; row < rows; row++) {
        phases[row] += factor * difference[row];
        shift = fmax(shift, (-SPK_PI - phases[row]) / experiment->speeds[row]);
    }
    for (int row = 0; row < rows; row++)
        place(&experiment->trajectory, row, phases[row] + shift * flow[row]);
    spk_trajectory_refresh(&experiment->trajectory);
    free(phases);
}

void spk_twins_create(struct spk_twins *twins, struct spk_experiment *experiment)
{
    size_t rows = (size_t)experiment->share.rows;
    *twins = (struct spk_twins){.experiment = experiment,
                                .phases = spk_alloc(rows, sizeof(double)),
                                .flow = spk_alloc(rows, sizeof(double)),
                                .difference = spk_alloc(rows, sizeof(double))};
}

void spk_twins_free(struct spk_twins *twins)
{
    spk_snapshot_free(&twins->first);
    spk_snapshot_free(&twins->second);
    free(twins->phases);
    free(twins->flow);
    free(twins->difference);
}

/* The experiment holds the first. */
static void keep_first(struct spk_twins *twins)
{
    spk_snapshot_take(&twins->first, &twins->experiment->trajectory);
    read_all(twins->experiment, SPK_READ_PHASE, twins->phases);
    read_flow(twins->experiment, twins->flow);
}

/* The experiment holds the second. */
static void compare(struct spk_twins *twins)
{
    struct spk_experiment *experiment = twins->experiment;
    spk_snapshot_take(&twins->second, &experiment->trajectory);
    read_all(experiment, SPK_READ_PHASE, twins->difference);
    for (int row = 0; row < experiment->share.rows; row++)
        twins->difference[row] = remainder(twins->difference[row] - twins->phases[row], 2 * SPK_PI);
    project_out(experiment->share.rows, twins->flow, twins->difference);
    twins->distance = cblas_dnrm2(experiment->share.rows, twins->difference, 1);
}

static void place_second(struct spk_twins *twins, double factor)
{
    spk_snapshot_restore(&twins->first, &twins->experiment->trajectory);
    spk_experiment_displace(twins->experiment, twins->difference, factor);
    compare(twins);
}

void spk_twins_start(struct spk_twins *twins, int trial, double size)
{
    spk_experiment_settle(twins->experiment, trial);
    keep_first(twins);
    spk_experiment_direction(twins->experiment, trial, 0, NULL, twins->difference);
    place_second(twins, size);
}

void spk_twins_begin(struct spk_twins *twins)
{
    struct spk_trajectory *trajectory = &twins->experiment->trajectory;
    struct spk_snapshot *both[] = {&twins->first, &twins->second};
    for (int t = 0; t < 2; t++) {
        spk_snapshot_restore(both[t], trajectory);
        spk_trajectory_begin(trajectory, SPK_EPOCH_MEASUREMENT);
        spk_snapshot_take(both[t], trajectory);
    }
}

void spk_twins_run(struct spk_twins *twins, double spikes, double until)
{
    struct spk_experiment *experiment = twins->experiment;
    struct spk_trajectory *trajectory = &experiment->trajectory;
    double start = experiment->last_spike = twins->first.clock;
    spk_snapshot_restore(&twins->first, trajectory);
    spk_experiment_run(experiment, spikes, until);
    keep_first(twins);
    double wait = twins->first.clock - experiment->last_spike;
    double longest = twins->first.clock - start +
                     MOST_DELAY * spk_network_slowest_tau(experiment->share.network);
    spk_snapshot_restore(&twins->second, trajectory);
    if (!experiment->driven)
        spk_experiment_run(experiment, (double)(twins->first.spikes - twins->second.spikes),
                           trajectory->neurons.factors ? twins->second.clock + longest : INFINITY);
    if (experiment->driven || wait > 0)
        spk_experiment_run(experiment, INFINITY,
                           experiment->driven ? twins->first.clock
                                              : spk_trajectory_clock(trajectory) + wait);
    compare(twins);
}

double spk_twins_run_renormalised(struct spk_twins *twins, double spikes, double until)
{
    const struct spk_experiment *experiment = twins->experiment;
    double size = twins->distance, growth = 0, fired = 0;
    double step = experiment->trajectory.neurons.factors
                      ? spk_network_slowest_tau(experiment->share.network)
                      : INFINITY;
    for (;;) {
        double end =
            spk_warmup_deadline(&experiment->trajectory, (struct spk_warmup){spikes, until}, fired);
        double before = twins->distance, clock = twins->first.clock,
               count = (double)twins->first.spikes;
        if (clock >= end)
            return growth;
        spk_twins_run(twins, experiment->driven ? INFINITY : fmin(spikes - fired, experiment->turn),
                      fmin(end, clock + step));
        if (!(twins->distance > 0))
            return -INFINITY;
        growth += log(twins->distance / before);
        place_second(twins, size / twins->distance);
        if (twins->first.clock == clock && (double)twins->first.spikes == count)
            return growth;
        fired += (double)twins->first.spikes - count;
    }
}

/* Leaves the experiment just after the next spike that has targets, and `second` before it. Its
 * batch then ends with that spike. */
static bool find_spike_with_targets(struct spk_twins *twins)
{
    struct spk_experiment *experiment = twins->experiment;
    struct spk_batch *batch = &experiment->batch;
    struct spk_stretch stretch = {.limit = {10.0 * experiment->share.rows, INFINITY}};
    spk_snapshot_restore(&twins->first, &experiment->trajectory);
    do {
        spk_batch_drop(batch, batch->count);
        spk_snapshot_take(&twins->second, &experiment->trajectory);
    } while (spk_experiment_advance(experiment, &stretch, 1, NULL) &&
             spk_batch_tally(batch, 0, batch->count).pulses == 0);
    return batch->count > 0;
}

bool spk_twins_lose_pulses(struct spk_twins *twins, int trial, bool all)
{
    struct spk_experiment *experiment = twins->experiment;
    struct spk_trajectory *trajectory = &experiment->trajectory;
    if (!find_spike_with_targets(twins))
        return false;
    keep_first(twins);
    /* The same spike again, for the phases at which its pulses arrive. */
    spk_batch_drop(&experiment->batch, experiment->batch.count);
    spk_snapshot_restore(&twins->second, trajectory);
    trajectory->phases_before = twins->difference;
    spk_trajectory_advance(trajectory, 1, INFINITY, NULL, &experiment->batch);
    trajectory->phases_before = NULL;
    size_t pulses = experiment->batch.pulses;
    double uniform = spk_random_uniform(experiment->setup->initial.seed + (uint64_t)trial,
                                        SPK_RANDOM_SAMPLE, 0, 0);
    for (size_t e = 0; e < pulses; e++)
        if (all || e == (size_t)(uniform * (double)pulses))
            place(trajectory, experiment->batch.targets[e], twins->difference[e]);
    spk_trajectory_refresh(trajectory);
    spk_batch_drop(&experiment->batch, experiment->batch.count);
    compare(twins);
    return true;
}
