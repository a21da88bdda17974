/* What follows for a network from the models and the parameters of its neurons. */
#ifndef SPK_MODELS_SURVEY_H
#define SPK_MODELS_SURVEY_H

#include "models/model.h"

/* Call once a network is complete. */
void spk_network_survey(struct spk_network *network);

/* A neuron that the pulses of a synapse can kick over its threshold, or with `at_once` those of one
 * without a delay; -1 if there is none. */
int spk_network_find_kicked(const struct spk_network *network, bool at_once);

static inline bool spk_neuron_is_source(const struct spk_network *network, int neuron)
{
    return network->sources > 0 &&
           network->populations[spk_network_population_of(network, neuron)].model->is_source;
}

/* The place of a variable among a neuron's; -1 if it has none with that symbol. */
int spk_variable_of(const struct spk_network *network, int neuron, const char *symbol);

/* The shortest time constant of any variable after a neuron's first, in s; infinite if none. */
double spk_network_fastest(const struct spk_network *network);

/* Deals out the rows of the tangent vectors: the first variables of all neurons, in the rows that
 * they have in `neurons`, then the second ones of the populations that have them, and so on. */
void spk_share_of_variables(struct spk_share *share, const struct spk_share *neurons);

/* Of a rank's neurons: the sum of the squares of each one's entries in a vector with those rows. */
void spk_square_by_neuron(const struct spk_share *neurons, const double *entries, double *squares);

#endif
