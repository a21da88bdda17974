/* The neutral exponents. A component has one if it can be shifted in time on its own: it goes on
 * firing, and no input to it lasts, from outside or from another component. */
#ifndef SPK_ENGINE_NEUTRAL_H
#define SPK_ENGINE_NEUTRAL_H

#include "engine/trajectory.h"
#include "network/components.h"

/* Passing input may leave a component's exponent at zero, or not. Only the run can tell. */
struct spk_neutral {
    int64_t least, most;
};

/* Collective over a grid column. `presence` has an entry for every neuron, and the components are
 * those of the lasting ones. Without `of_neuron` these are all one. The measurement has lasted for
 * `duration`. */
struct spk_neutral spk_neutral_count(const struct spk_components *components,
                                     const struct spk_trajectory *trajectory,
                                     const unsigned char *presence, double duration);

/* Whether input from outside goes on through a measurement, at any neuron. */
bool spk_input_lasts(const struct spk_network *network, double duration);

/* Events last if they reach into the second half of a measurement, and spread over a good part of
 * it. */
static inline bool spk_events_last(double first, double last, double duration)
{
    return last > duration / 2 && last - first > duration / 8;
}

#endif
