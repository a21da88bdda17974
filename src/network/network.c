#include "network/network.h"

#include <stdio.h>
#include <stdlib.h>

/* Fewer populations, or more targets in each, are worth a call of the pulse kernel each. */
enum {
    LEAST_SCATTERED = 16,
    MOST_SCATTERED_TARGETS = 12,
};

/* All but what a network shares with its intact one. */
static void free_own_parts(const struct spk_network *network)
{
    for (int s = 0; s < network->count; s++)
        free(network->populations[s].name);
    free(network->populations);
    free(network->probability);
    free(network->weight);
    free(network->delay_ms);
    free(network->synapse);
    free(network->edges);
    free(network->spikes.items);
    free(network->pulses.items);
    free(network->steps.items);
}

void spk_network_free(struct spk_network *network)
{
    free_own_parts(network);
    if (network->intact)
        free_own_parts(network->intact);
    free(network->intact);
    for (int p = 0; p < SPK_MOST_PARAMETERS; p++)
        free(network->own[p]);
    free(network->names);
    free(network->signals.values);
    free(network->signals.start);
    free(network->signals.gains);
    free(network->delays.ms);
    *network = (struct spk_network){0};
}

int spk_network_population_of(const struct spk_network *network, int neuron)
{
    int low = 0, high = network->count - 1;
    while (low < high) {
        int middle = (low + high + 1) / 2;
        if (network->populations[middle].first <= neuron)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

int spk_neuron_id(const struct spk_network *network, int neuron)
{
    if (!network->intact)
        return neuron;
    return neuron +
           network->populations[spk_network_population_of(network, neuron)].silenced_neurons;
}

int spk_neuron_with_id(const struct spk_network *network, int id)
{
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        int neuron = id - population->silenced_neurons;
        if (neuron >= population->first && neuron < population->first + population->size)
            return neuron;
    }
    return -1;
}

const char *spk_neuron_name(const struct spk_network *network, int neuron, struct spk_word *spare)
{
    if (network->names)
        return network->names[spk_neuron_id(network, neuron)];
    snprintf(spare->text, sizeof spare->text, "%d", spk_neuron_id(network, neuron));
    return spare->text;
}

double spk_network_poisson_hz(const struct spk_network *network)
{
    bool alike = !network->own[SPK_OWN_POISSON_HZ] && !network->own[SPK_OWN_POISSON_WEIGHT];
    double total = 0;
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        int each = alike ? population->size : 1;
        for (int i = 0; i < population->size; i += each)
            total += each * spk_neuron_poisson_hz(network, s, population->first + i);
    }
    return total;
}

bool spk_network_has_noise(const struct spk_network *network)
{
    for (int s = 0; s < network->count; s++)
        for (int i = 0; i < (network->own[SPK_OWN_NOISE_SD] ? network->populations[s].size : 1);
             i++)
            if (spk_neuron_noise_sd(network, s, network->populations[s].first + i) > 0)
                return true;
    return false;
}

bool spk_network_is_driven(const struct spk_network *network)
{
    for (int s = 0; s < network->count; s++)
        if (network->populations[s].character.follows_time)
            return true;
    return network->pulses.count > 0 || network->steps.count > 0 || network->sources > 0 ||
           spk_network_is_modulated(network) || spk_network_poisson_hz(network) > 0;
}

bool spk_network_has_like_neurons(const struct spk_network *network)
{
    for (int s = 0; s < network->count; s++)
        if (network->populations[s].current_sd > 0)
            return false;
    for (int p = SPK_COMMON_PARAMETERS; p < SPK_MOST_PARAMETERS; p++)
        if (network->own[p])
            return false;
    return !network->own[SPK_OWN_TAU_MS] && !network->own[SPK_OWN_CURRENT];
}

int spk_network_indegree(const struct spk_network *network, int to, int from)
{
    int size = network->populations[from].size;
    return (int)fmin(rint(network->probability[to * network->count + from] * size),
                     size - (to == from));
}

double spk_network_reach(const struct spk_network *network, int to, int from)
{
    if (network->rule != SPK_RULE_FIXED_INDEGREE)
        return network->probability[to * network->count + from];
    return spk_network_indegree(network, to, from) /
           fmax(1, network->populations[from].size - (to == from));
}

double spk_network_fan_out(const struct spk_network *network, const double *rates)
{
    const struct spk_population *populations = network->populations;
    double events = 0, spikes = 0;
    size_t edge = 0;
    for (int s = 0; s < network->count; s++) {
        double synapses = 0;
        for (int t = 0; spk_network_is_random(network) && t < network->count; t++)
            synapses += spk_network_reach(network, t, s) * populations[s].size *
                        (populations[t].size - (s == t));
        int end = populations[s].first + populations[s].size;
        for (; edge < network->edge_count && network->edges[edge].source < end; edge++)
            synapses++;
        double rate = rates ? rates[s] : 1;
        events += rate * synapses;
        spikes += rate * populations[s].size;
    }
    return spikes > 0 ? events / spikes : 0;
}

bool spk_network_is_fragmented(const struct spk_network *network)
{
    if (network->count < LEAST_SCATTERED)
        return false;
    double projections = spk_network_is_random(network) ? 0 : network->count;
    for (int pair = 0; network->probability && pair < network->count * network->count; pair++)
        if (network->probability[pair] > 0)
            projections +=
                (double)network->populations[pair % network->count].size / network->neurons;
    return projections >= LEAST_SCATTERED &&
           spk_network_fan_out(network, NULL) < MOST_SCATTERED_TARGETS * projections;
}

double spk_network_slowest_tau(const struct spk_network *network)
{
    double tau_ms = 0;
    for (int s = 0; s < network->count; s++)
        tau_ms = fmax(tau_ms, network->populations[s].tau_ms);
    return tau_ms / 1000;
}

int spk_network_rows(const struct spk_network *network)
{
    int rows = 0;
    for (int s = 0; s < network->count; s++)
        rows += network->populations[s].variables * network->populations[s].size;
    return rows;
}

void spk_neuron_parameters(const struct spk_network *network, int s, int neuron,
                           double parameters[SPK_MOST_PARAMETERS])
{
    for (int p = 0; p < SPK_MOST_PARAMETERS; p++)
        parameters[p] = spk_neuron_parameter(network, s, neuron, p);
}

double spk_network_least(const struct spk_network *network, int parameter)
{
    double least = INFINITY;
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        for (int i = 0; i < (network->own[parameter] ? population->size : 1); i++)
            least = fmin(least, spk_neuron_parameter(network, s, population->first + i, parameter));
    }
    return least;
}
