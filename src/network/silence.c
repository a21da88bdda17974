/* A network without some of its populations. */
#include "network/network.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* Fills in each intact population's new place, or -1. */
static void keep_populations(struct spk_network *network, const bool *silenced, int *places)
{
    const struct spk_network *intact = network->intact;
    network->populations = spk_alloc((size_t)intact->count, sizeof *network->populations);
    network->count = network->neurons = 0;
    for (int id = 0; id < intact->count; id++) {
        places[id] = silenced[id] ? -1 : network->count;
        if (silenced[id])
            continue;
        struct spk_population population = intact->populations[id];
        population.name = spk_format("%s", population.name);
        population.silenced_populations = id - network->count;
        population.silenced_neurons = population.first - network->neurons;
        population.first = network->neurons;
        network->neurons += population.size;
        network->populations[network->count++] = population;
    }
}

static void *keep_matrix(const struct spk_network *network, const void *intact, size_t size)
{
    if (!intact)
        return NULL;
    int count = network->count;
    char *kept = spk_alloc((size_t)count * (size_t)count, size);
    for (int pair = 0; pair < count * count; pair++) {
        int from = spk_population_id(network, pair / count) * network->intact->count +
                   spk_population_id(network, pair % count);
        memcpy(kept + (size_t)pair * size, (const char *)intact + (size_t)from * size, size);
    }
    return kept;
}

static int new_number(const struct spk_network *network, const int *places, int id)
{
    int s = places[spk_network_population_of(network->intact, id)];
    return s < 0 ? -1 : id - network->populations[s].silenced_neurons;
}

static void keep_edges(struct spk_network *network, const int *places)
{
    const struct spk_network *intact = network->intact;
    network->edges = spk_alloc(intact->edge_count, sizeof *network->edges);
    network->edge_count = 0;
    for (size_t e = 0; e < intact->edge_count; e++) {
        struct spk_edge edge = intact->edges[e];
        edge.source = new_number(network, places, edge.source);
        edge.target = new_number(network, places, edge.target);
        if (edge.source >= 0 && edge.target >= 0)
            network->edges[network->edge_count++] = edge;
    }
}

static struct spk_stimuli keep_stimuli(const struct spk_network *network, const int *places,
                                       struct spk_stimuli intact)
{
    struct spk_stimuli kept = {spk_alloc(intact.count, sizeof *kept.items), 0};
    for (size_t i = 0; i < intact.count; i++) {
        struct spk_stimulus stimulus = intact.items[i];
        int32_t *target = stimulus.neuron < 0 ? &stimulus.population : &stimulus.neuron;
        *target = stimulus.neuron < 0 ? places[*target] : new_number(network, places, *target);
        if (*target >= 0)
            kept.items[kept.count++] = stimulus;
    }
    return kept;
}

void spk_network_silence(struct spk_network *network, const bool *silenced)
{
    struct spk_network *intact = spk_alloc(1, sizeof *intact);
    int *places = spk_alloc((size_t)network->count, sizeof *places);
    *intact = *network;
    network->intact = intact;
    keep_populations(network, silenced, places);
    network->probability = keep_matrix(network, intact->probability, sizeof(double));
    network->weight = keep_matrix(network, intact->weight, sizeof(double));
    network->delay_ms = keep_matrix(network, intact->delay_ms, sizeof(double));
    network->synapse = keep_matrix(network, intact->synapse, sizeof(uint8_t));
    keep_edges(network, places);
    network->pulses = keep_stimuli(network, places, intact->pulses);
    network->steps = keep_stimuli(network, places, intact->steps);
    network->spikes = keep_stimuli(network, places, intact->spikes);
    if (silenced[intact->motifs.population])
        network->motifs = (struct spk_motifs){0};
    else
        network->motifs.population = places[intact->motifs.population];
    free(places);
}
