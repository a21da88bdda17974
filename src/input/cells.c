/* network.cells: a row for each neuron. Neurons that are numbered from 0 keep the order of their
 * numbers, and others that of their rows; both within their populations. */
#include <stdio.h>
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/parts.h"
#include "io/csv.h"

struct row {
    const char *name, *population; /* in the table's text */
    long line;
    double values[SPK_OWN_COUNT];
};

struct reader {
    struct spk_input *input;
    struct spk_table table;
    int name_column, population_column, columns[SPK_OWN_COUNT];
    const struct spk_range *ranges[SPK_OWN_COUNT];
    struct row *rows;
    int count;
    int32_t *order;       /* [count] the rows, by number if they are numbered */
    int32_t *populations; /* [count] by row */
    int32_t *placed;      /* [count] the rows, by id */
    bool numbered;
};

/* Bad input in an earlier row. */
#define fail_at(reader, row, ...)                                                                  \
    ((reader)->table.line = (reader)->rows[row].line, spk_table_fail(&(reader)->table, __VA_ARGS__))

static enum spk_status find_columns(struct reader *reader, const char *path)
{
    const char *names[SPK_OWN_COUNT + 3] = {"neuron", "population"};
    for (int p = 0; p < SPK_OWN_COUNT; p++) {
        names[p + 2] = spk_column_name(spk_parameter_keys[p]);
        reader->ranges[p] = &spk_key_named(spk_parameter_keys[p])->range;
    }
    SPK_TRY(spk_table_open(&reader->table, path, names, SPK_OWN_COUNT + 2));
    SPK_TRY(spk_table_column(&reader->table, names[0], true, &reader->name_column));
    SPK_TRY(spk_table_column(&reader->table, names[1], false, &reader->population_column));
    for (int p = 0; p < SPK_OWN_COUNT; p++)
        SPK_TRY(spk_table_column(&reader->table, names[p + 2], false, &reader->columns[p]));
    return spk_columns_check(&reader->table, names, &reader->input->notices);
}

static enum spk_status read_rows(struct reader *reader)
{
    struct spk_table *table = &reader->table;
    for (size_t capacity = 0;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return reader->count ? SPK_OK : spk_table_fail(table, "the table has no neurons");
        if (spk_columns_skip_total(table, reader->name_column, &reader->input->notices))
            continue;
        struct row row = {.name = spk_csv_unguarded(spk_table_cell(table, reader->name_column)),
                          .population =
                              spk_csv_unguarded(spk_table_cell(table, reader->population_column)),
                          .line = table->line};
        if (!*row.name || strlen(row.name) > SPK_LONGEST_NAME || strpbrk(row.name, "\n\t"))
            return spk_table_fail(table,
                                  "a neuron needs a number, or a name of 1 to %d bytes on one line",
                                  SPK_LONGEST_NAME);
        if (reader->count == SPK_MAX_NEURONS)
            return spk_table_fail(table, "the limit is %d neurons", SPK_MAX_NEURONS);
        for (int p = 0; p < SPK_OWN_COUNT; p++) {
            row.values[p] = NAN;
            if (*spk_table_cell(table, reader->columns[p]))
                SPK_TRY(
                    spk_table_number(table, reader->columns[p], reader->ranges[p], &row.values[p]));
        }
        reader->rows = spk_reserve(reader->rows, &capacity, (size_t)reader->count + 1, sizeof row);
        reader->rows[reader->count++] = row;
    }
}

/* They are numbered if their names are 0 to count - 1, each once. */
static void find_order(struct reader *reader)
{
    const struct spk_range range = {0, reader->count - 1, true, NULL};
    memset(reader->order, -1, (size_t)reader->count * sizeof *reader->order);
    reader->numbered = true;
    for (int r = 0; r < reader->count && reader->numbered; r++) {
        double number;
        reader->numbered =
            spk_parse_number(reader->rows[r].name, &range, false, &number) == SPK_OK &&
            reader->order[(int)number] < 0;
        if (reader->numbered)
            reader->order[(int)number] = r;
    }
    for (int r = 0; !reader->numbered && r < reader->count; r++)
        reader->order[r] = r;
}

/* Without a column, neurons fill the populations that there are, in order. */
static enum spk_status deal_in_order(struct reader *reader)
{
    struct spk_network *network = &reader->input->setup.network;
    if (network->count == 0)
        SPK_TRY(spk_add_population(network, "all", network->neurons = reader->count));
    if (network->neurons != reader->count)
        return spk_table_fail(&reader->table,
                              "the table has %d neurons, but the populations have %d",
                              reader->count, network->neurons);
    for (int n = 0; n < reader->count; n++)
        reader->populations[reader->order[n]] = spk_network_population_of(network, n);
    return SPK_OK;
}

/* New populations are made only where no other key has given any. */
static enum spk_status deal_by_name(struct reader *reader, int *sizes)
{
    struct spk_network *network = &reader->input->setup.network;
    bool given = network->count > 0;
    for (int n = 0, s = -1; n < reader->count; n++) {
        int r = reader->order[n];
        const char *name = reader->rows[r].population;
        if (s < 0 || strcmp(name, network->populations[s].name) != 0)
            s = spk_find_population(network, name);
        if (s < 0 && given)
            spk_explain_no_population(network, name);
        if (s < 0 && (given || spk_add_population(network, name, 0) != SPK_OK))
            return fail_at(reader, r, "%s", spk_message());
        s = s < 0 ? network->count - 1 : s;
        sizes[reader->populations[r] = s]++;
    }
    network->neurons = 0;
    for (struct spk_population *population = network->populations;
         population < network->populations + network->count; population++, sizes++) {
        if (given && population->size != *sizes)
            return spk_table_fail(&reader->table,
                                  "the table has %d neurons of population %s, which has %d", *sizes,
                                  population->name, population->size);
        population->first = network->neurons;
        network->neurons += population->size = *sizes;
    }
    return SPK_OK;
}

/* Returns whether every neuron's id is its own number. */
static bool place_rows(struct reader *reader)
{
    const struct spk_network *network = &reader->input->setup.network;
    int filled[SPK_MAX_POPULATIONS] = {0};
    bool plain = reader->numbered;
    for (int n = 0; n < reader->count; n++) {
        int s = reader->populations[reader->order[n]],
            id = network->populations[s].first + filled[s]++;
        reader->placed[id] = reader->order[n];
        plain &= id == n;
    }
    return plain;
}

/* Numbers are kept in their plain form. */
static enum spk_status keep_names(struct reader *reader)
{
    size_t bytes = (size_t)reader->count * sizeof(char *);
    int32_t *numbers = reader->populations; /* by row; the populations are no longer needed */
    for (int n = 0; n < reader->count; n++) {
        numbers[reader->order[n]] = n;
        bytes += reader->numbered ? sizeof "999999999" : strlen(reader->rows[n].name) + 1;
    }
    char **names = reader->input->setup.network.names = spk_alloc(bytes, 1);
    char *text = (char *)(names + reader->count);
    for (int id = 0; id < reader->count; id++) {
        int r = reader->placed[id];
        names[id] = text;
        text += 1 + (reader->numbered ? sprintf(text, "%d", numbers[r])
                                      : sprintf(text, "%s", reader->rows[r].name));
    }
    int twice = spk_index_names(reader->input);
    return twice < 0
               ? SPK_OK
               : fail_at(reader, reader->placed[twice], "neuron %s is listed twice", names[twice]);
}

static void keep_values(const struct reader *reader, uint64_t *digest)
{
    struct spk_network *network = &reader->input->setup.network;
    for (int s = 0; s < network->count; s++)
        *digest = spk_hash(spk_hash_text(*digest, network->populations[s].name),
                           (uint64_t)network->populations[s].size);
    for (int id = 0; network->names && id < reader->count; id++)
        *digest = spk_hash_text(*digest, network->names[id]);
    for (int p = 0; p < SPK_OWN_COUNT; p++) {
        if (reader->columns[p] < 0)
            continue;
        network->own[p] = spk_alloc((size_t)reader->count, sizeof(double));
        for (int id = 0; id < reader->count; id++) {
            double value = network->own[p][id] = reader->rows[reader->placed[id]].values[p];
            if (!isnan(value))
                *digest =
                    spk_hash_real(spk_hash(*digest, (uint64_t)id << 8 | (uint64_t)p), value + 0.0);
        }
    }
}

static enum spk_status read_cells(struct reader *reader, const char *path, uint64_t *digest)
{
    SPK_TRY(find_columns(reader, path));
    SPK_TRY(read_rows(reader));
    reader->order = spk_alloc(3 * (size_t)reader->count, sizeof(int32_t));
    reader->populations = reader->order + reader->count;
    reader->placed = reader->populations + reader->count;
    find_order(reader);
    SPK_TRY(reader->population_column < 0 ? deal_in_order(reader)
                                          : deal_by_name(reader, (int[SPK_MAX_POPULATIONS]){0}));
    if (!place_rows(reader))
        SPK_TRY(keep_names(reader));
    keep_values(reader, digest);
    return SPK_OK;
}

enum spk_status spk_read_cells(struct spk_input *input, const char *path, uint64_t *digest)
{
    struct reader reader = {.input = input};
    enum spk_status status = read_cells(&reader, path, digest);
    spk_table_close(&reader.table);
    free(reader.rows);
    free(reader.order);
    return status;
}
