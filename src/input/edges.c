/* network.edges: the graph as a table. */
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/model_files.h"
#include "input/names.h"
#include "input/parts.h"

static enum spk_status find_optional(struct spk_input *input, const struct spk_table *table,
                                     int *delays, int *synapses)
{
    const char *optional[] = {"delay_ms", input->file_count > 0 ? "synapse" : NULL, NULL};
    SPK_TRY(spk_table_column(table, "delay_ms", false, delays));
    if (*delays < 0)
        SPK_TRY(spk_table_column(table, "delay", false, delays));
    input->edges_have_delays = *delays >= 0;
    *synapses = -1;
    if (optional[1])
        SPK_TRY(spk_table_column(table, "synapse", false, synapses));
    return spk_columns_check(table, optional, &input->notices);
}

static enum spk_status read_edge_rows(struct spk_input *input, struct spk_table *table,
                                      const int *columns)
{
    struct spk_network *network = &input->setup.network;
    int delays, synapses;
    spk_tell_names(input, table);
    SPK_TRY(find_optional(input, table, &delays, &synapses));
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
        if (*spk_table_cell(table, synapses) &&
            spk_find_synapse(network, spk_network_population_of(network, edge.target),
                             spk_table_cell(table, synapses), &edge.synapse) != SPK_OK)
            return spk_table_fail(table, "column 'synapse': %s", spk_message());
        network->edges =
            spk_reserve(network->edges, &capacity, network->edge_count + 1, sizeof edge);
        network->edges[network->edge_count++] = edge;
    }
}

static int compare_places(const struct spk_edge *a, const struct spk_edge *b)
{
    return a->target != b->target ? a->target - b->target
                                  : (a->delay_ms > b->delay_ms) - (a->delay_ms < b->delay_ms);
}

/* Repeated pairs are ordered by kind and weight, so their effect does not depend on the order of
 * the rows. */
static int compare_fully(const void *first, const void *second)
{
    const struct spk_edge *a = first, *b = second;
    if (compare_places(a, b))
        return compare_places(a, b);
    return a->synapse != b->synapse ? a->synapse - b->synapse
                                    : (a->weight > b->weight) - (a->weight < b->weight);
}

/* Among built-in neurons, a pair's synapses with delays stay in their order, as those of a drawn
 * graph do. While they are sorted, `source` holds the place in the file. */
static int compare_built_in(const void *first, const void *second)
{
    const struct spk_edge *a = first, *b = second;
    return !compare_places(a, b) && a->delay_ms > 0 ? a->source - b->source : compare_fully(a, b);
}

/* Deals the edges to their sources, and then sorts each source's few. */
static void sort_edges(struct spk_network *network, bool stepwise)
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
        qsort(sorted + first, next[source] - first, sizeof *sorted,
              stepwise ? compare_fully : compare_built_in);
        for (size_t e = first; e < next[source]; e++)
            sorted[e].source = (int)source;
    }
    free(network->edges);
    free(next);
    network->edges = sorted;
}

void spk_add_up_edges(struct spk_network *network)
{
    if (network->edge_count == 0)
        return;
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
    sort_edges(network, spk_input_is_stepwise(input));
    if (!spk_input_is_stepwise(input))
        spk_add_up_edges(network);
    for (size_t e = 0; e < network->edge_count; e++) {
        const struct spk_edge *edge = &network->edges[e];
        *digest = spk_hash(*digest, (uint64_t)edge->source << 32 | (uint64_t)edge->target);
        *digest = spk_hash_real(*digest, edge->weight + 0.0);
        if (edge->delay_ms > 0)
            *digest = spk_hash_real(*digest, edge->delay_ms);
        if (edge->synapse > 0)
            *digest = spk_hash(*digest, edge->synapse);
    }
    return SPK_OK;
}
