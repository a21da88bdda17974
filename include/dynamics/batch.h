/* A log of consecutive spikes and of the pulses that they sent to this rank's neurons: all that
 * the tangent system and the statistics learn of the trajectory. */
#ifndef SPK_DYNAMICS_BATCH_H
#define SPK_DYNAMICS_BATCH_H

#include <stddef.h>
#include <stdint.h>

struct spk_spike {
    double time; /* in s, on the trajectory's clock */
    int neuron;
    int row;      /* -1 if another rank holds the neuron */
    size_t first; /* of its pulses */
    int pulses;
};

/* Starts as {0}. A pulse changes a perturbation of the firing times by
 * target = slope * target + (1 - slope) * source. */
struct spk_batch {
    int count;
    struct spk_spike *spikes;
    size_t pulses;
    int32_t *targets; /* rows, rising within a spike */
    double *slopes;   /* padded */
    size_t spike_capacity, pulse_capacity;
};

void spk_batch_free(struct spk_batch *batch);

/* Appends a spike. The caller fills in its targets and slopes. */
struct spk_spike *spk_batch_add(struct spk_batch *batch, double time, int neuron, int row,
                                int pulses);

/* Drops the first `count` spikes. */
void spk_batch_drop(struct spk_batch *batch, int count);

/* The first `count` spikes, as a view that is not freed. */
struct spk_batch spk_batch_head(const struct spk_batch *batch, int count);

#endif
