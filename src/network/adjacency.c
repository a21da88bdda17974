#include "network/adjacency.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"

struct spk_adjacency spk_adjacency_of_motifs(const struct spk_share *share)
{
    const struct spk_network *network = share->network;
    const struct spk_population *population = &network->populations[network->motifs.population];
    const struct spk_slice *slice = &share->slices[network->motifs.population];
    struct spk_propensity *propensities = spk_alloc((size_t)population->size, sizeof *propensities);
    for (int i = 0; i < population->size; i++)
        propensities[i] = spk_motifs_propensity(&network->motifs, network->seed, i);
    struct spk_adjacency kept = {.start = spk_alloc((size_t)population->size + 1, sizeof(size_t))};
    int first = slice->first - population->first;
    size_t end = 0, capacity = 0;
    for (int source = 0; source < population->size; source++) {
        kept.rows =
            spk_reserve(kept.rows, &capacity, end + (size_t)slice->size + 1, sizeof *kept.rows);
        int count = spk_motifs_draw(&network->motifs, network->seed, propensities, source, first,
                                    first + slice->size, kept.rows + end);
        for (int e = 0; e < count; e++)
            kept.rows[end++] += slice->row - first;
        kept.start[source + 1] = end;
    }
    free(propensities);
    return kept;
}

/* Floyd's sample of a neuron's sources. `chosen` is all false before and after. */
static void draw_sources(const struct spk_network *network, int to, int from, int target,
                         bool *chosen, int32_t *sources)
{
    const struct spk_population *population = &network->populations[to];
    int count = spk_network_indegree(network, to, from),
        others = network->populations[from].size - (to == from);
    struct spk_words words =
        spk_words_start(network->seed, 0, (uint32_t)(target + population->silenced_neurons),
                        (uint32_t)spk_population_id(network, from) << 8 | SPK_RANDOM_INPUTS);
    for (int n = 0, last = others - count; n < count; n++, last++) {
        uint64_t range = (uint64_t)last + 1, low = spk_words_next(&words) * range >> 32;
        int pick = (int)((spk_words_next(&words) * range + low) >> 32);
        sources[n] = chosen[pick] ? last : pick;
        chosen[sources[n]] = true;
    }
    for (int n = 0; n < count; n++) {
        chosen[sources[n]] = false;
        sources[n] += to == from && sources[n] >= target - population->first;
    }
}

/* One pass counts each source's targets, and a second one lists them. */
struct spk_adjacency spk_adjacency_of_fixed_indegree(const struct spk_share *share, int to,
                                                     int from)
{
    const struct spk_slice *slice = &share->slices[to];
    int count = spk_network_indegree(share->network, to, from),
        size = share->network->populations[from].size;
    struct spk_adjacency kept = {
        .start = spk_alloc((size_t)size + 2, sizeof(size_t)),
        .rows = spk_alloc((size_t)count * (size_t)slice->size, sizeof(int32_t))};
    bool *chosen = spk_alloc((size_t)size, sizeof *chosen);
    int32_t *sources = spk_alloc((size_t)count, sizeof *sources);
    for (int listing = 0; listing < 2; listing++) {
        for (int i = 0; i < slice->size; i++) {
            draw_sources(share->network, to, from, slice->first + i, chosen, sources);
            for (int n = 0; n < count; n++)
                if (listing)
                    kept.rows[kept.start[sources[n] + 1]++] = slice->row + i;
                else
                    kept.start[sources[n] + 2]++;
        }
        for (int source = 0; !listing && source < size; source++)
            kept.start[source + 2] += kept.start[source + 1];
    }
    free(sources);
    free(chosen);
    return kept;
}

static int row_of_target(const struct spk_share *share, const struct spk_edge *edge)
{
    bool idle = edge->source == edge->target && !spk_network_has_windows(share->network);
    return idle ? -1 : spk_share_row(share, edge->target);
}

struct spk_adjacency spk_adjacency_of_edges(const struct spk_share *share)
{
    const struct spk_network *network = share->network;
    size_t count = 0;
    bool named = false;
    for (size_t e = 0; e < network->edge_count; e++) {
        count += row_of_target(share, &network->edges[e]) >= 0;
        named |= network->edges[e].synapse > 0;
    }
    struct spk_adjacency kept = {spk_alloc((size_t)network->neurons + 1, sizeof(size_t)),
                                 spk_alloc(count, sizeof(int32_t)),
                                 spk_alloc(count, sizeof(double)),
                                 network->delays.count ? spk_alloc(count, sizeof(int32_t)) : NULL,
                                 named ? spk_alloc(count, sizeof(uint8_t)) : NULL};
    count = 0;
    for (size_t e = 0; e < network->edge_count; e++) {
        const struct spk_edge *edge = &network->edges[e];
        int row = row_of_target(share, edge);
        if (row < 0)
            continue;
        kept.start[edge->source + 1]++;
        kept.rows[count] = row;
        if (kept.delays)
            kept.delays[count] = spk_delays_class(&network->delays, edge->delay_ms);
        if (named)
            kept.synapses[count] = edge->synapse;
        kept.weights[count++] = edge->weight;
    }
    for (int source = 0; source < network->neurons; source++)
        kept.start[source + 1] += kept.start[source];
    return kept;
}

void spk_adjacency_free(const struct spk_adjacency *adjacency)
{
    free(adjacency->start);
    free(adjacency->rows);
    free(adjacency->weights);
    free(adjacency->delays);
    free(adjacency->synapses);
}
