/* Stored targets, by source. These are the projections that cannot be drawn source by source. */
#ifndef SPK_NETWORK_ADJACENCY_H
#define SPK_NETWORK_ADJACENCY_H

#include "network/share.h"

struct spk_adjacency {
    size_t *start;     /* [sources + 1] */
    int32_t *rows;     /* rising for each source */
    double *weights;   /* may be NULL */
    int32_t *delays;   /* classes; may be NULL */
    uint8_t *synapses; /* kinds; may be NULL */
};

/* Without weights. The sources count within their population. */
struct spk_adjacency spk_adjacency_of_motifs(const struct spk_share *share);
struct spk_adjacency spk_adjacency_of_fixed_indegree(const struct spk_share *share, int to,
                                                     int from);

/* Those of network.edges, for all neurons. */
struct spk_adjacency spk_adjacency_of_edges(const struct spk_share *share);

void spk_adjacency_free(const struct spk_adjacency *adjacency);

#endif
