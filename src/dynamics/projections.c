#include "dynamics/projections.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/quantiles.h"
#include "base/random.h"
#include "dynamics/adjacency.h"

/* A projection's targets are halved into segments until one holds no more than this many, on
 * average. Ranks draw only the segments that they overlap. The number is part of the graph. */
static const double SEGMENT_TARGETS = 256;

enum {
    MOST_SYNAPSES = 64 /* of one pair */
};

/* From one population to the population `to`. */
struct projection {
    int to;
    double probability, weight;
    double gap_scale;
    int halvings;
    int first_segment, end_segment; /* those that overlap this rank's slice */
    uint32_t empty_below;           /* a first word below this leaves it without targets */
    struct spk_adjacency stored;    /* where it is not drawn */
};

struct spk_projections {
    const struct spk_share *share;
    const struct spk_kernels *kernels;
    struct projection *items; /* those that reach this rank, by source */
    int *start;               /* [populations + 1] */
    struct spk_quantiles *weight_factors;

    /* The result. */
    struct spk_fan *fans;
    int32_t *rows;
    double *weights; /* only where synapses differ; then `segment` holds the targets of one first */
    size_t count, capacity;
    int32_t *segment;
};

/* The first neuron of a segment, counted within its population. */
static int segment_start(const struct projection *projection, int size, int segment)
{
    return (int)((int64_t)size * segment >> projection->halvings);
}

/* Returns the length of the stretch that the projection's segments cover here. */
static int plan_segments(struct projection *projection, const struct spk_population *target,
                         const struct spk_slice *slice)
{
    double probability = projection->probability;
    projection->gap_scale = probability < 1 ? 1 / spk_exact_log_complement(probability) : 0;
    while (target->size * probability > SEGMENT_TARGETS * (1 << projection->halvings))
        projection->halvings++;
    if (target->size * probability < 1)
        projection->empty_below =
            (uint32_t)fmax(0, 0.999 * 0x1p32 * pow(1 - probability, target->size) - 4096);
    int first = slice->first - target->first;
    while (segment_start(projection, target->size, projection->first_segment + 1) <= first)
        projection->first_segment++;
    projection->end_segment = projection->first_segment + 1;
    while (segment_start(projection, target->size, projection->end_segment) < first + slice->size)
        projection->end_segment++;
    return segment_start(projection, target->size, projection->end_segment) -
           segment_start(projection, target->size, projection->first_segment);
}

/* As plan_segments. */
static int plan(struct projection *projection, const struct spk_share *share, int from)
{
    const struct spk_network *network = share->network;
    int to = projection->to;
    if (network->rule == SPK_RULE_FIXED_INDEGREE)
        projection->stored = spk_adjacency_of_fixed_indegree(share, to, from);
    else if (network->motifs.present && from == to && to == network->motifs.population)
        projection->stored = spk_adjacency_of_motifs(share);
    else
        return plan_segments(projection, &network->populations[to], &share->slices[to]);
    return 0;
}

struct spk_projections *spk_projections_create(const struct spk_share *share,
                                               const struct spk_kernels *kernels)
{
    const struct spk_network *network = share->network;
    int count = network->count, widest = 0, planned = 0;
    struct spk_projections *all = spk_alloc(1, sizeof *all);
    *all = (struct spk_projections){
        .share = share,
        .kernels = kernels,
        .items = spk_resize(NULL, (size_t)count * (size_t)count, sizeof *all->items),
        .start = spk_alloc((size_t)count + 1, sizeof *all->start),
        .fans = spk_alloc((size_t)count, sizeof *all->fans),
    };
    for (int from = 0; from < count; all->start[++from] = planned)
        for (int to = 0; to < count; to++) {
            if (spk_network_reach(network, to, from) == 0 || share->slices[to].size == 0)
                continue;
            all->items[planned] =
                (struct projection){.to = to,
                                    .probability = network->probability[to * count + from],
                                    .weight = network->weight[to * count + from]};
            int width = plan(&all->items[planned++], share, from);
            widest = width > widest ? width : widest;
        }
    /* Room for the unlikeliest draw. Pages that are never touched cost nothing. */
    all->capacity = (size_t)share->rows + (size_t)widest + SPK_PADDING;
    all->rows = spk_resize(NULL, all->capacity, sizeof *all->rows);
    if (network->weight_sd > 0)
        all->weight_factors = network->weight_distribution == SPK_LOGNORMAL
                                  ? spk_quantiles_lognormal(network->weight_sd)
                                  : spk_quantiles_positive_normal(network->weight_sd);
    if (network->weight_sd > 0 || network->rule == SPK_RULE_MULTIPLE) {
        all->weights = spk_resize(NULL, all->capacity, sizeof *all->weights);
        all->segment = spk_resize(NULL, (size_t)widest + SPK_PADDING, sizeof *all->segment);
    }
    return all;
}

void spk_projections_free(struct spk_projections *projections)
{
    for (int p = 0; p < projections->start[projections->share->count]; p++)
        spk_adjacency_free(&projections->items[p].stored);
    free(projections->items);
    free(projections->start);
    free(projections->weight_factors);
    free(projections->fans);
    free(projections->rows);
    free(projections->weights);
    free(projections->segment);
    free(projections);
}

int spk_count_below(const int32_t *values, int count, int limit)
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

/* A source, and the projection that is being drawn for it. */
struct drawing {
    struct spk_projections *all;
    const struct projection *projection;
    uint32_t id;
    int index; /* within its population */
    int self;  /* its row, or -1 */
    bool repeats;
};

/* The last word of the projection's counters. */
static uint32_t name_for(const struct drawing *drawing, enum spk_purpose purpose)
{
    return (uint32_t)spk_population_id(drawing->all->share->network, drawing->projection->to) << 8 |
           purpose;
}

/* Poisson's distribution with the mean -ln(1 - p), given that there is at least one. */
static int count_synapses(const struct projection *projection, uint32_t word)
{
    double p = projection->probability, mean = -1 / projection->gap_scale;
    double term = (1 - p) * mean, rest = p * ((word + 0.5) * 0x1p-32) - term;
    int count = 1;
    while (rest > 0 && count < MOST_SYNAPSES) {
        term *= mean / ++count;
        rest -= term;
    }
    return count;
}

/* The weights come in rising order, and are added in it, as an edge table's are. */
static void add_pair(const struct drawing *drawing, int row, const double *weights, int count)
{
    struct spk_projections *all = drawing->all;
    if (all->count + MOST_SYNAPSES > all->capacity) {
        all->rows =
            spk_reserve(all->rows, &all->capacity, all->count + MOST_SYNAPSES, sizeof *all->rows);
        all->weights = spk_resize(all->weights, all->capacity, sizeof *all->weights);
    }
    for (int n = 0; n < count; n++) {
        if (n > 0 && !drawing->repeats) {
            all->weights[all->count - 1] += weights[n];
            continue;
        }
        all->rows[all->count] = row;
        all->weights[all->count++] = weights[n];
    }
}

/* Gives the targets of a whole segment their synapses, and keeps those of this rank. */
static void add_synapses(const struct drawing *drawing, uint32_t segment, int count)
{
    const struct spk_projections *all = drawing->all;
    const struct spk_network *network = all->share->network;
    const struct projection *projection = drawing->projection;
    struct spk_words factors =
        spk_words_start(network->seed, segment, drawing->id, name_for(drawing, SPK_RANDOM_WEIGHT));
    struct spk_words counts = spk_words_start(network->seed, segment, drawing->id,
                                              name_for(drawing, SPK_RANDOM_MULTIPLICITY));
    for (int e = 0; e < count; e++) {
        double weights[MOST_SYNAPSES];
        int synapses = network->rule == SPK_RULE_MULTIPLE
                           ? count_synapses(projection, spk_words_next(&counts))
                           : 1;
        for (int n = 0; n < synapses; n++) {
            double weight =
                projection->weight *
                (all->weight_factors ? spk_quantile(all->weight_factors, spk_words_next(&factors))
                                     : 1);
            int hole = n;
            for (; hole > 0 && weights[hole - 1] > weight; hole--)
                weights[hole] = weights[hole - 1];
            weights[hole] = weight;
        }
        int row = all->segment[e];
        if (row >= all->share->slices[projection->to].row && row != drawing->self)
            add_pair(drawing, row, weights, synapses);
    }
}

static void add_stored(const struct drawing *drawing)
{
    struct spk_projections *all = drawing->all;
    const struct projection *projection = drawing->projection;
    const struct spk_network *network = all->share->network;
    const size_t *start = projection->stored.start + drawing->index;
    if (!all->weight_factors) {
        memcpy(all->rows + all->count, projection->stored.rows + start[0],
               (start[1] - start[0]) * sizeof *all->rows);
        all->count += start[1] - start[0];
        return;
    }
    const struct spk_slice *slice = &all->share->slices[projection->to];
    int to_id = slice->first - slice->row + network->populations[projection->to].silenced_neurons;
    for (size_t e = start[0]; e < start[1]; e++) {
        int row = projection->stored.rows[e];
        struct spk_words words = spk_words_start(network->seed, (uint32_t)(row + to_id),
                                                 drawing->id, SPK_RANDOM_PAIR_WEIGHT);
        add_pair(drawing, row,
                 &(double){projection->weight *
                           spk_quantile(all->weight_factors, spk_words_next(&words))},
                 1);
    }
}

static void add_drawn(const struct drawing *drawing)
{
    struct spk_projections *all = drawing->all;
    const struct projection *projection = drawing->projection;
    const struct spk_network *network = all->share->network;
    const struct spk_population *target = &network->populations[projection->to];
    const struct spk_slice *slice = &all->share->slices[projection->to];
    struct spk_segment segment = {
        .seed = network->seed,
        .name = {0, drawing->id, name_for(drawing, SPK_RANDOM_GRAPH)},
        .probability = projection->probability,
        .gap_scale = projection->gap_scale,
    };
    struct spk_words words = spk_words_start(network->seed, 0, segment.name[1], segment.name[2]);
    if (projection->empty_below && spk_words_next(&words) < projection->empty_below)
        return;
    /* Segments are drawn in rows, as if this rank held the whole population, and then cut. */
    int origin = slice->row - (slice->first - target->first), count = 0;
    int32_t *rows = all->rows + all->count;
    for (int g = projection->first_segment; g < projection->end_segment; g++) {
        segment.name[0] = (uint32_t)g;
        segment.first = origin + segment_start(projection, target->size, g);
        segment.end = origin + segment_start(projection, target->size, g + 1);
        if (segment.end > slice->row + slice->size)
            segment.end = slice->row + slice->size;
        if (all->weights)
            add_synapses(drawing, (uint32_t)g, all->kernels->draw(&segment, all->segment));
        else
            count += all->kernels->draw(&segment, rows + count);
    }
    count = erase(rows, count, 0, spk_count_below(rows, count, slice->row));
    int at = spk_count_below(rows, count, drawing->self);
    all->count +=
        (size_t)(at < count && rows[at] == drawing->self ? erase(rows, count, at, at + 1) : count);
}

struct spk_targets spk_projections_draw(struct spk_projections *projections, int source,
                                        bool repeats)
{
    const struct spk_network *network = projections->share->network;
    int from = spk_network_population_of(network, source);
    const struct spk_population *population = &network->populations[from];
    struct drawing drawing = {projections,
                              NULL,
                              (uint32_t)(source + population->silenced_neurons),
                              source - population->first,
                              spk_share_row(projections->share, source),
                              repeats};
    struct spk_fan *fan = projections->fans;
    projections->count = 0;
    for (int p = projections->start[from]; p < projections->start[from + 1]; p++) {
        size_t before = projections->count;
        drawing.projection = &projections->items[p];
        if (drawing.projection->stored.start)
            add_stored(&drawing);
        else
            add_drawn(&drawing);
        if (projections->count > before)
            *fan++ = (struct spk_fan){.population = drawing.projection->to,
                                      .count = (int)(projections->count - before),
                                      .weight = drawing.projection->weight};
    }
    struct spk_targets targets = {0, projections->rows, (int)(fan - projections->fans),
                                  projections->fans};
    for (fan = projections->fans; fan < targets.fans + targets.fan_count;
         targets.count += fan++->count) {
        fan->rows = projections->rows + targets.count;
        fan->weights = projections->weights ? projections->weights + targets.count : NULL;
    }
    return targets;
}
