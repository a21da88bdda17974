/* A network as the user describes it: populations, and either random projections or edges. */
#ifndef SPK_MODEL_NETWORK_H
#define SPK_MODEL_NETWORK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "model/motifs.h"
#include "model/neuron.h"

enum {
    SPK_MAX_NEURONS = 1000000000,
    SPK_MAX_POPULATIONS = 1024,
};

/* Neurons count from 0, population after population. */
struct spk_population {
    char *name;
    int first, size;
    double rapidness;
    double tau_ms;
    double current; /* as given; NaN if not */
    double rate_hz; /* wanted; NaN if not given */
};

struct spk_edge {
    int32_t source, target;
    double weight;
};

struct spk_network {
    int neurons;
    int count;
    struct spk_population *populations;
    const struct spk_neuron_model *model; /* of all its neurons */

    /* A random graph: matrices at [target * count + source]. NULL if there are edges instead. */
    double *probability, *weight;
    uint64_t seed;
    struct spk_motifs motifs;

    /* Sorted by source, then target, each pair once. */
    struct spk_edge *edges;
    size_t edge_count;
};

void spk_network_free(struct spk_network *network);

static inline bool spk_network_is_random(const struct spk_network *network)
{
    return network->probability != NULL;
}

int spk_network_population_of(const struct spk_network *network, int neuron);

/* Targets per neuron: expected for a random graph, counted for edges. With `rates`, one for each
 * population, it is the mean over spikes in place of the mean over neurons. */
double spk_network_fan_out(const struct spk_network *network, const double *rates);

/* The longest membrane time constant, in s. */
double spk_network_slowest_tau(const struct spk_network *network);

#endif
