/* The targets of a neuron among one rank's neurons. A random graph is drawn anew at every call. It
 * is stored only where it cannot be drawn source by source, or where that would cost far more than
 * the pulses do: see spk_graph_bytes. */
#ifndef SPK_NETWORK_GRAPH_H
#define SPK_NETWORK_GRAPH_H

#include "kernels/kernels.h"
#include "network/share.h"

/* The targets of one source in one population, or in a fragmented network all of them. */
struct spk_fan {
    int population; /* then -1 */
    int count;
    const int32_t *rows;   /* rising, unless they have runs */
    double weight;         /* of all of them, if `weights` is NULL */
    const double *weights; /* of each */
};

/* All the targets of one source. The fans' rows follow each other in `rows`. */
struct spk_targets {
    int count;
    const int32_t *rows;
    int fan_count;
    const struct spk_fan *fans;
    /* In a network with windows, these follow each other too. The second is NULL without delays. */
    const double *weights;
    const int32_t *delays; /* classes */
    /* The same as runs, where they were drawn so. The arrays are then padded. */
    int run_count;
    const struct spk_run_of_delay *runs;
    const uint8_t *synapses; /* their kinds, where edges name any */
};

struct spk_graph;

/* The share must outlive the graph. */
struct spk_graph *spk_graph_create(const struct spk_share *share,
                                   const struct spk_kernels *kernels);
void spk_graph_free(struct spk_graph *graph);

/* A target's synapses without a delay are added up, unless the network is stepwise. Only in a
 * network with windows can a neuron be its own target: in any other, a pulse at the reset changes
 * nothing. The result is valid until the next call. */
struct spk_targets spk_graph_targets(struct spk_graph *graph, int source);

/* The same, but where there are runs the delays are not filled in. */
struct spk_targets spk_graph_runs(struct spk_graph *graph, int source);

/* As spk_graph_targets, but a target is repeated for each of its synapses with SPK_RULE_MULTIPLE.
 */
struct spk_targets spk_graph_synapses(struct spk_graph *graph, int source);

const struct spk_kernels *spk_graph_kernels(const struct spk_graph *graph);

/* What the ranks of a grid column store between them. */
double spk_graph_bytes(const struct spk_network *network);

static inline double spk_fan_weight(const struct spk_fan *fan, int index)
{
    return fan->weights ? fan->weights[index] : fan->weight;
}

#endif
