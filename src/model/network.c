#include "model/network.h"

#include <math.h>
#include <stdlib.h>

void spk_network_free(struct spk_network *network)
{
    for (int s = 0; s < network->count; s++)
        free(network->populations[s].name);
    free(network->populations);
    free(network->probability);
    free(network->weight);
    free(network->edges);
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

double spk_network_fan_out(const struct spk_network *network, const double *rates)
{
    const struct spk_population *populations = network->populations;
    double events = 0, spikes = 0;
    size_t edge = 0;
    for (int s = 0; s < network->count; s++) {
        double synapses = 0;
        for (int t = 0; spk_network_is_random(network) && t < network->count; t++)
            synapses += network->probability[t * network->count + s] * populations[s].size *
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

double spk_network_slowest_tau(const struct spk_network *network)
{
    double tau_ms = 0;
    for (int s = 0; s < network->count; s++)
        tau_ms = fmax(tau_ms, network->populations[s].tau_ms);
    return tau_ms / 1000;
}
