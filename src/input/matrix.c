/* A table with a row and a column for each population. Its corner says which of them are the
 * sources. */
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/names.h"
#include "input/parts.h"

struct reader {
    struct spk_input *input;
    struct spk_table table;
    spk_cell_reader *read;
    void *self;
    int *columns; /* [populations] */
    bool *seen;   /* [populations] */
    int label;    /* the column of the rows' names; -1 until the first row */
    bool rows_are_sources;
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

static enum spk_status match_columns(struct reader *reader)
{
    const struct spk_network *network = &reader->input->setup.network;
    struct spk_table *table = &reader->table;
    if (table->header.count > 0 && spk_find_population(network, table->header.cell[0]) >= 0) {
        /* The names are then in a later column, or in one that has no cell in the header. */
        int named = 0;
        for (int c = 0; c < table->header.count; c++)
            named += spk_find_population(network, table->header.cell[c]) >= 0;
        if (named == table->header.count)
            restore_corner(&table->header);
    }
    for (int s = 0; s < network->count; s++)
        reader->columns[s] = -1;
    const char *stray = NULL;
    for (int c = 0, others = 0; c < table->header.count; c++) {
        int s = spk_find_population(network, table->header.cell[c]);
        if (s >= 0 && reader->columns[s] >= 0)
            return spk_table_fail(table, "population %s has two columns", table->header.cell[c]);
        if (s >= 0)
            reader->columns[s] = c;
        else if (++others == 2)
            stray = table->header.cell[c];
        table->used[c] = s >= 0;
    }
    for (int s = 0; s < network->count; s++) {
        if (reader->columns[s] >= 0)
            continue;
        spk_explain_no_population(network, stray ? stray : "");
        return spk_table_fail(table, "the header has no column for population %s%s%s",
                              network->populations[s].name, stray ? ", and " : "",
                              stray ? spk_message() : "");
    }
    return SPK_OK;
}

static bool is_among(const char *word, size_t length, const char *const *words)
{
    for (; *words; words++)
        if (strlen(*words) == length && !strncasecmp(word, *words, length))
            return true;
    return false;
}

/* Its first word for a side names the rows, unless that follows a word for the columns. False if
 * there is no such word. */
static bool read_corner(const char *corner, bool *rows_are_sources)
{
    static const char *const sources[] = {"source",  "sources", "src",         "from",
                                          "pre",     "presyn",  "presynaptic", "sender",
                                          "senders", "sending", "origin",      NULL};
    static const char *const targets[] = {"target",   "targets",     "tgt",       "to",
                                          "onto",     "post",        "postsyn",   "postsynaptic",
                                          "receiver", "receivers",   "receiving", "dst",
                                          "dest",     "destination", NULL};
    static const char *const columns[] = {"col", "cols", "column", "columns", NULL};
    bool flipped = false, found = false;
    for (size_t length; *corner; corner += length ? length : 1) {
        for (length = 0; isalpha((unsigned char)corner[length]) &&
                         !(length > 0 && isupper((unsigned char)corner[length]) &&
                           islower((unsigned char)corner[length - 1]));)
            length++;
        bool source = is_among(corner, length, sources),
             side = source || is_among(corner, length, targets);
        if (found && (side || is_among(corner, length, (const char *[]){"row", "rows", NULL})))
            break;
        /* Both "columns: source" and "source (columns)". */
        flipped |= is_among(corner, length, columns);
        if (side)
            *rows_are_sources = source;
        found |= side;
    }
    *rows_are_sources = found && *rows_are_sources != flipped;
    return found;
}

/* The names are in the first column without a population that has one in the present row. */
static enum spk_status find_label(struct reader *reader)
{
    struct spk_table *table = &reader->table;
    for (int c = table->header.count - 1, named = 0; c >= 0; c--) {
        bool has_name = !table->used[c] && spk_find_population(&reader->input->setup.network,
                                                               spk_table_cell(table, c)) >= 0;
        if (!table->used[c] && (has_name || !named))
            reader->label = c;
        named |= has_name;
    }
    if (reader->label < 0)
        return spk_table_fail(table, "the matrix has no column for the names of its rows");
    const char *corner = table->header.cell[reader->label];
    table->used[reader->label] = true;
    if (!read_corner(corner, &reader->rows_are_sources))
        spk_notices_add(&reader->input->notices,
                        spk_format("%s: the corner '%.100s' does not say what the rows are. They "
                                   "were read as targets, and the columns "
                                   "as sources; write 'target' or 'source' there to be sure",
                                   table->path, corner));
    return spk_columns_check(table, (const char *[]){NULL}, &reader->input->notices);
}

static enum spk_status read_row(struct reader *reader)
{
    const struct spk_network *network = &reader->input->setup.network;
    const struct spk_table *table = &reader->table;
    const char *name = spk_table_cell(table, reader->label);
    int own = spk_find_population(network, name);
    if (own < 0 && spk_columns_skip_total(table, reader->label, &reader->input->notices))
        return SPK_OK;
    if (own < 0) {
        spk_explain_no_population(network, name);
        return spk_table_fail(table, "%s", spk_message());
    }
    if (reader->seen[own])
        return spk_table_fail(table, "population %s has two rows", name);
    reader->seen[own] = true;
    for (int s = 0; s < network->count; s++) {
        if (reader->columns[s] >= table->row.count)
            return spk_table_fail(table, "this row has %d cells, but the header has %d",
                                  table->row.count, table->header.count);
        if (*spk_table_cell(table, reader->columns[s]))
            SPK_TRY(reader->read(reader->self, table, reader->columns[s],
                                 reader->rows_are_sources ? s * network->count + own
                                                          : own * network->count + s));
    }
    return SPK_OK;
}

static enum spk_status read_rows(struct reader *reader)
{
    const struct spk_network *network = &reader->input->setup.network;
    SPK_TRY(match_columns(reader));
    spk_tell_names(reader->input, &reader->table);
    reader->table.needs_all_rows = true;
    for (;;) {
        SPK_TRY(spk_table_next(&reader->table));
        if (reader->table.row.count == 0)
            break;
        if (reader->label < 0)
            SPK_TRY(find_label(reader));
        SPK_TRY(read_row(reader));
    }
    for (int s = 0; s < network->count; s++)
        if (!reader->seen[s])
            return spk_table_fail(&reader->table, "the matrix ends without a row for population %s",
                                  network->populations[s].name);
    return SPK_OK;
}

enum spk_status spk_walk_matrix(struct spk_input *input, const char *path, spk_cell_reader *read,
                                void *self)
{
    const struct spk_network *network = &input->setup.network;
    size_t count = (size_t)network->count;
    struct reader reader = {
        .input = input,
        .read = read,
        .self = self,
        .columns = spk_alloc(count, sizeof(int)),
        .seen = spk_alloc(count, sizeof(bool)),
        .label = -1,
    };
    const char **names = spk_alloc(count, sizeof *names);
    for (size_t s = 0; s < count; s++)
        names[s] = network->populations[s].name;
    enum spk_status status = spk_table_open(&reader.table, path, names, network->count);
    if (status == SPK_OK)
        status = read_rows(&reader);
    spk_table_close(&reader.table);
    free(names);
    free(reader.columns);
    free(reader.seen);
    return status;
}

struct numbers {
    const struct spk_range *range;
    double *cells;
};

static enum spk_status read_number(void *self, const struct spk_table *table, int column, int pair)
{
    const struct numbers *numbers = self;
    return spk_table_number(table, column, numbers->range, &numbers->cells[pair]);
}

enum spk_status spk_read_matrix(struct spk_input *input, const char *path,
                                const struct spk_range *range, double *cells, uint64_t *digest)
{
    size_t count = (size_t)input->setup.network.count;
    SPK_TRY(spk_walk_matrix(input, path, read_number, &(struct numbers){range, cells}));
    for (size_t pair = 0; pair < count * count; pair++)
        *digest = spk_hash_real(*digest, cells[pair] + 0.0);
    return SPK_OK;
}
