#include "studies/twins.h"

#include <gsl/gsl_cblas.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"

static void project_out(int rows, const double *axis, double *vector)
{
    double along = cblas_ddot(rows, axis, 1, vector, 1) / cblas_ddot(rows, axis, 1, axis, 1);
    cblas_daxpy(rows, -along, axis, 1, vector, 1);
}

void spk_experiment_direction(const struct spk_experiment *experiment, int trial, int index,
                              const double *other, double *difference)
{
    int rows = experiment->share.rows;
    struct spk_stream stream;
    spk_stream_start(&stream, experiment->setup->seed + (uint64_t)trial, SPK_RANDOM_DIRECTION,
                     (uint32_t)index);
    for (int row = 0; row < rows; row++)
        difference[row] = gsl_ran_ugaussian(&stream.rng);
    project_out(rows, experiment->speeds, difference);
    if (other)
        project_out(rows, other, difference);
    cblas_dscal(rows, 1 / cblas_dnrm2(rows, difference, 1), difference, 1);
}

void spk_experiment_displace(struct spk_experiment *experiment, const double *difference,
                             double factor)
{
    struct spk_trajectory *trajectory = &experiment->trajectory;
    /* The neuron that has just fired is at -pi. A shift along the flow keeps it from going below.
     */
    double shift = 0;
    for (int row = 0; row < experiment->share.rows; row++) {
        trajectory->times[row] -= factor * difference[row] / experiment->speeds[row];
        double wait = trajectory->times[row] - trajectory->now;
        shift = fmax(shift, wait - 2 * SPK_PI / experiment->speeds[row]);
    }
    for (int row = 0; row < experiment->share.rows; row++)
        trajectory->times[row] = fmax(trajectory->now, trajectory->times[row] - shift);
    spk_trajectory_refresh(trajectory);
}

void spk_twins_create(struct spk_twins *twins, struct spk_experiment *experiment)
{
    *twins =
        (struct spk_twins){.experiment = experiment,
                           .difference = spk_alloc((size_t)experiment->share.rows, sizeof(double))};
}

void spk_twins_free(struct spk_twins *twins)
{
    spk_trajectory_free_snapshot(&twins->first);
    spk_trajectory_free_snapshot(&twins->second);
    free(twins->difference);
}

/* The experiment holds the second. */
static void compare(struct spk_twins *twins)
{
    struct spk_experiment *experiment = twins->experiment;
    const struct spk_trajectory *first = &twins->first, *second = &twins->second;
    spk_trajectory_copy(&twins->second, &experiment->trajectory);
    for (int row = 0; row < experiment->share.rows; row++) {
        double lead = (first->times[row] - first->now) - (second->times[row] - second->now);
        twins->difference[row] = remainder(experiment->speeds[row] * lead, 2 * SPK_PI);
    }
    project_out(experiment->share.rows, experiment->speeds, twins->difference);
    twins->distance = cblas_dnrm2(experiment->share.rows, twins->difference, 1);
}

static void place_second(struct spk_twins *twins, double factor)
{
    spk_trajectory_copy(&twins->experiment->trajectory, &twins->first);
    spk_experiment_displace(twins->experiment, twins->difference, factor);
    compare(twins);
}

void spk_twins_start(struct spk_twins *twins, int trial, double size)
{
    spk_experiment_settle(twins->experiment, trial);
    spk_trajectory_copy(&twins->first, &twins->experiment->trajectory);
    spk_experiment_direction(twins->experiment, trial, 0, NULL, twins->difference);
    place_second(twins, size);
}

void spk_twins_run(struct spk_twins *twins, double spikes, double until)
{
    spk_trajectory_copy(&twins->experiment->trajectory, &twins->first);
    spk_experiment_run(twins->experiment, spikes, until);
    spk_trajectory_copy(&twins->first, &twins->experiment->trajectory);
    spk_trajectory_copy(&twins->experiment->trajectory, &twins->second);
    spk_experiment_run(twins->experiment, (double)(twins->first.spikes - twins->second.spikes),
                       INFINITY);
    compare(twins);
}

double spk_twins_run_renormalised(struct spk_twins *twins, double spikes, double until)
{
    double size = twins->distance, growth = 0;
    for (int64_t fired = 1; spikes > 0 && fired > 0;) {
        double before = twins->distance;
        int64_t count = twins->first.spikes;
        spk_twins_run(twins, fmin(spikes, twins->experiment->turn), until);
        fired = twins->first.spikes - count;
        spikes -= (double)fired;
        if (!(twins->distance > 0))
            return -INFINITY;
        growth += log(twins->distance / before);
        place_second(twins, size / twins->distance);
    }
    return growth;
}

bool spk_twins_lose_pulses(struct spk_twins *twins, int trial, bool all)
{
    struct spk_experiment *experiment = twins->experiment;
    struct spk_trajectory *before = &twins->second;
    spk_trajectory_copy(&experiment->trajectory, &twins->first);
    for (int64_t left = 10 * (int64_t)experiment->share.rows;
         experiment->batch.pulses == 0 && left > 0; left--) {
        spk_trajectory_copy(before, &experiment->trajectory);
        spk_batch_drop(&experiment->batch, experiment->batch.count);
        spk_trajectory_advance(&experiment->trajectory, 1, INFINITY, NULL, &experiment->batch);
    }
    double shift = experiment->trajectory.origin - before->origin,
           pulses = (double)experiment->batch.pulses;
    spk_trajectory_zero_clock(&experiment->trajectory);
    spk_trajectory_copy(&twins->first, &experiment->trajectory);
    double uniform =
        spk_random_uniform(experiment->setup->seed + (uint64_t)trial, SPK_RANDOM_SAMPLE, 0, 0);
    for (size_t e = 0; e < experiment->batch.pulses; e++) {
        int row = experiment->batch.targets[e];
        if (all || e == (size_t)(uniform * pulses))
            experiment->trajectory.times[row] =
                fmax(before->times[row] - shift, experiment->trajectory.now);
    }
    spk_batch_drop(&experiment->batch, experiment->batch.count);
    compare(twins);
    return pulses > 0;
}
