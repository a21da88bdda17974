#include "studies/rewind.h"

#include <stdlib.h>

#include "base/memory.h"
#include "run/needs/pace.h"

/* Where neurons may rest, a batch of the spike engine has at most this many entries for the flow,
 * so that it cannot take a perturbation out of the range of a double. */
enum {
    MOST_FLOWS = 32
};

/* A stretch ends this long after a spike, in s, so that no spike falls on its end. */
static const double MOMENT = 1e-11;

/* Of a rank's Jacobian, for all ranks' spikes and pulses. */
static double jacobian_bytes(const struct spk_network *network, struct spk_batching batching,
                             int parts, double batches, double spikes, double pulses)
{
    double depth = network->depth;
    double rows = batching.sorted ? batches * network->neurons * (4 + 8 * depth * depth) : 0;
    return (rows + pulses * (batching.sorted ? 6 + 9 * depth : 30)) / parts +
           spikes * spk_network_spike_rows(network) * (48 + 12 * depth) + 1000 * batches;
}

/* With stretches of the size `quota`, the snapshots take up to twice that. */
static double bytes_at(double quota)
{
    return 3 * quota;
}

double spk_rewind_bytes(const struct spk_setup *setup, struct spk_shape shape,
                        struct spk_batching batching)
{
    const struct spk_network *network = &setup->network;
    struct spk_pace pace = spk_pace_guess(network);
    double spikes = pace.spikes * setup->duration, batches = ceil(spikes / batching.spikes);
    double all =
        jacobian_bytes(network, batching, shape.rows, batches, spikes, spikes * pace.fan_out);
    double words = spk_network_has_windows(network) ? network->depth + 2
                   : spk_network_is_driven(network) ? 4
                                                    : 1;
    double snapshot = 8 * words * network->neurons / shape.rows + 24 * pace.flights;
    return bytes_at(sqrt(all * snapshot)) + all / batches;
}

static int most_spikes(const struct spk_rewind *rewind)
{
    const struct spk_experiment *experiment = rewind->experiment;
    bool flows = experiment->trajectory.engine->by_spike && experiment->trajectory.may_rest;
    return (int)fmin(rewind->batching.spikes,
                     flows ? (double)MOST_FLOWS * experiment->turn : INFINITY);
}

static struct spk_stretch stretch_to(double time)
{
    return (struct spk_stretch){.limit = {INFINITY, time}, .to_norm = true};
}

/* A rank's mean, so that all ranks decide alike. */
static double mean_of(const struct spk_rewind *rewind, double value)
{
    const struct spk_grid *grid = &rewind->experiment->grid;
    spk_sum(grid->down, &value, 1);
    return value / grid->shape.rows;
}

static int count_spikes(const struct spk_batch *batch)
{
    struct spk_tally tally = spk_batch_tally(batch, 0, batch->count);
    return tally.spikes + tally.given;
}

/* Fires one batch, and returns the size that its Jacobians will have; 0 once the stretch is over.
 */
static double scout(struct spk_rewind *rewind, struct spk_stretch *stretch)
{
    struct spk_experiment *experiment = rewind->experiment;
    const struct spk_network *network = experiment->share.network;
    struct spk_batch *batch = &experiment->batch;
    int64_t flights = experiment->trajectory.in_flight;
    if (!spk_experiment_advance(experiment, stretch, most_spikes(rewind), NULL))
        return 0;
    if (network->delays.count > 0)
        rewind->flight_rows = (int)fmax(rewind->flight_rows, (double)(flights + batch->count) *
                                                                 spk_network_spike_rows(network));
    rewind->spikes += count_spikes(batch);
    int parts = experiment->share.parts;
    double bytes =
        jacobian_bytes(network, rewind->batching, parts,
                       fmax(1, batch->journal.passes * experiment->trajectory.space.pass_part),
                       (double)(flights + batch->count),
                       parts * mean_of(rewind, (double)(batch->pulses + batch->journal.arrivals)));
    spk_batch_drop(batch, batch->count);
    return bytes;
}

/* Returns the size of its snapshot. */
static double add_mark(struct spk_rewind *rewind, double time)
{
    rewind->marks = spk_reserve(rewind->marks, &rewind->mark_capacity,
                                (size_t)rewind->mark_count + 1, sizeof *rewind->marks);
    struct spk_mark *mark = &rewind->marks[rewind->mark_count++];
    *mark = (struct spk_mark){.time = time};
    spk_snapshot_take(&mark->snapshot, &rewind->experiment->trajectory);
    return mean_of(rewind, sizeof *mark + 8.0 * (double)mark->snapshot.count);
}

/* Keeps every other one, from the first on. */
static void thin_marks(struct spk_rewind *rewind)
{
    for (int m = 0; m < rewind->mark_count; m++)
        if (m % 2)
            spk_snapshot_free(&rewind->marks[m].snapshot);
        else
            rewind->marks[m / 2] = rewind->marks[m];
    rewind->mark_count = (rewind->mark_count + 1) / 2;
}

static enum spk_status check_room(const struct spk_rewind *rewind, double quota, double time)
{
    const struct spk_experiment *experiment = rewind->experiment;
    if (bytes_at(quota) <= rewind->room)
        return SPK_OK;
    return spk_fail(SPK_BAD_INPUT,
                    "%s: run.duration_s: the network fires so much that the snapshots and "
                    "Jacobians of more than %.3g s do not fit into the %s of memory that a rank "
                    "has for them. Shorten it, or use more ranks.",
                    spk_input_origin(experiment->input, "run.duration_s"), time,
                    spk_bytes_word(rewind->room).text);
}

enum spk_status spk_rewind_record(struct spk_rewind *rewind)
{
    struct spk_experiment *experiment = rewind->experiment;
    const struct spk_trajectory *trajectory = &experiment->trajectory;
    double duration = rewind->end = experiment->setup->duration;
    double quota = 4 * add_mark(rewind, 0), filled = 0;
    struct spk_stretch whole = stretch_to(duration);
    while (!whole.over) {
        double bytes = scout(rewind, &whole);
        double time = spk_trajectory_clock(trajectory);
        spk_experiment_progress(experiment, "forwards", fmax(0, time) / duration);
        time = spk_trajectory_round_up(trajectory, time + MOMENT * fmax(1, time));
        if ((filled += bytes) < quota || whole.over || time >= duration - MOMENT)
            continue;
        struct spk_stretch rest = stretch_to(time);
        while (scout(rewind, &rest) > 0)
            continue;
        double size = add_mark(rewind, time);
        filled = 0;
        if (rewind->mark_count % 2 && rewind->mark_count * size > 2 * fmax(quota, bytes)) {
            thin_marks(rewind);
            quota = 2 * fmax(quota, bytes);
            SPK_TRY(spk_agree(experiment->comm, check_room(rewind, quota, time)));
        }
    }
    return spk_experiment_check(experiment);
}

static void free_leg(struct spk_leg *leg)
{
    spk_batch_free(&leg->batch);
    spk_jacobian_free(&leg->jacobian);
}

/* Takes what it needs from the experiment's batch, and leaves that empty. */
static void add_leg(struct spk_rewind *rewind)
{
    struct spk_experiment *experiment = rewind->experiment;
    struct spk_batch *batch = &experiment->batch;
    rewind->legs = spk_reserve(rewind->legs, &rewind->leg_capacity, (size_t)rewind->legs_left + 1,
                               sizeof *rewind->legs);
    struct spk_leg *leg = &rewind->legs[rewind->legs_left++];
    *leg =
        (struct spk_leg){.jacobian = {.space = &experiment->trajectory.space,
                                      .order = rewind->batching.sorted ? SPK_BY_ROW : SPK_BY_SPIKE,
                                      .flight_rows = rewind->flight_rows}};
    spk_jacobian_build(&leg->jacobian, batch);
    if (leg->jacobian.flight_rows != rewind->flight_rows)
        spk_abort("a replay has more spikes in flight than the first pass had");
    if (leg->jacobian.order == SPK_BY_SPIKE) {
        leg->batch = *batch;
        *batch = (struct spk_batch){0};
        return;
    }
    leg->batch.count = batch->count;
    leg->batch.spikes = spk_resize(NULL, (size_t)batch->count, sizeof *batch->spikes);
    for (int s = 0; s < batch->count; s++)
        leg->batch.spikes[s] = batch->spikes[s];
    spk_batch_drop(batch, batch->count);
}

static void replay(struct spk_rewind *rewind, struct spk_mark *mark)
{
    struct spk_experiment *experiment = rewind->experiment;
    struct spk_trajectory *trajectory = &experiment->trajectory;
    struct spk_batch *batch = &experiment->batch;
    struct spk_stretch stretch = stretch_to(rewind->end);
    spk_experiment_progress(experiment, "backwards", 1 - rewind->end / experiment->setup->duration);
    spk_snapshot_restore(&mark->snapshot, trajectory);
    spk_snapshot_free(&mark->snapshot);
    rewind->end = mark->time;
    while (!stretch.over) {
        batch->journal.wanted = true;
        spk_experiment_advance(experiment, &stretch, most_spikes(rewind), NULL);
        if (batch->count > 0 || batch->journal.passes > 0)
            add_leg(rewind);
    }
    batch->journal.wanted = false;
}

const struct spk_leg *spk_rewind_back(struct spk_rewind *rewind)
{
    free_leg(&rewind->leg);
    rewind->leg = (struct spk_leg){0};
    while (rewind->legs_left == 0 && rewind->mark_count > 0)
        replay(rewind, &rewind->marks[--rewind->mark_count]);
    if (rewind->legs_left == 0)
        return NULL;
    rewind->leg = rewind->legs[--rewind->legs_left];
    rewind->spikes -= count_spikes(&rewind->leg.batch);
    return &rewind->leg;
}

void spk_rewind_free(struct spk_rewind *rewind)
{
    free_leg(&rewind->leg);
    for (int l = 0; l < rewind->legs_left; l++)
        free_leg(&rewind->legs[l]);
    for (int m = 0; m < rewind->mark_count; m++)
        spk_snapshot_free(&rewind->marks[m].snapshot);
    free(rewind->legs);
    free(rewind->marks);
}
