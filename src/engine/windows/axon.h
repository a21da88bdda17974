/* Some synapses of one source, sorted by their delays, in one block of memory. */
#ifndef SPK_ENGINE_WINDOWS_AXON_H
#define SPK_ENGINE_WINDOWS_AXON_H

#include "network/graph.h"

/* The synapses of one class. They keep their order. */
struct spk_branch {
    int32_t delay;
    int32_t first, count;
};

/* Free it with free(). */
struct spk_axon {
    size_t bytes;
    double *weights;
    int32_t *rows;
    uint8_t *synapses; /* may be NULL */
    /* After the last branch comes an empty one. That has the next delay of the source, or INT32_MAX
     * if there is none. */
    const struct spk_branch *next, *end;
    struct spk_branch branches[];
};

/* Of all the synapses, among so many classes. */
struct spk_axon *spk_axon_sort(struct spk_targets targets, int classes);

/* The same for a source's synapses, and faster where they are drawn in runs. */
struct spk_axon *spk_axon_of(struct spk_graph *graph, int source, int classes);

/* A copy of the branches from its `next` up to another. */
struct spk_axon *spk_axon_cut(const struct spk_axon *axon, const struct spk_branch *end);

#endif
