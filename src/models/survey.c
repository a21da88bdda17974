/* What follows from the parameters of a leaky network's neurons. */
#include "network/network.h"

static bool takes_pulses(const struct spk_network *network, int s, int neuron)
{
    return spk_neuron_parameter(network, s, neuron, SPK_OWN_TAU_SYN_MS) == 0;
}

/* The first neuron of a population that takes pulses in its voltage, or that does not; else -1. */
static int find_neuron(const struct spk_network *network, int s, bool pulses)
{
    const struct spk_population *population = &network->populations[s];
    for (int i = 0; i < (network->own[SPK_OWN_TAU_SYN_MS] ? population->size : 1); i++)
        if (takes_pulses(network, s, population->first + i) == pulses)
            return population->first + i;
    return -1;
}

static bool is_kicked(const struct spk_network *network, int neuron, double weight)
{
    return weight > 0 && takes_pulses(network, spk_network_population_of(network, neuron), neuron);
}

int spk_network_find_kicked(const struct spk_network *network, bool at_once)
{
    for (size_t e = 0; e < network->edge_count; e++) {
        const struct spk_edge *edge = &network->edges[e];
        if (!(at_once && edge->delay_ms > 0) && is_kicked(network, edge->target, edge->weight))
            return edge->target;
    }
    for (int to = 0; spk_network_is_random(network) && to < network->count; to++) {
        int neuron = find_neuron(network, to, true);
        for (int from = 0, pair = to * network->count; neuron >= 0 && from < network->count;
             from++, pair++)
            if (network->weight[pair] > 0 && spk_network_reach(network, to, from) > 0 &&
                !(at_once && network->delay_ms && network->delay_ms[pair] > 0))
                return neuron;
    }
    return -1;
}

static bool is_kicked_from_outside(const struct spk_network *network)
{
    for (size_t i = 0; i < network->pulses.count; i++)
        if (is_kicked(network, network->pulses.items[i].neuron, network->pulses.items[i].value))
            return true;
    for (int neuron = 0; neuron < network->neurons; neuron++) {
        int s = spk_network_population_of(network, neuron);
        if (spk_neuron_poisson_hz(network, s, neuron) > 0 &&
            is_kicked(network, neuron,
                      spk_neuron_parameter(network, s, neuron, SPK_OWN_POISSON_WEIGHT)))
            return true;
    }
    return false;
}

int spk_network_rows(const struct spk_network *network)
{
    int rows = network->neurons;
    for (int s = 0; s < network->count; s++)
        rows += network->populations[s].has_charges ? network->populations[s].size : 0;
    return rows;
}

void spk_network_survey(struct spk_network *network)
{
    network->charges = 0;
    network->erasing = spk_network_find_kicked(network, false) >= 0;
    for (int s = 0; s < network->count; s++) {
        struct spk_population *population = &network->populations[s];
        int each = network->own[SPK_OWN_TAU_SYN_MS] ? 1 : population->size;
        population->has_charges = find_neuron(network, s, false) >= 0;
        for (int i = 0; i < population->size; i += each)
            network->charges += takes_pulses(network, s, population->first + i) ? 0 : each;
    }
    if (network->charges < network->neurons)
        network->erasing |= is_kicked_from_outside(network);
}

double spk_network_least(const struct spk_network *network, enum spk_own parameter)
{
    double least = INFINITY;
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        for (int i = 0; i < (network->own[parameter] ? population->size : 1); i++) {
            double value = spk_neuron_parameter(network, s, population->first + i, parameter);
            least = value > 0 ? fmin(least, value) : least;
        }
    }
    return least;
}
