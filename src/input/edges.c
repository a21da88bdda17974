/* network.edges: the graph as a table. */
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/names.h"
#include "input/parts.h"

static enum spk_status find_delays(struct spk_input *input, const struct spk_table *table,
                                   int *column)
{
    SPK_TRY(spk_table_column(table, "delay_ms", false, column));
    if (*column < 0)
        SPK_TRY(spk_table_column(table, "delay", false, column));
    input->edges_have_delays = *column >= 0;
    return spk_columns_check(table, (const char *[]){"delay_ms", NULL}, &input->notices);
}

static enum spk_status read_edge_rows(struct spk_input *input, struct spk_table *table,
                                      const int *columns)
{
    struct spk_network *network = &input->setup.network;
    int delays;
    spk_tell_names(input, table);
    SPK_TRY(find_delays(input, table, &delays));
    for (size_t capacity = 0;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return network->edge_count ? SPK_OK : spk_table_fail(table, "the table has no edges");
        if (spk_columns_skip_total(table, 0, &input->notices))
            continue;
        struct spk_edge edge = {0};
        SPK_TRY(spk_read_neuron(input, table, columns[0], &edge.source));
        SPK_TRY(spk_read_neuron(input, table, columns[1], &edge.target));
        SPK_TRY(spk_table_number(table, columns[2], &spk_weight_range, &edge.weight));
        if (delays >= 0)
            SPK_TRY(spk_table_number(table, delays, &spk_delay_range, &edge.delay_ms));
        network->edges =
            spk_reserve(network->edges, &capacity, network->edge_count + 1, sizeof edge);
        network->edges[network->edge_count++] = edge;
    }
}

/* Repeated pairs are ordered by weight, so their sum does not depend on the order of the rows. */
/* While they are sorted, `source` holds the place in the file. */
static int compare_edges(const void *first, const void *second)
{
    const struct spk_edge *a = first, *b = second;
    if (a->target != b->target)
        return a->target - b->target;
    if (a->delay_ms != b->delay_ms)
        return a->delay_ms > b->delay_ms ? 1 : -1;
    if (a->delay_ms > 0)
        return a->source - b->source;
    return (a->weight > b->weight) - (a->weight < b->weight);
}

/* Deals the edges to their sources, and then sorts each source's few. */
static void sort_edges(struct spk_network *network)
{
    size_t *next = spk_alloc((size_t)network->neurons + 1, sizeof *next);
    struct spk_edge *sorted = spk_alloc(network->edge_count, sizeof *sorted);
    for (size_t e = 0; e < network->edge_count; e++)
        next[network->edges[e].source + 1]++;
    for (int source = 0; source < network->neurons; source++)
        next[source + 1] += next[source];
    for (size_t e = 0; e < network->edge_count; e++)
        sorted[next[network->edges[e].source]++] = network->edges[e];
    for (size_t source = 0, first = 0; source < (size_t)network->neurons; first = next[source++]) {
        for (size_t e = first; e < next[source]; e++)
            sorted[e].source = (int)(e - first);
        qsort(sorted + first, next[source] - first, sizeof *sorted, compare_edges);
        for (size_t e = first; e < next[source]; e++)
            sorted[e].source = (int)source;
    }
    free(network->edges);
    free(next);
    network->edges = sorted;
}

/* A pair's synapses with delays stay apart and in their order, as those of a drawn graph do. */
static void merge_edges(struct spk_network *network)
{
    sort_edges(network);
    struct spk_edge *edges = network->edges;
    size_t last = 0;
    for (size_t e = 1; e < network->edge_count; e++) {
        if (edges[e].source == edges[last].source && edges[e].target == edges[last].target &&
            edges[e].delay_ms == 0)
            edges[last].weight += edges[e].weight;
        else
            edges[++last] = edges[e];
    }
    network->edge_count = last + 1;
}

enum spk_status spk_read_edges(struct spk_input *input, const char *path, uint64_t *digest)
{
    static const char *const names[] = {"source", "target", "weight"};
    struct spk_network *network = &input->setup.network;
    struct spk_table table;
    int columns[3];
    enum spk_status status = spk_table_open_columns(&table, path, names, 3, columns);
    if (status == SPK_OK)
        status = read_edge_rows(input, &table, columns);
    if (status != SPK_OK && network->edge_count == 0 && !strstr(spk_message(), "did you mean"))
        spk_set_message("%s. " SPK_IMPORT_HINT, spk_message());
    spk_table_close(&table);
    SPK_TRY(status);
    merge_edges(network);
    for (size_t e = 0; e < network->edge_count; e++) {
        const struct spk_edge *edge = &network->edges[e];
        *digest = spk_hash(*digest, (uint64_t)edge->source << 32 | (uint64_t)edge->target);
        *digest = spk_hash_real(*digest, edge->weight + 0.0);
        if (edge->delay_ms > 0)
            *digest = spk_hash_real(*digest, edge->delay_ms);
    }
    return SPK_OK;
}
