/* network.cells: a row for each neuron. Neurons that are numbered from 0 keep the order of their
 * numbers, and others that of their rows; both within their populations. */
#include <stdio.h>
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/kept_rows.h"
#include "input/model_files.h"
#include "input/parts.h"
#include "input/value_columns.h"
#include "io/csv.h"

struct row {
    const char *name, *population; /* in the table's text */
};

struct reader {
    struct spk_input *input;
    struct spk_table table;
    int name_column, population_column;
    struct spk_kept_rows kept;
    struct spk_value_columns columns;
    struct row *rows;
    int count;
    int32_t *order;       /* [count] the rows, by number if they are numbered */
    int32_t *populations; /* [count] by row */
    int32_t *placed;      /* [count] the rows, by id */
    bool numbered;
};

/* Bad input in an earlier row. */
#define fail_at(reader, row, ...)                                                                  \
    ((reader)->table.line = (reader)->kept.lines[row],                                             \
     spk_table_fail(&(reader)->table, __VA_ARGS__))

static const char *const OWN_COLUMNS[] = {"neuron", "population", NULL};

static enum spk_status open_table(struct reader *reader, const char *path)
{
    spk_value_columns_list(&reader->columns, spk_keys(), true, OWN_COLUMNS);
    SPK_TRY(spk_table_open(&reader->table, path, reader->columns.names, reader->columns.count + 2));
    reader->kept = spk_kept_rows_for(&reader->table);
    spk_value_columns_mark(&reader->table, true);
    SPK_TRY(spk_table_column(&reader->table, "neuron", true, &reader->name_column));
    return spk_table_column(&reader->table, "population", false, &reader->population_column);
}

/* Once the populations have their models. */
static enum spk_status find_value_columns(struct reader *reader)
{
    struct spk_value_columns *columns = &reader->columns;
    spk_value_columns_list(columns, reader->input->keys, true, OWN_COLUMNS);
    reader->table.line = reader->kept.header_line;
    SPK_TRY(spk_value_columns_find(columns, &reader->table));
    return spk_columns_check(&reader->table, columns->names, &reader->input->notices);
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
                              spk_csv_unguarded(spk_table_cell(table, reader->population_column))};
        if (!*row.name || strlen(row.name) > SPK_LONGEST_NAME || strpbrk(row.name, "\n\t"))
            return spk_table_fail(table,
                                  "a neuron needs a number, or a name of 1 to %d bytes on one line",
                                  SPK_LONGEST_NAME);
        if (reader->count == SPK_MAX_NEURONS)
            return spk_table_fail(table, "the limit is %d neurons", SPK_MAX_NEURONS);
        spk_keep_row(&reader->kept, table);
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

static enum spk_status read_column(struct reader *reader, const struct spk_value_column *column,
                                   uint64_t *digest)
{
    const struct spk_input *input = reader->input;
    double *cells = spk_values_of(input, column->key)->cells =
        spk_alloc((size_t)reader->count, sizeof *cells);
    for (int id = 0; id < reader->count; id++) {
        spk_return_to_row(&reader->kept, &reader->table, reader->placed[id]);
        SPK_TRY(spk_value_column_read(column, input, &reader->table,
                                      spk_network_population_of(&input->setup.network, id),
                                      &cells[id]));
        if (!isnan(cells[id]))
            *digest =
                spk_hash_real(spk_hash(*digest, (uint64_t)id << 8 ^ column->tag), cells[id] + 0.0);
    }
    return SPK_OK;
}

static enum spk_status read_values(struct reader *reader, uint64_t *digest)
{
    struct spk_network *network = &reader->input->setup.network;
    for (int s = 0; s < network->count; s++)
        *digest = spk_hash(spk_hash_text(*digest, network->populations[s].name),
                           (uint64_t)network->populations[s].size);
    for (int id = 0; network->names && id < reader->count; id++)
        *digest = spk_hash_text(*digest, network->names[id]);
    for (int c = 0; c < reader->columns.count; c++)
        if (reader->columns.items[c].place >= 0)
            SPK_TRY(read_column(reader, &reader->columns.items[c], digest));
    return SPK_OK;
}

static enum spk_status read_cells(struct reader *reader, const char *path, uint64_t *digest)
{
    bool has_populations = reader->input->setup.network.count > 0;
    SPK_TRY(open_table(reader, path));
    if (has_populations)
        SPK_TRY(find_value_columns(reader));
    SPK_TRY(read_rows(reader));
    reader->order = spk_alloc(3 * (size_t)reader->count, sizeof(int32_t));
    reader->populations = reader->order + reader->count;
    reader->placed = reader->populations + reader->count;
    find_order(reader);
    SPK_TRY(reader->population_column < 0 ? deal_in_order(reader)
                                          : deal_by_name(reader, (int[SPK_MAX_POPULATIONS]){0}));
    if (!place_rows(reader))
        SPK_TRY(keep_names(reader));
    if (!has_populations) {
        SPK_TRY(spk_read_models(reader->input));
        SPK_TRY(find_value_columns(reader));
    }
    return read_values(reader, digest);
}

enum spk_status spk_read_cells(struct spk_input *input, const char *path, uint64_t *digest)
{
    struct reader reader = {.input = input};
    enum spk_status status = read_cells(&reader, path, digest);
    spk_table_close(&reader.table);
    free(reader.rows);
    spk_kept_rows_free(&reader.kept);
    free(reader.order);
    return status;
}
