#include "experiments/twins.h"

#include <gsl/gsl_cblas.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"

void spk_snapshot_take(struct spk_snapshot *snapshot, const struct spk_lab *lab)
{
    const struct spk_trajectory *trajectory = &lab->trajectory;
    size_t rows = (size_t)lab->share.rows;
    double *times = snapshot->times ? snapshot->times : spk_alloc(rows, sizeof *times);
    memcpy(times, trajectory->times, rows * sizeof *times);
    *snapshot =
        (struct spk_snapshot){times, trajectory->now, trajectory->origin, trajectory->spikes};
}

void spk_snapshot_restore(const struct spk_snapshot *snapshot, struct spk_lab *lab)
{
    struct spk_trajectory *trajectory = &lab->trajectory;
    memcpy(trajectory->times, snapshot->times, (size_t)lab->share.rows * sizeof(double));
    trajectory->now = snapshot->now;
    trajectory->origin = snapshot->origin;
    trajectory->spikes = snapshot->spikes;
    spk_trajectory_refresh(trajectory);
}

static void project_out(int rows, const double *axis, double *vector)
{
    double along = cblas_ddot(rows, axis, 1, vector, 1) / cblas_ddot(rows, axis, 1, axis, 1);
    cblas_daxpy(rows, -along, axis, 1, vector, 1);
}

void spk_lab_direction(const struct spk_lab *lab, int trial, int index, const double *other,
                       double *difference)
{
    int rows = lab->share.rows;
    struct spk_stream stream;
    spk_stream_start(&stream, lab->input->params.run_seed + (uint64_t)trial, SPK_RANDOM_DIRECTION,
                     (uint32_t)index);
    for (int row = 0; row < rows; row++)
        difference[row] = gsl_ran_ugaussian(&stream.rng);
    project_out(rows, lab->speeds, difference);
    if (other)
        project_out(rows, other, difference);
    cblas_dscal(rows, 1 / cblas_dnrm2(rows, difference, 1), difference, 1);
}

void spk_lab_displace(struct spk_lab *lab, const double *difference, double factor)
{
    struct spk_trajectory *trajectory = &lab->trajectory;
    /* The neuron that has just fired is at -pi. A shift along the flow keeps it from going below.
     */
    double shift = 0;
    for (int row = 0; row < lab->share.rows; row++) {
        trajectory->times[row] -= factor * difference[row] / lab->speeds[row];
        double wait = trajectory->times[row] - trajectory->now;
        shift = fmax(shift, wait - 2 * SPK_PI / lab->speeds[row]);
    }
    for (int row = 0; row < lab->share.rows; row++)
        trajectory->times[row] = fmax(trajectory->now, trajectory->times[row] - shift);
    spk_trajectory_refresh(trajectory);
}

void spk_twins_create(struct spk_twins *twins, struct spk_lab *lab)
{
    *twins = (struct spk_twins){.lab = lab,
                                .difference = spk_alloc((size_t)lab->share.rows, sizeof(double))};
}

void spk_twins_free(struct spk_twins *twins)
{
    free(twins->first.times);
    free(twins->second.times);
    free(twins->difference);
}

/* The lab holds the second. */
static void compare(struct spk_twins *twins)
{
    const struct spk_lab *lab = twins->lab;
    const struct spk_snapshot *first = &twins->first, *second = &twins->second;
    spk_snapshot_take(&twins->second, lab);
    for (int row = 0; row < lab->share.rows; row++) {
        double lead = (first->times[row] - first->now) - (second->times[row] - second->now);
        twins->difference[row] = remainder(lab->speeds[row] * lead, 2 * SPK_PI);
    }
    project_out(lab->share.rows, lab->speeds, twins->difference);
    twins->distance = cblas_dnrm2(lab->share.rows, twins->difference, 1);
}

static void place_second(struct spk_twins *twins, double factor)
{
    spk_snapshot_restore(&twins->first, twins->lab);
    spk_lab_displace(twins->lab, twins->difference, factor);
    compare(twins);
}

void spk_twins_start(struct spk_twins *twins, int trial, double size)
{
    spk_lab_settle(twins->lab, trial);
    spk_snapshot_take(&twins->first, twins->lab);
    spk_lab_direction(twins->lab, trial, 0, NULL, twins->difference);
    place_second(twins, size);
}

void spk_twins_run(struct spk_twins *twins, double spikes, double until)
{
    spk_snapshot_restore(&twins->first, twins->lab);
    spk_lab_run(twins->lab, spikes, until);
    spk_snapshot_take(&twins->first, twins->lab);
    spk_snapshot_restore(&twins->second, twins->lab);
    spk_lab_run(twins->lab, (double)(twins->first.spikes - twins->second.spikes), INFINITY);
    compare(twins);
}

double spk_twins_run_leashed(struct spk_twins *twins, double spikes, double until)
{
    double size = twins->distance, growth = 0;
    for (int64_t fired = 1; spikes > 0 && fired > 0;) {
        double before = twins->distance;
        int64_t count = twins->first.spikes;
        spk_twins_run(twins, fmin(spikes, twins->lab->turn), until);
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
    struct spk_lab *lab = twins->lab;
    struct spk_snapshot *before = &twins->second;
    spk_snapshot_restore(&twins->first, lab);
    for (int64_t left = 10 * (int64_t)lab->share.rows; lab->batch.pulses == 0 && left > 0; left--) {
        spk_snapshot_take(before, lab);
        spk_batch_drop(&lab->batch, lab->batch.count);
        spk_trajectory_advance(&lab->trajectory, 1, INFINITY, NULL, &lab->batch);
    }
    double shift = lab->trajectory.origin - before->origin, pulses = (double)lab->batch.pulses;
    spk_trajectory_zero_clock(&lab->trajectory);
    spk_snapshot_take(&twins->first, lab);
    double uniform =
        spk_random_uniform(lab->input->params.run_seed + (uint64_t)trial, SPK_RANDOM_SAMPLE, 0, 0);
    for (size_t e = 0; e < lab->batch.pulses; e++) {
        int row = lab->batch.targets[e];
        if (all || e == (size_t)(uniform * pulses))
            lab->trajectory.times[row] = fmax(before->times[row] - shift, lab->trajectory.now);
    }
    spk_batch_drop(&lab->batch, lab->batch.count);
    compare(twins);
    return pulses > 0;
}
