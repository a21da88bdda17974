/* Takes the neurons in the inbox through a window, and finds their spikes. */
#include "engine/windows/windows.h"

#include "base/memory.h"
#include "engine/next_event.h"
#include "engine/windows/events.h"

static bool reports(const struct spk_pass *pass, double offset)
{
    return pass->batch && offset >= pass->replay.from && offset < pass->replay.to;
}

/* Enters a row's population, and returns its slice. */
static const struct spk_slice *enter(struct spk_pass *pass, int32_t row)
{
    const struct spk_share *share = pass->replay.membranes->share;
    int s = spk_share_population(share, row);
    spk_replay_enter(&pass->replay, s);
    return &share->slices[s];
}

static bool fits(const struct spk_cursors *cursors, const struct spk_slice *slice, int32_t row)
{
    return cursors->count < SPK_GROUP && row >= slice->row && row < slice->row + slice->size &&
           (cursors->count == 0 || row > cursors->rows[cursors->count - 1]);
}

/* Starts the inbox's next group from a place on. Returns the place after it. */
static int start_group(struct spk_windows *windows, struct spk_pass *pass, int place,
                       struct spk_cursors *cursors)
{
    const struct spk_inbox *inbox = &windows->inbox;
    const struct spk_membranes *membranes = &windows->membranes;
    const struct spk_slice *slice = enter(pass, inbox->rows[place]);
    size_t depth = (size_t)membranes->share->network->depth;
    for (cursors->count = 0; place < inbox->open.count && fits(cursors, slice, inbox->rows[place]);
         place++) {
        size_t k = (size_t)(windows->timing.at_once ? place : cursors->count);
        windows->cursors[k] = (struct spk_cursor){.next = inbox->arrivals + inbox->start[place],
                                                  .end = inbox->arrivals + inbox->start[place + 1],
                                                  .pending = windows->pending + k * depth * depth};
        if (!pass->keeps)
            spk_membranes_copy(membranes, inbox->rows[place], &membranes->kept, &membranes->work);
        spk_cursors_add(cursors, &windows->cursors[k], inbox->rows[place]);
    }
    return place;
}

static void finish_group(struct spk_pass *pass, const struct spk_cursors *cursors)
{
    const struct spk_membranes *membranes = pass->replay.membranes;
    spk_events_close(&pass->replay, cursors);
    if (pass->keeps && membranes->linear)
        membranes->linear->refresh(membranes->sums, cursors->count, cursors->rows);
}

static void report(struct spk_trajectory *trajectory, const struct spk_pass *pass,
                   const struct spk_cursors *fired)
{
    struct spk_windows *windows = trajectory->windows;
    windows->fresh =
        spk_reserve(windows->fresh, &windows->fresh_capacity,
                    windows->fresh_count + (size_t)fired->count, sizeof *windows->fresh);
    for (int i = 0; i < fired->count; i++)
        if (reports(pass, fired->at[i]->offset))
            windows->fresh[windows->fresh_count++] = (struct spk_emission){
                {windows->now.window, fired->at[i]->offset},
                .neuron = spk_share_neuron(trajectory->share, fired->rows[i])};
}

/* A rank that finds more spikes than the limit stops, and the exchange tells the others. */
static void replay_apart(struct spk_trajectory *trajectory, struct spk_pass *pass)
{
    struct spk_windows *windows = trajectory->windows;
    int64_t left = windows->timing.most_spikes;
    for (int place = 0; place < windows->inbox.open.count;) {
        struct spk_cursors all, firing[2];
        place = start_group(windows, pass, place, &all);
        const struct spk_cursors *seeking = &all;
        for (int turn = 0; left >= 0; seeking = &firing[turn], turn = !turn) {
            spk_replay_seek(&pass->replay, seeking, &firing[turn]);
            if (firing[turn].count == 0)
                break;
            spk_events_fire(&pass->replay, &firing[turn], 0, NULL);
            report(trajectory, pass, &firing[turn]);
            left -= firing[turn].count;
        }
        finish_group(pass, &all);
    }
}

static void foresee(struct spk_trajectory *trajectory, const struct spk_pass *pass,
                    const struct spk_cursors *cursors)
{
    spk_replay_foresee(&pass->replay, cursors, trajectory->neurons.times);
    for (int i = 0; i < cursors->count; i++)
        spk_queue_add(&trajectory->queue, cursors->rows[i]);
}

/* The neuron of a spike, with its pulses to itself. */
static void fire_own(struct spk_trajectory *trajectory, struct spk_pass *pass, int32_t row,
                     struct spk_targets targets)
{
    struct spk_windows *windows = trajectory->windows;
    struct spk_cursors own, firing;
    int count = 0;
    for (int e = 0; e < targets.count; e++)
        if (targets.rows[e] == row && !(targets.delays && targets.delays[e] > 0)) {
            windows->terms = spk_reserve(windows->terms, &windows->term_capacity, (size_t)count + 1,
                                         sizeof *windows->terms);
            windows->terms[count++] = targets.weights[e];
        }
    own.count = 0;
    spk_cursors_add(&own, &windows->cursors[row], row);
    enter(pass, row);
    spk_replay_seek(&pass->replay, &own, &firing);
    spk_events_fire(&pass->replay, &own, count, windows->terms);
    foresee(trajectory, pass, &own);
}

static void fire_at_once(struct spk_trajectory *trajectory, struct spk_pass *pass,
                         struct spk_emission spike)
{
    struct spk_windows *windows = trajectory->windows;
    int own = spk_share_row(trajectory->share, (int)spike.neuron);
    bool reported = reports(pass, spike.moment.offset);
    int32_t slot = reported ? spk_windows_announce(trajectory, spike, pass->batch) : SPK_UNSHIFTED;
    struct spk_targets targets = spk_flights_targets(&windows->flights, spike);
    if (own >= 0)
        fire_own(trajectory, pass, own, targets);
    for (int e = 0; e < targets.count;) {
        struct spk_cursors hit;
        struct spk_arrival arrivals[SPK_GROUP];
        const struct spk_arrival *pulses[SPK_GROUP];
        bool kicked[SPK_GROUP];
        const struct spk_slice *slice = enter(pass, targets.rows[e]);
        for (hit.count = 0; e < targets.count && fits(&hit, slice, targets.rows[e]); e++) {
            int32_t row = targets.rows[e];
            if (targets.delays && targets.delays[e] > 0)
                continue;
            if (reported)
                pass->batch->journal.arrivals++;
            if (row == own)
                continue;
            arrivals[hit.count] = (struct spk_arrival){
                .weight = targets.weights[e],
                .slot = spk_slot_for(trajectory, slot, (int32_t)spike.neuron, row)};
            pulses[hit.count] = &arrivals[hit.count];
            spk_cursors_add(&hit, &windows->cursors[row], row);
        }
        spk_replay_reach(&pass->replay, &hit, spike.moment.offset);
        spk_events_pulse(&pass->replay, &hit, pulses, kicked);
        foresee(trajectory, pass, &hit);
    }
}

/* Each neuron stays where its last pulse without a delay has left it, and foresees its next spike.
 */
static void replay_together(struct spk_trajectory *trajectory, struct spk_pass *pass)
{
    struct spk_windows *windows = trajectory->windows;
    const struct spk_share *share = trajectory->share;
    struct spk_cursors cursors;
    spk_queue_forget(&trajectory->queue);
    for (int row = 0; row < share->rows;) {
        row = start_group(windows, pass, row, &cursors);
        foresee(trajectory, pass, &cursors);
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
                     (struct spk_emission){{windows->now.window, next.time},
                                           .neuron = (int64_t)next.neuron});
    }
    for (int row = 0; row < share->rows;) {
        const struct spk_slice *slice = enter(pass, row);
        for (cursors.count = 0; fits(&cursors, slice, row); row++)
            spk_cursors_add(&cursors, &windows->cursors[row], row);
        spk_replay_reach(&pass->replay, &cursors, windows->timing.window);
        finish_group(pass, &cursors);
    }
}

void spk_windows_open_pass(struct spk_trajectory *trajectory, struct spk_pass *pass)
{
    struct spk_windows *windows = trajectory->windows;
    struct spk_replay *replay = &pass->replay;
    replay->membranes = &windows->membranes;
    replay->states = pass->keeps ? &windows->membranes.kept : &windows->membranes.work;
    replay->window = windows->timing.window;
    replay->last = nextafter(replay->window, 0);
    replay->det = 1;
    replay->scratch = windows->scratch;
    replay->extras = &windows->extras;
    replay->sleepers = windows->membranes.sleepers;
    replay->due = windows->membranes.due;
    replay->number = windows->now.window;
    replay->nap = windows->timing.nap;
    replay->frequency = 1 / replay->window;
    replay->followed =
        spk_windows_time(windows, (struct spk_moment){windows->followed.window - replay->number,
                                                      windows->followed.offset});
    replay->sums_logs = pass->batch && spk_traits_of(trajectory->share->network).has_log_det;
    if (replay->sums_logs || (pass->batch && pass->batch->journal.wanted))
        replay->journal = &pass->batch->journal;
    windows->extras.derivatives = replay->journal;
}

void spk_windows_close_pass(struct spk_pass *pass)
{
    if (pass->replay.sums_logs)
        pass->replay.journal->log_det += log(pass->replay.det);
}

void spk_windows_pass(struct spk_trajectory *trajectory, struct spk_pass *pass)
{
    struct spk_windows *windows = trajectory->windows;
    spk_windows_open_pass(trajectory, pass);
    if (windows->timing.at_once)
        pass->neurons = NULL;
    spk_windows_deliver(trajectory, pass);
    pass->replay.cargo = windows->cargo;
    if (windows->timing.sleeps)
        spk_sleep_pass(trajectory, pass);
    else
        (windows->timing.at_once ? replay_together : replay_apart)(trajectory, pass);
    spk_inbox_close(&windows->inbox);
    spk_windows_close_pass(pass);
    windows->membranes.seen_at = pass->replay.looks ? pass->replay.to : 0;
}
