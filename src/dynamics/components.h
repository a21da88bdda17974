/* The strongly connected components of the graph: the largest sets of neurons that all reach each
 * other. A synapse of weight 0 does not count. */
#ifndef SPK_DYNAMICS_COMPONENTS_H
#define SPK_DYNAMICS_COMPONENTS_H

#include "dynamics/trajectory.h"

struct spk_components {
    int count;
    /* Those without input from another. */
    int sources;
    int32_t *of_neuron; /* NULL if there is only one */
};

/* Whether the graph is random, and so dense that a second component is too unlikely to look for. */
bool spk_components_surely_one(const struct spk_network *network);

/* Collective. Rank 0 walks through the whole graph, twice at most, unless there is surely one. */
struct spk_components spk_components_find(const struct spk_trajectory *trajectory, MPI_Comm comm);
void spk_components_free(struct spk_components *components);

/* Collective over a grid column. A component has a neutral exponent if it can be shifted in time on
 * its own: it goes on firing, and has no input from outside or from another that does. A neuron
 * below rheobase goes on firing if its last spike, in `last_spikes` by row, came after `since`. */
int spk_components_count_neutral(const struct spk_components *components,
                                 const struct spk_trajectory *trajectory, const double *last_spikes,
                                 double since);

#endif
