/* Takes the neurons in the inbox through a window, and finds their spikes. */
#include "engine/windows/windows.h"

#include "base/memory.h"
#include "engine/next_event.h"

static bool reports(const struct spk_pass *pass, double offset)
{
    return pass->batch && offset >= pass->replay.from && offset < pass->replay.to;
}

static void finish(struct spk_pass *pass, struct spk_walker *walker)
{
    spk_walker_close(&pass->replay, walker);
    if (pass->keeps)
        spk_membrane_keep(pass->replay.membranes, walker->row, &walker->state);
}

/* A rank that finds more spikes than the limit stops, and the exchange tells the others. */
static void replay_apart(struct spk_trajectory *trajectory, struct spk_pass *pass)
{
    struct spk_windows *windows = trajectory->windows;
    int64_t left = windows->timing.most_spikes;
    for (int place = 0; place < windows->inbox.open.count; place++) {
        struct spk_walker walker = spk_walker_start(&pass->replay, &windows->inbox, place);
        for (; left >= 0 && spk_walker_seek(&pass->replay, &walker); left--) {
            spk_walker_fire(&pass->replay, &walker);
            if (!reports(pass, walker.offset))
                continue;
            windows->fresh = spk_reserve(windows->fresh, &windows->fresh_capacity,
                                         windows->fresh_count + 1, sizeof *windows->fresh);
            windows->fresh[windows->fresh_count++] =
                (struct spk_emission){{windows->now.window, walker.offset},
                                      spk_share_neuron(trajectory->share, walker.row)};
        }
        finish(pass, &walker);
    }
}

static void foresee(struct spk_trajectory *trajectory, const struct spk_pass *pass, int row)
{
    trajectory->neurons.times[row] =
        spk_walker_foresee(&pass->replay, trajectory->windows->walkers[row]);
    spk_queue_add(&trajectory->queue, row);
}

static void fire_at_once(struct spk_trajectory *trajectory, struct spk_pass *pass,
                         struct spk_emission spike)
{
    struct spk_windows *windows = trajectory->windows;
    int own = spk_share_row(trajectory->share, (int)spike.neuron);
    bool reported = reports(pass, spike.moment.offset);
    int32_t slot = reported ? spk_windows_announce(trajectory, spike, pass->batch) : SPK_UNSHIFTED;
    if (own >= 0) {
        spk_walker_seek(&pass->replay, &windows->walkers[own]);
        spk_walker_fire(&pass->replay, &windows->walkers[own]);
    }
    struct spk_targets targets = spk_flights_targets(&windows->flights, spike);
    for (int e = 0; e < targets.count; e++) {
        int32_t row = targets.rows[e];
        if (targets.delays && targets.delays[e] > 0)
            continue;
        spk_walker_reach(&pass->replay, &windows->walkers[row], spike.moment.offset);
        spk_walker_pulse(&pass->replay, &windows->walkers[row], targets.weights[e],
                         spk_slot_for(trajectory, slot, (int32_t)spike.neuron, row), row == own);
        foresee(trajectory, pass, row);
        if (reported)
            pass->batch->journal.arrivals++;
    }
    if (own >= 0)
        foresee(trajectory, pass, own);
}

/* Each neuron stays where its last pulse without a delay has left it, and foresees its next spike.
 */
static void replay_together(struct spk_trajectory *trajectory, struct spk_pass *pass)
{
    struct spk_windows *windows = trajectory->windows;
    const struct spk_share *share = trajectory->share;
    spk_queue_forget(&trajectory->queue);
    for (int row = 0; row < share->rows; row++) {
        windows->walkers[row] = spk_walker_start(&pass->replay, &windows->inbox, row);
        foresee(trajectory, pass, row);
    }
    for (int64_t left = windows->timing.most_spikes; left >= 0 && !spk_windows_ran_away(windows);
         left--) {
        struct spk_due due = spk_queue_first(&trajectory->queue);
        struct spk_next_event next = {
            .time = due.time, .neuron = due.row < 0 ? -1 : spk_share_neuron(share, due.row)};
        spk_next_event_merge(trajectory, &next);
        if (next.time == INFINITY)
            break;
        fire_at_once(trajectory, pass,
                     (struct spk_emission){{windows->now.window, next.time}, (int64_t)next.neuron});
    }
    for (int row = 0; row < share->rows; row++) {
        spk_walker_reach(&pass->replay, &windows->walkers[row], windows->timing.window);
        finish(pass, &windows->walkers[row]);
    }
}

void spk_windows_pass(struct spk_trajectory *trajectory, struct spk_pass *pass)
{
    struct spk_windows *windows = trajectory->windows;
    pass->replay.membranes = trajectory->neurons.own;
    pass->replay.window = windows->timing.window;
    pass->replay.det = 1;
    pass->replay.journal = pass->batch ? &pass->batch->journal : NULL;
    pass->replay.sums_logs = pass->batch && trajectory->share->network->delays.count == 0;
    if (windows->timing.at_once)
        pass->neurons = NULL;
    spk_windows_deliver(trajectory, pass);
    (windows->timing.at_once ? replay_together : replay_apart)(trajectory, pass);
    spk_inbox_close(&windows->inbox);
    if (pass->replay.sums_logs)
        pass->replay.journal->log_det += log(pass->replay.det);
    pass->replay.membranes->seen_at = pass->replay.looks ? pass->replay.to : 0;
}
