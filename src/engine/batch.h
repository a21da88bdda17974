/* A log of consecutive spikes and of the pulses that they sent to this rank's neurons: all that
 * the tangent system and the statistics learn of the trajectory. */
#ifndef SPK_ENGINE_BATCH_H
#define SPK_ENGINE_BATCH_H

#include <stddef.h>
#include <stdint.h>

#include "engine/windows/journal.h"

/* Where perturbations also change between spikes, the log has entries for that too. They pass for
 * spikes of neuron 0 whose couplings are all 0. */
struct spk_spike {
    double time; /* in s, on the trajectory's clock */
    int neuron;
    int row;      /* -1 if another rank holds the neuron */
    size_t first; /* of its pulses */
    int pulses;
    bool is_flow;  /* such an entry */
    bool is_given; /* its neuron is a source */
    double gain;   /* of the spike engine: from its neuron's row to its delay in s */
};

/* Starts as {0}. To the tangent vectors each pulse is an event: see struct spk_events. */
struct spk_batch {
    int count;
    struct spk_spike *spikes;
    size_t pulses;
    int32_t *targets;  /* rows, rising within a spike */
    double *slopes;    /* padded */
    double *couplings; /* may be NULL */
    size_t spike_capacity, pulse_capacity;
    /* In a network with windows the spikes have no pulses, and this stands in their place. */
    struct spk_journal journal;
};

void spk_batch_free(struct spk_batch *batch);

/* Appends a spike. The caller fills in its targets and slopes, and its couplings if it is
 * `coupled`. All spikes of a batch are, or none. */
struct spk_spike *spk_batch_add(struct spk_batch *batch, struct spk_spike spike, bool coupled);

static inline struct spk_events spk_batch_events(const struct spk_batch *batch, int s)
{
    const struct spk_spike *spike = &batch->spikes[s];
    return (struct spk_events){spike->pulses, spike->row, batch->targets + spike->first,
                               batch->slopes + spike->first,
                               batch->couplings ? batch->couplings + spike->first : NULL};
}

/* The source of a spike's events, counted among the rows of all ranks. */
static inline int spk_batch_source(const struct spk_batch *batch, int s)
{
    return batch->spikes[s].neuron;
}

/* Without the entries for the flow. The spikes of sources count apart. */
struct spk_tally {
    int spikes, given;
    size_t pulses;
};

struct spk_tally spk_batch_tally(const struct spk_batch *batch, int first, int end);

/* Drops the first `count` spikes, and the whole journal. */
void spk_batch_drop(struct spk_batch *batch, int count);

/* The first `count` spikes, as a view that is not freed. */
struct spk_batch spk_batch_head(const struct spk_batch *batch, int count);

#endif
