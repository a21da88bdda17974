#include "engine/windows/windows.h"

#include <float.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/gather.h"
#include "base/memory.h"
#include "models/survey.h"

void spk_windows_create(struct spk_trajectory *trajectory)
{
    const struct spk_share *share = trajectory->share;
    struct spk_windows *windows = trajectory->windows = spk_alloc(1, sizeof *windows);
    windows->timing = spk_timing_find(share, trajectory->graph, trajectory->comm);
    trajectory->neurons.fixed_window = windows->timing.window;
    spk_flights_create(&windows->flights, share, trajectory->graph, windows->timing.window);
    spk_inbox_create(&windows->inbox, share->rows);
    windows->charges = spk_resize(NULL, (size_t)share->rows, sizeof *windows->charges);
    windows->rests = spk_alloc((size_t)share->rows, sizeof *windows->rests);
    if (windows->timing.at_once)
        windows->walkers = spk_alloc((size_t)share->rows, sizeof *windows->walkers);
    spk_share_of_variables(&windows->variables, share);
    windows->units = spk_alloc((size_t)windows->variables.count, sizeof *windows->units);
    for (int s = 0; s < windows->variables.count; s++)
        windows->units[s] = 2 * SPK_PI;
    trajectory->space.neurons = share;
    trajectory->space.leg = 1.0 / windows->timing.most_legs;
    trajectory->space.share = &windows->variables;
    trajectory->space.units = windows->units;
}

void spk_windows_free(struct spk_windows *windows)
{
    spk_flights_free(&windows->flights);
    spk_share_free(&windows->variables);
    spk_pulse_list_free(&windows->outside);
    spk_inbox_free(&windows->inbox);
    free(windows->units);
    free(windows->walkers);
    free(windows->charges);
    free(windows->rests);
    free(windows->scratch);
    free(windows->fresh);
    free(windows);
}

struct spk_fields spk_windows_state(struct spk_windows *windows)
{
    return (struct spk_fields){{
        {SPK_VALUE("window", &windows->now.window)},
        {SPK_VALUE("offset", &windows->now.offset)},
        {SPK_VALUE("recent_spikes", &windows->recent)},
    }};
}

void spk_windows_start(struct spk_windows *windows)
{
    windows->now = (struct spk_moment){0};
    windows->recent = windows->flights.count = 0;
    windows->flights.loser = -1;
    spk_flights_make_room(&windows->flights);
}

void spk_windows_refresh(struct spk_trajectory *trajectory)
{
    struct spk_windows *windows = trajectory->windows;
    spk_flights_draw_again(&windows->flights, windows->now.window);
    spk_flights_settle(&windows->flights, windows->now.window, trajectory->comm);
}

static void set_clock(struct spk_trajectory *trajectory)
{
    struct spk_moment now = trajectory->windows->now;
    trajectory->origin = spk_windows_time(trajectory->windows, (struct spk_moment){now.window, 0});
    trajectory->now = now.offset;
}

void spk_windows_begin(struct spk_trajectory *trajectory)
{
    struct spk_windows *windows = trajectory->windows;
    spk_flights_renumber(&windows->flights, windows->now.window);
    windows->now.window = 0;
    if (!spk_windows_ran_away(windows))
        windows->recent = 0;
    trajectory->silent_at = INFINITY;
    set_clock(trajectory);
}

struct spk_moment spk_windows_moment(const struct spk_windows *windows, double time)
{
    double length = windows->timing.window, nearest = rint(time / length);
    if (!(fabs(nearest) < 0x1p62))
        return (struct spk_moment){time > 0 ? INT64_MAX : INT64_MIN, 0};
    if (fabs(time - nearest * length) <= 1e-9 * length + 4 * DBL_EPSILON * time)
        return (struct spk_moment){(int64_t)nearest, 0};
    return (struct spk_moment){(int64_t)floor(time / length), time - floor(time / length) * length};
}

int32_t spk_windows_announce(struct spk_trajectory *trajectory, struct spk_emission spike,
                             struct spk_batch *batch)
{
    struct spk_windows *windows = trajectory->windows;
    int32_t slot = batch->journal.old_slots + batch->count;
    spk_batch_add(batch,
                  (struct spk_spike){.time = spk_windows_time(windows, spike.moment),
                                     .neuron = (int)spike.neuron,
                                     .row = spk_share_row(trajectory->share, (int)spike.neuron)},
                  false);
    spk_flights_launch(&windows->flights, spike, slot);
    trajectory->spikes++;
    windows->recent++;
    return slot;
}

static int earlier_first(const void *first, const void *second)
{
    const struct spk_emission *a = first, *b = second;
    if (spk_moment_precedes(a->moment, b->moment) || spk_moment_precedes(b->moment, a->moment))
        return spk_moment_precedes(a->moment, b->moment) ? -1 : 1;
    return (a->neuron > b->neuron) - (a->neuron < b->neuron);
}

/* Replaces this rank's fresh spikes by those of all ranks. */
static void exchange(struct spk_trajectory *trajectory, struct spk_batch *batch)
{
    struct spk_windows *windows = trajectory->windows;
    windows->fresh = spk_gather(trajectory->comm, windows->fresh, &windows->fresh_count,
                                &windows->fresh_capacity, sizeof *windows->fresh);
    size_t count = windows->fresh_count;
    windows->fresh_count = 0;
    if (windows->recent + (int64_t)count > windows->timing.most_spikes) {
        windows->recent += (int64_t)count;
        return;
    }
    if (count > 1)
        qsort(windows->fresh, count, sizeof *windows->fresh, earlier_first);
    for (size_t s = 0; s < count; s++)
        spk_windows_announce(trajectory, windows->fresh[s], batch);
}

/* Collective. Returns whether it has just found the network silent. */
static bool look_for_silence(struct spk_trajectory *trajectory)
{
    const struct spk_windows *windows = trajectory->windows;
    const struct spk_membranes *membranes = trajectory->neurons.own;
    if (windows->recent > 0 || spk_trajectory_awaits_input(trajectory) ||
        isfinite(trajectory->silent_at))
        return false;
    int alive = 0;
    for (int64_t f = 0; f < windows->flights.count; f++)
        alive |= spk_flight_is_live(&windows->flights, &windows->flights.items[f], windows->now);
    for (int row = 0; !alive && row < trajectory->share->rows; row++) {
        struct spk_membrane state = spk_membrane_at(membranes, row);
        alive = membranes->model->may_fire(&membranes->constants[row], &state);
    }
    MPI_Allreduce(MPI_IN_PLACE, &alive, 1, MPI_INT, MPI_LOR, trajectory->comm);
    if (!alive)
        trajectory->silent_at = trajectory->origin;
    return !alive;
}

/* A part of a window is a pass that keeps nothing. The window's last part is followed by a pass
 * over all of it, which is the one that a run without a halt would have made. */
static void go_to(struct spk_trajectory *trajectory, double offset, struct spk_batch *batch)
{
    struct spk_windows *windows = trajectory->windows;
    bool ends = offset == windows->timing.window, whole = ends && windows->now.offset == 0;
    spk_windows_pass(trajectory,
                     &(struct spk_pass){{.from = windows->now.offset, .to = offset, .looks = !ends},
                                        batch,
                                        .keeps = whole});
    if (ends && !whole)
        spk_windows_pass(trajectory, &(struct spk_pass){{.to = offset}, .keeps = true});
    batch->journal.legs++;
    windows->now = (struct spk_moment){windows->now.window + ends, ends ? 0 : offset};
    set_clock(trajectory);
}

double spk_windows_look(struct spk_trajectory *trajectory, const int *neurons, int count,
                        double time)
{
    double offset = spk_windows_moment(trajectory->windows, time).offset;
    if (offset > 0)
        spk_windows_pass(
            trajectory,
            &(struct spk_pass){{.to = offset, .looks = true}, .neurons = neurons, .count = count});
    return offset;
}

/* Lists the slots of the spikes in flight. A fresh journal numbers them first. */
static void list_flights(struct spk_windows *windows, struct spk_journal *journal, bool fresh)
{
    struct spk_flights *flights = &windows->flights;
    journal->kept = spk_reserve(journal->kept, &journal->kept_capacity, (size_t)flights->count,
                                sizeof *journal->kept);
    journal->kept_count = 0;
    for (struct spk_flight *flight = flights->items; flight < flights->items + flights->count;
         flight++) {
        bool live = spk_flight_is_live(flights, flight, windows->now);
        if (fresh)
            flight->slot = live ? journal->kept_count : SPK_UNSHIFTED;
        if (live)
            journal->kept[journal->kept_count++] = flight->slot;
    }
    if (fresh)
        journal->old_slots = journal->kept_count;
}

/* Returns whether the caller should learn of what has happened. */
static bool end_round(struct spk_trajectory *trajectory, struct spk_batch *batch)
{
    struct spk_windows *windows = trajectory->windows;
    if (!windows->timing.at_once)
        exchange(trajectory, batch);
    if (windows->now.window % windows->timing.period != 0 || spk_windows_ran_away(windows))
        return false;
    bool silent = look_for_silence(trajectory);
    windows->recent = 0;
    return silent;
}

/* It halts for its spikes only at the end of a round, which is the same for any size of batch. */
enum spk_halt spk_windows_advance(struct spk_trajectory *trajectory, int spikes, double until,
                                  struct spk_batch *batch)
{
    struct spk_windows *windows = trajectory->windows;
    const struct spk_timing *timing = &windows->timing;
    const struct spk_membranes *membranes = trajectory->neurons.own;
    struct spk_journal *journal = &batch->journal;
    struct spk_moment end = spk_windows_moment(windows, until);
    int64_t last = (int64_t)batch->count + spikes;
    int most_legs = journal->wanted ? timing->most_legs : 2 * timing->period;
    if (journal->wanted && journal->legs == 0) {
        spk_journal_open(journal, trajectory->share->rows);
        journal->quiet = timing->adds_up ? membranes->flows : NULL;
        list_flights(windows, journal, true);
    }
    bool enough = spikes <= 0, exchanged = true;
    while (spk_moment_precedes(windows->now, end) && !enough && journal->legs < most_legs &&
           !spk_windows_ran_away(windows)) {
        go_to(trajectory, end.window == windows->now.window ? end.offset : timing->window, batch);
        exchanged = spk_windows_ends_round(windows);
        if (exchanged)
            enough = end_round(trajectory, batch) || batch->count >= last;
    }
    if (!exchanged && !timing->at_once)
        exchange(trajectory, batch);
    spk_flights_settle(&windows->flights, windows->now.window, trajectory->comm);
    if (journal->wanted)
        list_flights(windows, journal, false);
    if (spk_moment_precedes(windows->now, end))
        return SPK_HALT_SPIKES;
    /* The clock reads the time that was asked for, to the last bit. */
    if (!spk_moment_precedes(end, windows->now))
        trajectory->now = until - trajectory->origin;
    return SPK_HALT_TIME;
}
