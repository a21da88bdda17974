#include "network/graph.h"

#include <stdlib.h>

#include "base/memory.h"
#include "network/adjacency.h"
#include "network/projections.h"

/* A scattered random graph is stored up to this size, between the ranks of a grid column. */
static const double MOST_SCATTERED_BYTES = 4e9;
static const double SYNAPSE_BYTES = sizeof(int32_t) + sizeof(double);

struct spk_graph {
    const struct spk_share *share;
    const struct spk_kernels *kernels;
    struct spk_projections *projections; /* of a random graph */
    struct spk_adjacency stored;         /* of all neurons, with weights; or none */
    struct spk_fan *fans;
    double *weights; /* [rows] to make one fan of many */
};

static double synapses_of(const struct spk_network *network)
{
    return spk_network_fan_out(network, NULL) * network->neurons;
}

static bool is_stored(const struct spk_network *network)
{
    return !spk_network_is_random(network) ||
           (spk_network_is_fragmented(network) &&
            SYNAPSE_BYTES * synapses_of(network) <= MOST_SCATTERED_BYTES);
}

double spk_graph_bytes(const struct spk_network *network)
{
    double each = SYNAPSE_BYTES + (network->delays.count ? (double)sizeof(int32_t) : 0);
    double bytes = is_stored(network) ? each * synapses_of(network) : 0;
    int s = network->motifs.population;
    if (network->motifs.present)
        bytes += 4 * spk_network_reach(network, s, s) * pow(network->populations[s].size, 2);
    if (spk_network_is_random(network) && network->rule == SPK_RULE_FIXED_INDEGREE)
        bytes += 4 * synapses_of(network) + 8.0 * network->neurons * network->count;
    return bytes;
}

static void copy_weights(struct spk_targets targets, double *weights)
{
    for (const struct spk_fan *fan = targets.fans; fan < targets.fans + targets.fan_count; fan++)
        for (int e = 0; e < fan->count; e++)
            *weights++ = spk_fan_weight(fan, e);
}

static struct spk_targets draw(const struct spk_graph *graph, int source)
{
    return spk_projections_draw(graph->projections, source,
                                graph->share->network->stepwise ? SPK_SYNAPSES : SPK_SUMS);
}

static struct spk_adjacency draw_all(struct spk_graph *graph)
{
    int sources = graph->share->total;
    struct spk_adjacency kept = {.start = spk_alloc((size_t)sources + 1, sizeof(size_t))};
    size_t capacity = 0;
    for (int source = 0; source < sources; source++) {
        struct spk_targets targets = draw(graph, source);
        size_t first = kept.start[source],
               end = kept.start[source + 1] = first + (size_t)targets.count;
        if (end >= capacity) {
            kept.rows = spk_reserve(kept.rows, &capacity, end + 1, sizeof *kept.rows);
            kept.weights = spk_resize(kept.weights, capacity, sizeof *kept.weights);
            if (targets.delays)
                kept.delays = spk_resize(kept.delays, capacity, sizeof *kept.delays);
        }
        if (targets.delays && kept.delays)
            memcpy(kept.delays + first, targets.delays,
                   (size_t)targets.count * sizeof *kept.delays);
        memcpy(kept.rows + first, targets.rows, (size_t)targets.count * sizeof *kept.rows);
        copy_weights(targets, kept.weights + first);
    }
    return kept;
}

struct spk_graph *spk_graph_create(const struct spk_share *share, const struct spk_kernels *kernels)
{
    struct spk_graph *graph = spk_alloc(1, sizeof *graph);
    graph->share = share;
    graph->kernels = kernels;
    graph->fans = spk_alloc((size_t)share->count, sizeof *graph->fans);
    if (spk_network_is_random(share->network))
        graph->projections = spk_projections_create(share, kernels);
    if (is_stored(share->network))
        graph->stored = graph->projections ? draw_all(graph) : spk_adjacency_of_edges(share);
    else if (share->populations && !spk_network_has_windows(share->network))
        graph->weights = spk_resize(NULL, (size_t)share->rows, sizeof *graph->weights);
    return graph;
}

void spk_graph_free(struct spk_graph *graph)
{
    if (graph->projections)
        spk_projections_free(graph->projections);
    spk_adjacency_free(&graph->stored);
    free(graph->fans);
    free(graph->weights);
    free(graph);
}

const struct spk_kernels *spk_graph_kernels(const struct spk_graph *graph)
{
    return graph->kernels;
}

/* Deals targets with weights into fans. */
static struct spk_targets fan_out(struct spk_graph *graph, int count, const int32_t *rows,
                                  const double *weights, const int32_t *delays)
{
    const struct spk_share *share = graph->share;
    struct spk_targets targets = {count, rows, 0, graph->fans, weights, delays, 0, NULL, NULL};
    for (int done = 0; done < count; done += graph->fans[targets.fan_count++].count) {
        int to = share->populations ? -1 : spk_share_population(share, rows[done]);
        int end = to < 0 ? share->rows : share->slices[to].row + share->slices[to].size;
        graph->fans[targets.fan_count] = (struct spk_fan){
            to, spk_count_below(rows + done, count - done, end), rows + done, 0, weights + done};
    }
    return targets;
}

struct spk_targets spk_graph_targets(struct spk_graph *graph, int source)
{
    const struct spk_adjacency *stored = &graph->stored;
    if (stored->start) {
        struct spk_targets targets =
            fan_out(graph, (int)(stored->start[source + 1] - stored->start[source]),
                    stored->rows + stored->start[source], stored->weights + stored->start[source],
                    stored->delays ? stored->delays + stored->start[source] : NULL);
        targets.synapses = stored->synapses ? stored->synapses + stored->start[source] : NULL;
        return targets;
    }
    struct spk_targets targets = draw(graph, source);
    if (!graph->weights)
        return targets;
    copy_weights(targets, graph->weights);
    return fan_out(graph, targets.count, targets.rows, graph->weights, NULL);
}

struct spk_targets spk_graph_runs(struct spk_graph *graph, int source)
{
    return graph->stored.start || graph->weights
               ? spk_graph_targets(graph, source)
               : spk_projections_draw(graph->projections, source, SPK_RUNS);
}

struct spk_targets spk_graph_synapses(struct spk_graph *graph, int source)
{
    return graph->projections ? spk_projections_draw(graph->projections, source, SPK_SYNAPSES)
                              : spk_graph_targets(graph, source);
}
