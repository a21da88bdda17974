/* Some synapses of one source, sorted by their delays, in one block of memory. */
#ifndef SPK_ENGINE_WINDOWS_PARCEL_H
#define SPK_ENGINE_WINDOWS_PARCEL_H

#include "network/graph.h"

/* The synapses of one class. They keep their order. */
struct spk_packet {
    int32_t delay;
    int32_t first, count;
};

/* Free it with free(). */
struct spk_parcel {
    size_t bytes;
    double *weights;
    int32_t *rows;
    /* After the last packet comes an empty one. That has the next delay of the source, or INT32_MAX
     * if there is none. */
    const struct spk_packet *next, *end;
    struct spk_packet packets[];
};

/* Of all the synapses, among so many classes. */
struct spk_parcel *spk_parcel_sort(struct spk_targets targets, int classes);

/* The same for a source's synapses, and faster where they are drawn in runs. */
struct spk_parcel *spk_parcel_of(struct spk_graph *graph, int source, int classes);

/* A copy of the packets from its `next` up to another. */
struct spk_parcel *spk_parcel_cut(const struct spk_parcel *parcel, const struct spk_packet *end);

#endif
