/* The targets of a neuron among one rank's neurons. A random graph is drawn anew at every call
 * and never stored, but for a projection with motifs. */
#ifndef SPK_DYNAMICS_GRAPH_H
#define SPK_DYNAMICS_GRAPH_H

#include "kernels/kernels.h"
#include "model/share.h"

/* The targets of one source in one population. */
struct spk_fan {
    int population;
    int count;
    const int32_t *rows;   /* rising */
    double weight;         /* of all of them, if `weights` is NULL */
    const double *weights; /* of each */
};

/* All the targets of one source. The fans' rows follow each other in `rows`. */
struct spk_targets {
    int count;
    const int32_t *rows;
    int fan_count;
    const struct spk_fan *fans;
};

struct spk_graph;

/* The share must outlive the graph. */
struct spk_graph *spk_graph_create(const struct spk_share *share,
                                   const struct spk_kernels *kernels);
void spk_graph_free(struct spk_graph *graph);

/* The result is valid until the next call. */
struct spk_targets spk_graph_targets(struct spk_graph *graph, int source);

static inline double spk_fan_weight(const struct spk_fan *fan, int index)
{
    return fan->weights ? fan->weights[index] : fan->weight;
}

#endif
