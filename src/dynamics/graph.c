#include "dynamics/graph.h"

#include <stdlib.h>
#include <string.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"

/* A projection's targets are halved into segments until one holds no more than this many, on
 * average. Ranks draw only the segments that they overlap. The number is part of the graph. */
static const double SEGMENT_TARGETS = 256;

/* From one population to another. */
struct projection {
    double gap_scale;
    int halvings;
    int first_segment, end_segment; /* those that overlap this rank's slice */
};

struct spk_graph {
    const struct spk_share *share;
    const struct spk_kernels *kernels;
    struct spk_fan *fans;

    /* A random graph. */
    struct projection *projections; /* [target * count + source] */
    int32_t *drawn;

    /* This rank's edges, by source: all of them, or those of a projection with motifs. */
    size_t *start;
    int32_t *rows;
    double *weights;
};

/* The first neuron of a segment, counted within its population. */
static int segment_start(const struct projection *projection, int size, int segment)
{
    return (int)((int64_t)size * segment >> projection->halvings);
}

/* Returns the length of the stretch that the projection's segments cover here. */
static int plan_projection(struct projection *projection, double probability,
                           const struct spk_population *target, const struct spk_slice *slice)
{
    if (probability == 0 || slice->size == 0)
        return 0;
    projection->gap_scale = probability < 1 ? 1 / spk_exact_log_complement(probability) : 0;
    while (target->size * probability > SEGMENT_TARGETS * (1 << projection->halvings))
        projection->halvings++;
    int first = slice->first - target->first;
    while (segment_start(projection, target->size, projection->first_segment + 1) <= first)
        projection->first_segment++;
    projection->end_segment = projection->first_segment + 1;
    while (segment_start(projection, target->size, projection->end_segment) < first + slice->size)
        projection->end_segment++;
    return segment_start(projection, target->size, projection->end_segment) -
           segment_start(projection, target->size, projection->first_segment);
}

static void plan_projections(struct spk_graph *graph)
{
    const struct spk_network *network = graph->share->network;
    int count = network->count, widest = 0;
    graph->projections = spk_alloc((size_t)count * (size_t)count, sizeof *graph->projections);
    for (int pair = 0; pair < count * count; pair++) {
        int width = plan_projection(&graph->projections[pair], network->probability[pair],
                                    &network->populations[pair / count],
                                    &graph->share->slices[pair / count]);
        widest = width > widest ? width : widest;
    }
    /* Room for the unlikeliest draw. Pages that are never touched cost nothing. */
    graph->drawn = spk_resize(NULL, (size_t)graph->share->rows + (size_t)widest + SPK_PADDING,
                              sizeof(int32_t));
}

static void keep_motif_edges(struct spk_graph *graph)
{
    const struct spk_network *network = graph->share->network;
    const struct spk_population *population = &network->populations[network->motifs.population];
    const struct spk_slice *slice = &graph->share->slices[network->motifs.population];
    struct spk_propensity *propensities = spk_alloc((size_t)population->size, sizeof *propensities);
    for (int i = 0; i < population->size; i++)
        propensities[i] = spk_motifs_propensity(&network->motifs, network->seed, i);
    graph->start = spk_alloc((size_t)population->size + 1, sizeof *graph->start);
    int first = slice->first - population->first;
    size_t kept = 0, capacity = 0;
    for (int source = 0; source < population->size; source++) {
        graph->rows = spk_reserve(graph->rows, &capacity, kept + (size_t)slice->size + 1,
                                  sizeof *graph->rows);
        int count = spk_motifs_draw(&network->motifs, network->seed, propensities, source, first,
                                    first + slice->size, graph->rows + kept);
        for (int e = 0; e < count; e++)
            graph->rows[kept++] += slice->row - first;
        graph->start[source + 1] = kept;
    }
    free(propensities);
}

static void keep_own_edges(struct spk_graph *graph)
{
    const struct spk_network *network = graph->share->network;
    size_t kept = 0;
    for (size_t e = 0; e < network->edge_count; e++)
        kept += spk_share_row(graph->share, network->edges[e].target) >= 0;
    graph->start = spk_alloc((size_t)network->neurons + 1, sizeof *graph->start);
    graph->rows = spk_alloc(kept, sizeof *graph->rows);
    graph->weights = spk_alloc(kept, sizeof *graph->weights);
    kept = 0;
    for (size_t e = 0; e < network->edge_count; e++) {
        const struct spk_edge *edge = &network->edges[e];
        int row = spk_share_row(graph->share, edge->target);
        if (row < 0)
            continue;
        graph->start[edge->source + 1]++;
        graph->rows[kept] = row;
        graph->weights[kept++] = edge->weight;
    }
    for (int source = 0; source < network->neurons; source++)
        graph->start[source + 1] += graph->start[source];
}

struct spk_graph *spk_graph_create(const struct spk_share *share, const struct spk_kernels *kernels)
{
    struct spk_graph *graph = spk_alloc(1, sizeof *graph);
    graph->share = share;
    graph->kernels = kernels;
    graph->fans = spk_alloc((size_t)share->network->count, sizeof *graph->fans);
    if (spk_network_is_random(share->network))
        plan_projections(graph);
    else
        keep_own_edges(graph);
    if (share->network->motifs.present)
        keep_motif_edges(graph);
    return graph;
}

void spk_graph_free(struct spk_graph *graph)
{
    free(graph->fans);
    free(graph->projections);
    free(graph->drawn);
    free(graph->start);
    free(graph->rows);
    free(graph->weights);
    free(graph);
}

/* How many of the rising values lie below the limit. */
static int count_below(const int32_t *values, int count, int limit)
{
    if (count == 0 || values[0] >= limit)
        return 0;
    if (values[count - 1] < limit)
        return count;
    const int32_t *at = values;
    for (; count > 1; count -= count / 2)
        at += at[count / 2] < limit ? count / 2 : 0;
    return (int)(at - values) + 1;
}

/* Returns the number of values that are left. */
static int erase(int32_t *values, int count, int first, int end)
{
    if (first < end)
        memmove(values + first, values + end, (size_t)(count - end) * sizeof *values);
    return count - (end - first);
}

static int draw_fan(const struct spk_graph *graph, int source, int from, int to, int32_t *rows)
{
    const struct spk_network *network = graph->share->network;
    const struct projection *projection = &graph->projections[to * network->count + from];
    const struct spk_population *target = &network->populations[to];
    const struct spk_slice *slice = &graph->share->slices[to];
    if (network->motifs.present && from == to && to == network->motifs.population) {
        const size_t *start = graph->start + (source - target->first);
        memcpy(rows, graph->rows + start[0], (start[1] - start[0]) * sizeof *rows);
        return (int)(start[1] - start[0]);
    }
    /* Segments are drawn in rows, as if this rank held the whole population, and then cut. */
    int origin = slice->row - (slice->first - target->first);
    struct spk_segment segment = {
        .seed = network->seed,
        .name = {0, (uint32_t)source, (uint32_t)to << 8 | SPK_RANDOM_GRAPH},
        .probability = network->probability[to * network->count + from],
        .gap_scale = projection->gap_scale,
    };
    int count = 0;
    for (int g = projection->first_segment; g < projection->end_segment; g++) {
        segment.name[0] = (uint32_t)g;
        segment.first = origin + segment_start(projection, target->size, g);
        segment.end = origin + segment_start(projection, target->size, g + 1);
        if (segment.end > slice->row + slice->size)
            segment.end = slice->row + slice->size;
        count += graph->kernels->draw(&segment, rows + count);
    }
    count = erase(rows, count, 0, count_below(rows, count, slice->row));
    if (from == to) {
        int self = origin + source - target->first;
        int at = count_below(rows, count, self);
        if (at < count && rows[at] == self)
            count = erase(rows, count, at, at + 1);
    }
    return count;
}

static struct spk_targets draw_targets(struct spk_graph *graph, int source)
{
    const struct spk_network *network = graph->share->network;
    struct spk_targets targets = {.rows = graph->drawn, .fans = graph->fans};
    int from = spk_network_population_of(network, source);
    for (int to = 0; to < network->count; to++) {
        int32_t *rows = graph->drawn + targets.count;
        int count = draw_fan(graph, source, from, to, rows);
        if (count > 0)
            graph->fans[targets.fan_count++] = (struct spk_fan){
                to, count, rows, network->weight[to * network->count + from], NULL};
        targets.count += count;
    }
    return targets;
}

static struct spk_targets stored_targets(struct spk_graph *graph, int source)
{
    size_t first = graph->start[source];
    struct spk_targets targets = {
        .count = (int)(graph->start[source + 1] - first),
        .rows = graph->rows + first,
        .fans = graph->fans,
    };
    for (int to = 0, done = 0; done < targets.count; to++) {
        const struct spk_slice *slice = &graph->share->slices[to];
        int count =
            count_below(targets.rows + done, targets.count - done, slice->row + slice->size);
        if (count > 0)
            graph->fans[targets.fan_count++] =
                (struct spk_fan){to, count, targets.rows + done, 0, graph->weights + first + done};
        done += count;
    }
    return targets;
}

struct spk_targets spk_graph_targets(struct spk_graph *graph, int source)
{
    return graph->projections ? draw_targets(graph, source) : stored_targets(graph, source);
}
