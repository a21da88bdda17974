/* The strongly connected components of the synapses that carry spikes: the largest sets of neurons
 * that all reach each other through them. */
#ifndef SPK_NETWORK_COMPONENTS_H
#define SPK_NETWORK_COMPONENTS_H

#include "network/graph.h"

/* How far a source of input takes part in a run. */
enum spk_presence {
    SPK_ABSENT,
    SPK_PASSING, /* for a while, or a few times */
    SPK_LASTING,
};

/* Starts as {0}. */
struct spk_components {
    int count;
    int firing; /* of them, those of lasting neurons; any other neuron is one by itself */
    int32_t *of_neuron;
    unsigned char *inputs; /* [count] the greatest presence among the other neurons that reach it */
};

/* Whether the graph is random, and so dense that a second component is too unlikely to look for.
 * Only `counts` neurons of each population take part; NULL stands for all. */
bool spk_components_surely_one(const struct spk_network *network, const double *counts);

/* Collective. The components are those of the synapses of the lasting neurons; `presence` has an
 * entry for every neuron, and the graph is that of the share. Rank 0 walks through those synapses,
 * twice at most. */
void spk_components_find(struct spk_components *components, const struct spk_share *share,
                         struct spk_graph *graph, const unsigned char *presence, MPI_Comm comm);
void spk_components_free(struct spk_components *components);

#endif
