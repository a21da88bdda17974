/* Who connects to whom: the shorthands, the two matrices and the overrides of their cells. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/hash.h"
#include "base/memory.h"
#include "base/text.h"
#include "input/parts.h"
#include "io/table.h"

static enum spk_status expand_shorthand(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_params *params = &input->params;
    if (isnan(params->indegree))
        return spk_key_missing(&input->settings, "network.indegree");
    for (int pair = 0; pair < network->count * network->count; pair++) {
        const struct spk_population *source = &network->populations[pair % network->count];
        int candidates = source->size - (pair / network->count == pair % network->count);
        if (params->indegree > candidates)
            return spk_fail(SPK_BAD_INPUT,
                            "%s: network.indegree: %g would need a probability above 1: a neuron "
                            "can get at most %d inputs from population %s",
                            spk_input_origin(input, "network.indegree"), params->indegree,
                            candidates, source->name);
        network->probability[pair] = params->indegree / candidates;
    }
    double unit = params->coupling / sqrt(params->indegree);
    if (params->model == SPK_MODEL_INHIBITORY) {
        network->weight[0] = -unit;
        return SPK_OK;
    }
    /* The inputs to each population have the variance of the inhibitory network's. */
    double excitation[2] = {params->eta * params->epsilon, params->epsilon};
    if (excitation[0] > 1)
        return spk_fail(SPK_BAD_INPUT, "%s: network.eta times network.epsilon must be at most 1",
                        spk_input_origin(input, "network.eta"));
    for (size_t target = 0; target < 2; target++) {
        network->weight[2 * target] = unit * excitation[target];
        network->weight[2 * target + 1] = -unit * sqrt(1 - excitation[target] * excitation[target]);
    }
    return SPK_OK;
}

struct matrix_reader {
    const struct spk_network *network;
    struct spk_table table;
    const struct spk_range *range;
    double *cells;
    int *columns; /* [source] */
    bool *seen;   /* [target] */
    int label;    /* the column of the targets' names */
};

/* Writers such as R leave out the header's corner cell. */
static void restore_corner(struct spk_cells *header)
{
    static char blank[] = "";
    header->cell = spk_reserve(header->cell, &header->capacity, (size_t)header->count + 1,
                               sizeof *header->cell);
    memmove(header->cell + 1, header->cell, (size_t)header->count++ * sizeof *header->cell);
    header->cell[0] = blank;
}

static enum spk_status match_columns(struct matrix_reader *reader)
{
    const struct spk_network *network = reader->network;
    struct spk_table *table = &reader->table;
    int named = 0;
    for (int c = 0; c < table->header.count; c++)
        named += spk_find_population(network, table->header.cell[c]) >= 0;
    if (named == table->header.count)
        restore_corner(&table->header);
    reader->label = -1;
    for (int s = 0; s < network->count; s++)
        reader->columns[s] = -1;
    for (int c = 0; c < table->header.count; c++) {
        const char *name = table->header.cell[c];
        int s = spk_find_population(network, name);
        if (s < 0 && reader->label < 0) {
            reader->label = c;
        } else if (s < 0) {
            spk_explain_no_population(network, name);
            return spk_table_fail(table, "%s", spk_message());
        } else if (reader->columns[s] >= 0) {
            return spk_table_fail(table, "population %s has two columns", name);
        } else {
            reader->columns[s] = c;
        }
    }
    for (int s = 0; s < network->count; s++)
        if (reader->columns[s] < 0)
            return spk_table_fail(table, "the header has no column for population %s",
                                  network->populations[s].name);
    if (!strcasecmp(table->header.cell[reader->label], "source"))
        return spk_table_fail(table, "the rows are headed 'source', but a row is a target and a "
                                     "column a source; transpose the matrix");
    return SPK_OK;
}

static enum spk_status read_matrix_row(struct matrix_reader *reader)
{
    const struct spk_network *network = reader->network;
    const struct spk_table *table = &reader->table;
    const char *name = spk_table_cell(table, reader->label);
    int target = spk_find_population(network, name);
    if (target < 0) {
        spk_explain_no_population(network, name);
        return spk_table_fail(table, "%s", spk_message());
    }
    if (reader->seen[target])
        return spk_table_fail(table, "population %s has two rows", name);
    reader->seen[target] = true;
    if (table->row.count < table->header.count)
        return spk_table_fail(table, "this row has %d cells, but the header has %d",
                              table->row.count, table->header.count);
    for (int s = 0; s < network->count; s++)
        if (*spk_table_cell(table, reader->columns[s]))
            SPK_TRY(spk_table_number(table, reader->columns[s], reader->range,
                                     &reader->cells[target * network->count + s]));
    return SPK_OK;
}

static enum spk_status read_matrix_rows(struct matrix_reader *reader)
{
    SPK_TRY(match_columns(reader));
    for (;;) {
        SPK_TRY(spk_table_next(&reader->table));
        if (reader->table.row.count == 0)
            break;
        SPK_TRY(read_matrix_row(reader));
    }
    for (int s = 0; s < reader->network->count; s++)
        if (!reader->seen[s])
            return spk_table_fail(&reader->table, "the matrix ends without a row for population %s",
                                  reader->network->populations[s].name);
    return SPK_OK;
}

static enum spk_status read_matrix(const struct spk_network *network, const char *path,
                                   const struct spk_range *range, double *cells, uint64_t *digest)
{
    size_t count = (size_t)network->count;
    struct matrix_reader reader = {
        .network = network,
        .range = range,
        .cells = cells,
        .columns = spk_alloc(count, sizeof(int)),
        .seen = spk_alloc(count, sizeof(bool)),
    };
    const char **names = spk_alloc(count, sizeof *names);
    for (size_t s = 0; s < count; s++)
        names[s] = network->populations[s].name;
    enum spk_status status = spk_table_open(&reader.table, path, names, network->count);
    if (status == SPK_OK)
        status = read_matrix_rows(&reader);
    for (size_t pair = 0; pair < count * count; pair++)
        *digest = spk_hash_real(*digest, cells[pair] + 0.0);
    spk_table_close(&reader.table);
    free(names);
    free(reader.columns);
    free(reader.seen);
    return status;
}

static enum spk_status read_probabilities(struct spk_input *input, const char *path,
                                          uint64_t *digest)
{
    return read_matrix(&input->setup.network, path, &spk_probability_range,
                       input->setup.network.probability, digest);
}

static enum spk_status read_weights(struct spk_input *input, const char *path, uint64_t *digest)
{
    return read_matrix(&input->setup.network, path, &spk_weight_range, input->setup.network.weight,
                       digest);
}

/* The cell of "TARGET.SOURCE", or -1 with a message. Names may hold dots themselves. */
static int find_cell(const struct spk_network *network, const char *names)
{
    char *copy = spk_format("%s", names);
    int cell = -1;
    spk_set_message("expected TARGET.SOURCE after the first dot");
    for (char *dot = strchr(copy, '.'); dot && cell < 0; dot = strchr(dot + 1, '.')) {
        *dot = '\0';
        int target = spk_find_population(network, copy);
        int source = spk_find_population(network, dot + 1);
        if (target >= 0 && source >= 0)
            cell = target * network->count + source;
        else
            spk_explain_no_population(network, target < 0 ? copy : dot + 1);
        *dot = '.';
    }
    free(copy);
    return cell;
}

static enum spk_status override_cells(struct spk_input *input, const char *matrix,
                                      const struct spk_range *range, double *cells)
{
    const struct spk_network *network = &input->setup.network;
    for (int i = 0; i < input->settings.count; i++) {
        const struct spk_setting *setting = &input->settings.items[i];
        const char *names = spk_key_cell(setting->key, matrix);
        if (!names || spk_settings_find(&input->settings, setting->key) != setting)
            continue;
        if (!cells)
            return spk_setting_fail(setting, "has no effect with network.edges; remove it");
        int cell = find_cell(network, names);
        if (cell < 0 || spk_parse_number(setting->value, range, false, &cells[cell]) != SPK_OK)
            return spk_setting_fail(setting, "%s", spk_message());
        char *key = spk_format("%s.%s.%s", matrix, network->populations[cell / network->count].name,
                               network->populations[cell % network->count].name);
        spk_record(input, key, spk_format("%s", spk_real_word(cells[cell]).text));
        free(key);
    }
    return SPK_OK;
}

static enum spk_status read_random_graph(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    size_t cells = (size_t)network->count * (size_t)network->count;
    network->probability = spk_alloc(cells, sizeof(double));
    network->weight = spk_alloc(cells, sizeof(double));
    network->seed = input->params.graph_seed;
    if (input->params.model != SPK_MODEL_POPULATIONS)
        return expand_shorthand(input);
    if (!spk_settings_find(&input->settings, "network.probability") ||
        !spk_settings_find(&input->settings, "network.weight"))
        return spk_fail(SPK_BAD_INPUT,
                        "%s: give both network.probability and network.weight, or network.edges",
                        input->settings.path);
    SPK_TRY(spk_read_table(input, "network.probability", read_probabilities));
    return spk_read_table(input, "network.weight", read_weights);
}

enum spk_status spk_read_projections(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_setting *edges = spk_settings_find(&input->settings, "network.edges");
    if (edges && (spk_settings_find(&input->settings, "network.probability") ||
                  spk_settings_find(&input->settings, "network.weight")))
        return spk_setting_fail(edges, "takes the place of network.probability and "
                                       "network.weight; remove those, or this");
    SPK_TRY(edges ? spk_read_table(input, "network.edges", spk_read_edges)
                  : read_random_graph(input));
    SPK_TRY(override_cells(input, "probability", &spk_probability_range, network->probability));
    SPK_TRY(override_cells(input, "weight", &spk_weight_range, network->weight));
    for (int pair = 0; network->weight && pair < network->count * network->count; pair++)
        network->weight[pair] *= input->params.weight_scale;
    for (size_t e = 0; e < network->edge_count; e++)
        network->edges[e].weight *= input->params.weight_scale;
    return SPK_OK;
}
