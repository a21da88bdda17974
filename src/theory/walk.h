/* One noisy neuron, stepped in time. A step is a kick, which carries the current and the white
 * noise, and then the exact motion under dx/dt = a x^2, with any pulses at their own times. That is
 * a splitting of second order which needs no threshold. Units are those of theory/. */
#ifndef SPK_THEORY_WALK_H
#define SPK_THEORY_WALK_H

#include <stdbool.h>

#include "base/random.h"
#include "theory/cell.h"

/* It must stay where it is. */
struct spk_walk {
    struct spk_cell cell; /* may be changed between steps */
    double step;
    double x, time;
    double until_pulse; /* in mean intervals between pulses */
    struct spk_stream stream;

    double *spikes; /* since they were last forgotten, by setting the count to 0 */
    size_t spike_count, spike_capacity;
    double log_slopes; /* summed over the pulses, if `sums_slopes` */
    bool sums_slopes;
};

/* Starts just after a spike, at `time`. */
void spk_walk_start(struct spk_walk *walk, const struct spk_cell *cell, double step, double time,
                    uint64_t seed, uint32_t neuron);
void spk_walk_free(struct spk_walk *walk);

/* Returns the part of the kick that is noise. */
double spk_walk_kick(struct spk_walk *walk);
void spk_walk_drift(struct spk_walk *walk, double duration);

/* A kick, and the drift of a whole step. */
static inline double spk_walk_step(struct spk_walk *walk)
{
    double noise = spk_walk_kick(walk);
    spk_walk_drift(walk, walk->step);
    return noise;
}

#endif
