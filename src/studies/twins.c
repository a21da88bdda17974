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

static void read_point(const struct spk_experiment *experiment, struct spk_point *point)
{
    spk_point_read(point, &experiment->trajectory);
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
        difference[row] = gsl_ran_ugaussian(&stream.rng) *
                          (spk_share_variable(experiment->trajectory.space.share, row) >= 0);
    project_out(rows, point.velocities, difference);
    if (other)
        project_out(rows, other, difference);
    cblas_dscal(rows, 1 / cblas_dnrm2(rows, difference, 1), difference, 1);
    spk_point_free(&point);
}

static void displace(struct spk_experiment *experiment, const double *difference, int size,
                     double factor)
{
    if (factor == 0)
        return;
    struct spk_point present = {0};
    read_point(experiment, &present);
    spk_point_move(&experiment->trajectory, &present, difference, size, factor);
    spk_point_free(&present);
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
    free(twins->loss.weights);
    twins->experiment->trajectory.censor = (struct spk_censor){0};
}

void spk_twins_restore(struct spk_twins *twins, bool second)
{
    struct spk_trajectory *trajectory = &twins->experiment->trajectory;
    trajectory->censor = second ? twins->censor : (struct spk_censor){0};
    spk_snapshot_restore(second ? &twins->second : &twins->first, trajectory);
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
    spk_point_subtract(point, &experiment->trajectory, twins->difference);
    project_out(point->size, point->velocities, twins->difference);
    twins->distance = cblas_dnrm2(point->size, twins->difference, 1);
}

static void place_second(struct spk_twins *twins, int size, double factor)
{
    twins->censor = (struct spk_censor){0};
    spk_twins_restore(twins, false);
    displace(twins->experiment, twins->difference, size, factor);
    spk_twins_compare(twins);
}

void spk_twins_part(struct spk_twins *twins, int trial, double size)
{
    spk_twins_keep_first(twins);
    spk_experiment_direction(twins->experiment, trial, 0, NULL, twins->difference);
    place_second(twins, twins->point.variables, size);
}

void spk_twins_push(struct spk_twins *twins, int neuron, double size)
{
    spk_twins_keep_first(twins);
    for (int row = 0; row < twins->point.variables; row++)
        twins->difference[row] = row == neuron;
    place_second(twins, twins->point.variables, size);
}

void spk_twins_start_turned(struct spk_twins *twins, int trial, double size)
{
    struct spk_trajectory *trajectory = &twins->experiment->trajectory;
    struct spk_warmup warmup = twins->experiment->setup->basis_warmup;
    spk_experiment_settle(twins->experiment, trial);
    spk_twins_part(twins, trial, size);
    spk_twins_run_renormalised(twins, warmup.spikes, warmup.time);
    struct spk_snapshot *both[] = {&twins->first, &twins->second};
    for (int t = 0; t < 2; t++) {
        spk_twins_restore(twins, t);
        spk_trajectory_begin(trajectory, SPK_EPOCH_MEASUREMENT);
        spk_snapshot_take(both[t], trajectory);
    }
}

static void run_by_spikes(struct spk_twins *twins, double spikes, double until)
{
    struct spk_experiment *experiment = twins->experiment;
    struct spk_trajectory *trajectory = &experiment->trajectory;
    double start = experiment->last_spike = twins->first.clock;
    spk_twins_restore(twins, false);
    if (experiment->driven) {
        spk_experiment_run_to(experiment, until);
        spk_twins_keep_first(twins);
        spk_twins_restore(twins, true);
        spk_experiment_run_to(experiment, twins->first.clock);
        return;
    }
    spk_experiment_run(experiment, spikes, until);
    spk_twins_keep_first(twins);
    double wait = twins->first.clock - experiment->last_spike;
    double longest = twins->first.clock - start +
                     MOST_DELAY * spk_network_slowest_tau(experiment->share.network);
    spk_twins_restore(twins, true);
    spk_experiment_run(experiment, (double)(twins->first.spikes - twins->second.spikes),
                       trajectory->may_rest ? twins->second.clock + longest : INFINITY);
    if (wait > 0)
        spk_experiment_run(experiment, INFINITY, spk_trajectory_clock(trajectory) + wait);
}

/* The second is taken as far beyond one of its spikes as the first is beyond the same. It learns of
 * that spike only at the end of a cycle, so the spike is chosen some cycles before the end. */
static void run_by_cycles(struct spk_twins *twins, double spikes, double until)
{
    struct spk_experiment *experiment = twins->experiment;
    struct spk_trajectory *trajectory = &experiment->trajectory;
    double start = twins->first.clock, margin = 2 * trajectory->cycle;
    bool early = !experiment->driven && until - start > 2 * margin && !isfinite(spikes);
    spk_twins_restore(twins, false);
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
    spk_twins_restore(twins, true);
    if (marked) {
        spk_experiment_run(experiment, behind,
                           end + MOST_DELAY * spk_network_slowest_tau(experiment->share.network));
        if ((double)(trajectory->spikes - twins->second.spikes) >= behind)
            end = fmax(twins->first.clock + (experiment->last_spike - mark), twins->second.clock);
        if (spk_trajectory_clock(trajectory) > end)
            spk_twins_restore(twins, true);
    }
    spk_experiment_run(experiment, INFINITY, end);
    /* It may not have moved since it was restored. */
    if (end == twins->second.clock)
        spk_trajectory_look(trajectory, NULL, 0, trajectory->now);
}

void spk_twins_run(struct spk_twins *twins, double spikes, double until)
{
    (twins->experiment->trajectory.engine->by_spike ? run_by_spikes : run_by_cycles)(twins, spikes,
                                                                                     until);
    spk_twins_compare(twins);
}

double spk_twins_run_renormalised(struct spk_twins *twins, double spikes, double until)
{
    const struct spk_experiment *experiment = twins->experiment;
    double size = twins->distance, growth = 0, fired = 0;
    const struct spk_trajectory *trajectory = &experiment->trajectory;
    double step =
        trajectory->may_rest ? spk_network_slowest_tau(experiment->share.network) : INFINITY;
    for (;;) {
        double end = spk_warmup_deadline(
            trajectory, spk_warmup_for(trajectory, (struct spk_warmup){spikes, until}), fired);
        double before = twins->distance, clock = twins->first.clock,
               count = (double)twins->first.spikes;
        if (clock >= end)
            return growth;
        spk_twins_run(twins,
                      experiment->driven || !trajectory->engine->by_spike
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
