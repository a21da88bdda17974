/* The ranks' agreement on what happens next.
 *
 * A rank cannot know its next spike without the outside pulses before it. So it applies them on
 * trial, and takes back those that come after the event that is agreed on. */
#ifndef SPK_ENGINE_NEXT_EVENT_H
#define SPK_ENGINE_NEXT_EVENT_H

#include "engine/trajectory.h"

/* All doubles, which makes the MPI type plain. */
struct spk_next_event {
    double time;
    double neuron; /* -1 if no spike comes before that time */
    double gain;   /* from its tangent row to its delay */
    struct spk_payload payload;
};

/* Makes the trajectory's MPI type and operation. */
void spk_next_event_prepare(struct spk_trajectory *trajectory);

/* Finds the outside pulses from the present on, after a jump in time. */
void spk_next_event_seek(struct spk_trajectory *trajectory);

/* Collective. Replaces this rank's candidate by the earliest, with the lowest neuron among equals.
 */
void spk_next_event_merge(const struct spk_trajectory *trajectory, struct spk_next_event *next);

/* Collective. The first spike before `limit`; or else a time, no later than that, up to which there
 * is none. */
struct spk_next_event spk_next_event_agree(struct spk_trajectory *trajectory, double limit,
                                           const struct spk_watcher *watcher);

/* Must follow each agreement: makes it a time from the present up to the agreed one. */
void spk_next_event_reach(struct spk_trajectory *trajectory, double time);

/* Tells the queue of the first rows in trajectory->changed. */
static inline void spk_next_event_update(struct spk_trajectory *trajectory, int count)
{
    for (int i = 0; i < count; i++)
        if (trajectory->neurons.times[trajectory->changed[i]] < trajectory->queue.horizon)
            spk_queue_add(&trajectory->queue, trajectory->changed[i]);
}

#endif
