#include "studies/twins.h"

#include <gsl/gsl_cblas.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"
#include "engine/windows/windows.h"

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

static void read_point(const struct spk_experiment *experiment, struct spk_point *point)
{
    size_t rows = (size_t)experiment->share.rows;
    if (experiment->trajectory.windows) {
        spk_point_read(point, &experiment->trajectory);
    } else {
        point->size = point->variables = (int)rows;
        point->values = spk_resize(point->values, rows, sizeof *point->values);
        point->velocities = spk_resize(point->velocities, rows, sizeof *point->velocities);
        read_all(experiment, SPK_READ_PHASE, point->values);
        read_all(experiment, SPK_READ_SPEED, point->velocities);
        for (size_t row = 0; row < rows; row++)
            point->velocities[row] *= experiment->speeds[row];
    }
    if (experiment->driven || isfinite(experiment->trajectory.silent_at))
        memset(point->velocities, 0, (size_t)point->size * sizeof *point->velocities);
}

void spk_experiment_direction(const struct spk_experiment *experiment, int trial, int index,
                              const double *other, double *difference)
{
    struct spk_point point = {0};
    read_point(experiment, &point);
    int rows = point.variables;
    struct spk_stream stream;
    spk_stream_start(&stream, experiment->setup->initial.seed + (uint64_t)trial,
                     SPK_RANDOM_DIRECTION, (uint32_t)index);
    for (int row = 0; row < rows; row++)
        difference[row] = gsl_ran_ugaussian(&stream.rng);
    project_out(rows, point.velocities, difference);
    if (other)
        project_out(rows, other, difference);
    cblas_dscal(rows, 1 / cblas_dnrm2(rows, difference, 1), difference, 1);
    spk_point_free(&point);
}

void spk_place_phase(struct spk_trajectory *trajectory, int row, double phase)
{
    trajectory->neurons.model->place(&trajectory->neurons, row, trajectory->now, SPK_READ_PHASE,
                                     fmax(-SPK_PI, fmin(phase, SPK_PI)));
}

static void move_phases(struct spk_experiment *experiment, const double *difference, double factor)
{
    struct spk_point point = {0};
    double shift = 0;
    read_point(experiment, &point);
    /* The neuron that has just fired is at -pi. A shift along the flow keeps it from going below.
     */
    for (int row = 0; row < point.size; row++) {
        point.values[row] += factor * difference[row];
        shift = fmax(shift, (-SPK_PI - point.values[row]) / experiment->speeds[row]);
    }
    for (int row = 0; row < point.size; row++)
        spk_place_phase(&experiment->trajectory, row,
                        point.values[row] + shift * point.velocities[row]);
    spk_trajectory_refresh(&experiment->trajectory);
    spk_point_free(&point);
}

static void displace(struct spk_experiment *experiment, const double *difference, int size,
                     double factor)
{
    if (factor != 0 && experiment->trajectory.windows)
        spk_point_move(&experiment->trajectory, difference, size, factor);
    else if (factor != 0)
        move_phases(experiment, difference, factor);
}

void spk_experiment_displace(struct spk_experiment *experiment, const double *difference,
                             double factor)
{
    displace(experiment, difference, experiment->trajectory.space.share->rows, factor);
}

void spk_twins_create(struct spk_twins *twins, struct spk_experiment *experiment)
{
    *twins = (struct spk_twins){.experiment = experiment};
}

void spk_twins_free(struct spk_twins *twins)
{
    spk_snapshot_free(&twins->first);
    spk_snapshot_free(&twins->second);
    spk_point_free(&twins->point);
    free(twins->difference);
}

void spk_twins_keep_first(struct spk_twins *twins)
{
    spk_snapshot_take(&twins->first, &twins->experiment->trajectory);
    read_point(twins->experiment, &twins->point);
    twins->difference = spk_resize(twins->difference, (size_t)twins->point.size, sizeof(double));
}

void spk_twins_compare(struct spk_twins *twins)
{
    struct spk_experiment *experiment = twins->experiment;
    const struct spk_point *point = &twins->point;
    spk_snapshot_take(&twins->second, &experiment->trajectory);
    if (experiment->trajectory.windows) {
        spk_point_subtract(point, &experiment->trajectory, twins->difference);
    } else {
        read_all(experiment, SPK_READ_PHASE, twins->difference);
        for (int row = 0; row < point->size; row++)
            twins->difference[row] =
                remainder(twins->difference[row] - point->values[row], 2 * SPK_PI);
    }
    project_out(point->size, point->velocities, twins->difference);
    twins->distance = cblas_dnrm2(point->size, twins->difference, 1);
}

static void place_second(struct spk_twins *twins, int size, double factor)
{
    spk_snapshot_restore(&twins->first, &twins->experiment->trajectory);
    displace(twins->experiment, twins->difference, size, factor);
    spk_twins_compare(twins);
}

void spk_twins_start(struct spk_twins *twins, int trial, double size)
{
    spk_experiment_settle(twins->experiment, trial);
    spk_twins_keep_first(twins);
    spk_experiment_direction(twins->experiment, trial, 0, NULL, twins->difference);
    place_second(twins, twins->point.variables, size);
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

static void run_by_spikes(struct spk_twins *twins, double spikes, double until)
{
    struct spk_experiment *experiment = twins->experiment;
    struct spk_trajectory *trajectory = &experiment->trajectory;
    double start = experiment->last_spike = twins->first.clock;
    spk_snapshot_restore(&twins->first, trajectory);
    spk_experiment_run(experiment, spikes, until);
    spk_twins_keep_first(twins);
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
}

/* The second is taken as far beyond one of its spikes as the first is beyond the same. It learns of
 * that spike only at the end of a round, so the spike is chosen some rounds before the end. */
static void run_by_windows(struct spk_twins *twins, double spikes, double until)
{
    struct spk_experiment *experiment = twins->experiment;
    struct spk_trajectory *trajectory = &experiment->trajectory;
    const struct spk_timing *timing = &trajectory->windows->timing;
    double start = twins->first.clock, margin = 2 * timing->round * timing->window;
    bool early = !experiment->driven && until - start > 2 * margin && !isfinite(spikes);
    spk_snapshot_restore(&twins->first, trajectory);
    spk_experiment_run(experiment, spikes,
                       early ? spk_trajectory_round_down(trajectory, until - margin) : until);
    double mark = experiment->last_spike,
           behind = (double)(trajectory->spikes - twins->second.spikes);
    bool marked = !experiment->driven && !isfinite(spikes) &&
                  trajectory->spikes > twins->first.spikes && behind > 0;
    if (early)
        spk_experiment_run(experiment, INFINITY, until);
    spk_twins_keep_first(twins);
    double end = twins->first.clock + (twins->second.clock - start);
    spk_snapshot_restore(&twins->second, trajectory);
    if (marked) {
        spk_experiment_run(experiment, behind,
                           end + MOST_DELAY * spk_network_slowest_tau(experiment->share.network));
        if ((double)(trajectory->spikes - twins->second.spikes) >= behind)
            end = fmax(twins->first.clock + (experiment->last_spike - mark), twins->second.clock);
        if (spk_trajectory_clock(trajectory) > end)
            spk_snapshot_restore(&twins->second, trajectory);
    }
    spk_experiment_run(experiment, INFINITY, end);
    /* It may not have moved since it was restored. */
    if (end == twins->second.clock)
        spk_windows_look(trajectory, NULL, 0, end);
}

void spk_twins_run(struct spk_twins *twins, double spikes, double until)
{
    (twins->experiment->trajectory.windows ? run_by_windows : run_by_spikes)(twins, spikes, until);
    spk_twins_compare(twins);
}

double spk_twins_run_renormalised(struct spk_twins *twins, double spikes, double until)
{
    const struct spk_experiment *experiment = twins->experiment;
    double size = twins->distance, growth = 0, fired = 0;
    const struct spk_trajectory *trajectory = &experiment->trajectory;
    double step = spk_trajectory_may_rest(trajectory)
                      ? spk_network_slowest_tau(experiment->share.network)
                      : INFINITY;
    for (;;) {
        double end = spk_warmup_deadline(
            trajectory, spk_warmup_for(trajectory, (struct spk_warmup){spikes, until}), fired);
        double before = twins->distance, clock = twins->first.clock,
               count = (double)twins->first.spikes;
        if (clock >= end)
            return growth;
        spk_twins_run(twins,
                      experiment->driven || trajectory->windows
                          ? INFINITY
                          : fmin(spikes - fired, experiment->turn),
                      fmin(end, spk_trajectory_round_up(trajectory, clock + step)));
        if (!(twins->distance > 0))
            return -INFINITY;
        growth += log(twins->distance / before);
        place_second(twins, twins->point.size, size / twins->distance);
        if (twins->first.clock == clock && (double)twins->first.spikes == count)
            return growth;
        fired += (double)twins->first.spikes - count;
    }
}
