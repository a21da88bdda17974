/* The trajectory of a network with delays, or with neurons that have no fast form. It goes window
 * by window, and the times within a window stay exact.
 *
 * No delay is shorter than a cycle of windows. Within a cycle the neurons are therefore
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
    struct spk_membranes membranes;
    struct spk_share variables;
    double *units; /* [slices of the variables] */

    /* The present window. */
    struct spk_pulse_list outside;
    struct spk_inbox inbox;
    /* For one group, or for all rows where a synapse has no delay. */
    struct spk_cursor *cursors;
    double *pending;
    struct spk_held held;   /* refractory throughout, and taken through it with the sums */
    unsigned char *is_held; /* [rows] */
    double *scratch;        /* of a replay */
    double *terms;          /* for pulses */
    size_t term_capacity;

    struct spk_emission *fresh; /* this rank's spikes since the last exchange */
    size_t fresh_count, fresh_capacity;
};

/* Its parts of struct spk_engine. */
enum spk_halt spk_windows_advance(struct spk_trajectory *trajectory, struct spk_goal goal,
                                  const struct spk_watcher *watcher, struct spk_batch *batch);
void spk_windows_jacobian(struct spk_jacobian *jacobian, const struct spk_batch *batch);
void spk_windows_read_point(const struct spk_trajectory *trajectory, struct spk_point *point);
void spk_windows_subtract(const struct spk_trajectory *trajectory, const struct spk_point *point,
                          double *difference);
void spk_windows_displace(struct spk_trajectory *trajectory, const struct spk_point *present,
                          const double *difference, int size);
struct spk_batching spk_windows_batching(const struct spk_network *network,
                                         const struct spk_layout *layout);
struct spk_needs spk_windows_needs(const struct spk_network *network,
                                   const struct spk_demand *demand);

/* A time on the clock. One that is all but the start of a window is that. */
struct spk_moment spk_windows_moment(const struct spk_windows *windows, double time);

static inline double spk_windows_time(const struct spk_windows *windows, struct spk_moment moment)
{
    return (double)moment.window * windows->timing.window + moment.offset;
}

static inline bool spk_windows_ends_cycle(const struct spk_windows *windows)
{
    return windows->now.offset == 0 && windows->now.window % windows->timing.cycle == 0;
}

/* Makes the trajectory's clock read the present. */
static inline void spk_windows_set_clock(struct spk_trajectory *trajectory)
{
    struct spk_moment now = trajectory->windows->now;
    trajectory->origin = spk_windows_time(trajectory->windows, (struct spk_moment){now.window, 0});
    trajectory->now = now.offset;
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

/* The first half of that: takes the neurons that surely do not fire to the window's end, if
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
