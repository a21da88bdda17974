/* Draws the targets of a source in a random graph, projection by projection. */
#ifndef SPK_NETWORK_PROJECTIONS_H
#define SPK_NETWORK_PROJECTIONS_H

#include "network/graph.h"
#include "network/synapses.h"

struct spk_projections;

struct spk_projections *spk_projections_create(const struct spk_share *share,
                                               const struct spk_kernels *kernels);
void spk_projections_free(struct spk_projections *projections);

/* As spk_graph_targets, spk_graph_runs and spk_graph_synapses. */
enum spk_listing {
    SPK_SUMS,
    SPK_RUNS,
    SPK_SYNAPSES,
};

/* With a fan for each population. */
struct spk_targets spk_projections_draw(struct spk_projections *projections, int source,
                                        enum spk_listing listing);

#endif
