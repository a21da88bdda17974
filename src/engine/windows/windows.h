/* The trajectory of a network with delays or leaky neurons. It goes window by window, and the times
 * within a window stay exact.
 *
 * No delay is shorter than a round of windows. Within a round the neurons are therefore
 * independent, and the ranks exchange spikes once, at its end. Only where a synapse has no delay
 * must they agree on every spike. */
#ifndef SPK_ENGINE_WINDOWS_WINDOWS_H
#define SPK_ENGINE_WINDOWS_WINDOWS_H

#include "engine/trajectory.h"
#include "engine/windows/flights.h"
#include "engine/windows/replay.h"
#include "engine/windows/timing.h"

struct spk_windows {
    /* The state, with that of the flights. The membranes are at the start of the present window. */
    struct spk_moment now;
    int64_t recent; /* spikes in the present period */
    struct spk_flights flights;

    struct spk_timing timing;
    bool plain; /* every neuron is replayed, even where its pulses could be added up */
    struct spk_share variables;
    double *units; /* [slices of the variables] */

    /* The present window. */
    struct spk_pulse_list outside;
    struct spk_inbox inbox;
    struct spk_walker *walkers; /* [rows] where a synapse has no delay */
    double *charges;            /* [rows] at its end, of the doubtful neurons */
    unsigned char *rests;       /* [rows] refractory throughout; only where notes are taken */
    double *scratch;
    size_t scratch_capacity;

    struct spk_emission *fresh; /* this rank's spikes since the last exchange */
    size_t fresh_count, fresh_capacity;
};

/* These are the trajectory's own functions, for such a network. */
void spk_windows_create(struct spk_trajectory *trajectory);
void spk_windows_free(struct spk_windows *windows);
struct spk_fields spk_windows_state(struct spk_windows *windows);
void spk_windows_start(struct spk_windows *windows);
void spk_windows_refresh(struct spk_trajectory *trajectory);
void spk_windows_begin(struct spk_trajectory *trajectory);
enum spk_halt spk_windows_advance(struct spk_trajectory *trajectory, int spikes, double until,
                                  struct spk_batch *batch);

/* Collective. Makes some neurons, or without `neurons` all, readable at a time on the clock within
 * the present window. Returns the time to read them at. */
double spk_windows_look(struct spk_trajectory *trajectory, const int *neurons, int count,
                        double time);

/* A time on the clock. One that is all but the start of a window is that. */
struct spk_moment spk_windows_moment(const struct spk_windows *windows, double time);

static inline double spk_windows_time(const struct spk_windows *windows, struct spk_moment moment)
{
    return (double)moment.window * windows->timing.window + moment.offset;
}

static inline bool spk_windows_ends_round(const struct spk_windows *windows)
{
    return windows->now.offset == 0 && windows->now.window % windows->timing.round == 0;
}

/* Parts of an advance. */

/* One pass over the present window. If it `keeps`, the membranes are at its end afterwards. Its
 * spikes between the replay's offsets go into the batch, unless that is NULL; those that the ranks
 * need not agree on wait among the fresh ones. Without `neurons`, it takes all of them. */
struct spk_pass {
    struct spk_replay replay;
    struct spk_batch *batch;
    bool keeps;
    const int *neurons;
    int count;
};

void spk_windows_pass(struct spk_trajectory *trajectory, struct spk_pass *pass);

/* The first half of that: takes the leaky neurons that surely do not fire to the window's end, if
 * the pass allows it, and fills the inbox for the others. */
void spk_windows_deliver(struct spk_trajectory *trajectory, struct spk_pass *pass);

/* Every rank calls this for every spike, in the order of time. Returns its slot. */
int32_t spk_windows_announce(struct spk_trajectory *trajectory, struct spk_emission spike,
                             struct spk_batch *batch);

static inline bool spk_windows_ran_away(const struct spk_windows *windows)
{
    return windows->recent > windows->timing.most_spikes;
}

/* The slot as a target sees it: see spk_trajectory_decouple. */
static inline int32_t spk_slot_for(const struct spk_trajectory *trajectory, int32_t slot,
                                   int32_t neuron, int32_t row)
{
    bool apart =
        trajectory->components && trajectory->row_components[row] != trajectory->components[neuron];
    return apart ? SPK_UNSHIFTED : slot;
}

#endif
