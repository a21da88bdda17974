/* What happens to a group of neurons at their cursors, and what it does to their perturbations.
 *
 * There is one rule for all events. If one is shifted by dt, with the velocities f- before it and
 * f+ after, and its jump has the derivative R, then
 *
 *     dx+ = R (dx- + f- dt) - f+ dt.
 *
 * A pulse has the shift of its spike. Where the state crosses a surface with the normal n, at the
 * threshold or at the end of a refractory time, dt = -(n dx-) / (n f-). A jump or a surface that
 * moves with the time adds its drift to R f- or n f-. */
#ifndef SPK_ENGINE_WINDOWS_EVENTS_H
#define SPK_ENGINE_WINDOWS_EVENTS_H

#include "engine/windows/replay.h"

/* Each goes on to a later offset, without an event on the way. */
void spk_events_glide(struct spk_replay *replay, const struct spk_cursors *cursors,
                      const double *offsets);

/* Follows the perturbations of sleepers over times from their offsets on, as far as that has not
 * been done. Their states stay as they are. */
void spk_events_follow(struct spk_replay *replay, const struct spk_cursors *cursors,
                       const double *times);

/* Their refractory times end. */
void spk_events_release(struct spk_replay *replay, const struct spk_cursors *cursors);

/* One pulse each. `kicked` is as in struct spk_model. */
void spk_events_pulse(struct spk_replay *replay, const struct spk_cursors *cursors,
                      const struct spk_arrival *const *pulses, bool *kicked);

static inline int spk_kind_of(const struct spk_group *group, const struct spk_arrival *pulse)
{
    return pulse->synapse > 0 ? pulse->synapse - 1 : group->kinds[pulse->weight < 0];
}

/* A neuron that fires alone may have pulses of its own, without a delay. One that is still
 * refractory fires at its release. What the spikes carry is then among the replay's extras. */
void spk_events_fire(struct spk_replay *replay, const struct spk_cursors *cursors, int own_count,
                     const double *own_weights);

/* At the end of the window: takes the last notes, of one neuron or of a group. */
void spk_events_note(struct spk_replay *replay, struct spk_cursor *cursor, int32_t row);
void spk_events_close(struct spk_replay *replay, const struct spk_cursors *cursors);

#endif
