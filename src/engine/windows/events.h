/* What happens to a group of neurons at their cursors, and what it does to their perturbations.
 *
 * There is one rule for all events. If one is shifted by dt, with the velocities f- before it and
 * f+ after, and its jump has the derivative R, then
 *
 *     dx+ = R (dx- + f- dt) - f+ dt.
 *
 * A pulse has the shift of its spike. Where the state crosses a surface with the normal n, at the
 * threshold or at the end of a refractory time, dt = -(n dx-) / (n f-). */
#ifndef SPK_ENGINE_WINDOWS_EVENTS_H
#define SPK_ENGINE_WINDOWS_EVENTS_H

#include "engine/windows/replay.h"

/* Each goes on to a later offset, without an event on the way. */
void spk_events_glide(struct spk_replay *replay, const struct spk_cursors *cursors,
                      const double *offsets);

/* Their refractory times end. */
void spk_events_release(struct spk_replay *replay, const struct spk_cursors *cursors);

/* One pulse each. `kicked` is as in struct spk_model. */
void spk_events_pulse(struct spk_replay *replay, const struct spk_cursors *cursors,
                      const double *weights, const int32_t *slots, bool *kicked);

/* A neuron that fires alone may have pulses of its own, without a delay. */
void spk_events_fire(struct spk_replay *replay, const struct spk_cursors *cursors, int own_count,
                     const double *own_weights);

/* At the end of the window: takes the last notes. */
void spk_events_close(struct spk_replay *replay, const struct spk_cursors *cursors);

#endif
