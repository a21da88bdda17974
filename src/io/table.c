#include "io/table.h"

#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "io/text_file.h"

enum {
    TITLE_LINES = 100 /* that may come before the header */
};

static const double LARGEST_TABLE = 8e9;

/* The number of cells up to the last that is not blank. */
static int filled_cells(const struct spk_cells *cells)
{
    int count = cells->count;
    while (count > 0 && !*cells->cell[count - 1])
        count--;
    return count;
}

/* numpy writes its header as a comment. */
static char *skip_comment_mark(char *line)
{
    return *line == '#' ? line + 1 : line;
}

bool spk_table_is_named(const char *cell, const char *name)
{
    for (; *cell && *name; cell++, name++)
        if (tolower((unsigned char)*cell) != tolower((unsigned char)*name) &&
            !(*name == '_' && strchr(" -", *cell)))
            return false;
    return *cell == *name;
}

bool spk_table_is_total(const char *name)
{
    static const char *const words[] = {"total",    "totals", "sum",    "grand_total",
                                        "subtotal", "mean",   "average"};
    char word[16];
    snprintf(word, sizeof word, "%.*s", (int)strcspn(name, ":("), name);
    for (int w = 0; w < SPK_COUNT(words); w++)
        if (spk_table_is_named(spk_trim(word), words[w]))
            return true;
    return false;
}

static int count_names(const struct spk_cells *cells, const void *names, int count)
{
    int found = 0;
    for (int n = 0; n < count; n++) {
        int c = 0;
        while (c < cells->count &&
               !spk_table_is_named(cells->cell[c], ((const char *const *)names)[n]))
            c++;
        found += c < cells->count;
    }
    return found;
}

/* Of lines that hold as many names, a comment gives way to a later one, and so does a line that
 * only spaces divide: a title may well mention the columns. Spaces do not divide a line in which
 * another mark sets off a name. */
static void find_header(struct spk_table *table, spk_header_fit *fit, const void *context, int most)
{
    int best = -1;
    char *line = table->text;
    for (long number = 1; *line && number <= TITLE_LINES && best < 4 * most + 3; number++) {
        size_t length = strcspn(line, "\n");
        for (const char *mark = ",;\t| "; *mark && length > strspn(line, " \t"); mark++) {
            spk_csv_split(skip_comment_mark(line), *mark, 1, &table->header, &(size_t){0});
            int found = fit(&table->header, context, most);
            int score =
                4 * found + 2 * (*mark != ' ' && memchr(line, *mark, length)) + (*line != '#');
            bool is_divided =
                table->next == line && best >= 6 && (best & 2) && table->separator != '\t';
            if (score > best && !(*mark == ' ' && is_divided)) {
                best = score;
                table->next = line;
                table->next_line = number;
                table->separator = *mark;
            }
        }
        line += length + (line[length] == '\n');
    }
}

static enum spk_status read_row(struct spk_table *table, char *at, struct spk_cells *cells)
{
    size_t length;
    long lines = spk_csv_split(at, table->separator, LONG_MAX, cells, &length);
    table->line = table->next_line;
    if (lines == 0 && *at)
        return spk_table_fail(table, "a quote is opened here and never closed");
    table->next = at + length;
    table->next_line += lines;
    /* The cells take the place of their row, which is never shorter. */
    if (cells->count > 0)
        memcpy(at, cells->text.data, cells->text.length);
    for (int c = 0; c < cells->count; c++)
        cells->cell[c] = at + (cells->cell[c] - cells->text.data);
    return SPK_OK;
}

/* Whether a number has this mark where none for thousands could stand. */
static bool shows_decimals(const char *text, char mark)
{
    for (const char *at = strchr(text, mark); at; at = strchr(at + 1, mark)) {
        const char *first = at;
        while (first > text && isdigit((unsigned char)first[-1]))
            first--;
        size_t digits = strspn(at + 1, "0123456789");
        if (first < at && digits > 0 && (digits != 3 || at - first > 3 || *first == '0'))
            return true;
    }
    return false;
}

static void start_rows(struct spk_table *table)
{
    table->used = spk_alloc((size_t)table->header.count + 1, sizeof *table->used);
    bool commas = table->separator != ',' && shows_decimals(table->next, ','),
         points = shows_decimals(table->next, '.');
    table->doubts_comma = !commas || points;
    table->doubts_point = commas || (table->separator == ';' && !points);
}

enum spk_status spk_table_open_by(struct spk_table *table, const char *path, spk_header_fit *fit,
                                  const void *context, int most)
{
    *table = (struct spk_table){.path = path};
    SPK_TRY(spk_text_file_read(path, LARGEST_TABLE, &table->text));
    find_header(table, fit, context, most);
    if (!table->next)
        return spk_fail(SPK_BAD_INPUT, "%s: has no header in its first %d lines", path,
                        TITLE_LINES);
    SPK_TRY(read_row(table, skip_comment_mark(table->next), &table->header));
    table->header.count = filled_cells(&table->header);
    start_rows(table);
    return SPK_OK;
}

enum spk_status spk_table_open(struct spk_table *table, const char *path, const char *const *names,
                               int count)
{
    return spk_table_open_by(table, path, count_names, names, count);
}

enum spk_status spk_table_open_bare(struct spk_table *table, const char *path,
                                    const char *const *names, int count)
{
    *table = (struct spk_table){.path = path, .next_line = 1};
    SPK_TRY(spk_text_file_read(path, LARGEST_TABLE, &table->text));
    const char *row = table->next = table->text;
    while (*(row += strspn(row, " \t\n")) == '#')
        row += strcspn(row, "\n");
    size_t length = strcspn(row, "\n");
    const char *mark = ";\t|, ";
    while (*mark != ' ' && !memchr(row, *mark, length))
        mark++;
    table->separator = *mark;
    table->header =
        (struct spk_cells){.count = count, .cell = spk_alloc((size_t)count, sizeof(char *))};
    memcpy(table->header.cell, names, (size_t)count * sizeof *names);
    start_rows(table);
    table->used[0] = true;
    return SPK_OK;
}

void spk_table_close(struct spk_table *table)
{
    spk_cells_free(&table->header);
    spk_cells_free(&table->row);
    free(table->used);
    free(table->text);
}

enum spk_status spk_table_column(const struct spk_table *table, const char *name, bool required,
                                 int *column)
{
    *column = -1;
    for (int c = 0; c < table->header.count; c++) {
        if (!spk_table_is_named(table->header.cell[c], name))
            continue;
        if (*column >= 0)
            return spk_table_fail(table, "the header has two columns '%s'", name);
        *column = c;
        table->used[c] = true;
    }
    if (*column < 0 && required)
        return spk_table_fail(table, "the header has no column '%s'", name);
    return SPK_OK;
}

enum spk_status spk_table_open_columns(struct spk_table *table, const char *path,
                                       const char *const *names, int count, int *columns)
{
    SPK_TRY(spk_table_open(table, path, names, count));
    for (int n = 0; n < count; n++)
        SPK_TRY(spk_table_column(table, names[n], true, &columns[n]));
    return SPK_OK;
}

static bool is_among(const char *cell, const char *const *names)
{
    while (*names && !spk_table_is_named(cell, *names))
        names++;
    return *names;
}

/* A name may start with "#" too, and so do a spreadsheet's errors. A table that is pasted from
 * Markdown has fences. */
static enum spk_status find_comment(struct spk_table *table, bool *is_comment)
{
    static const char *const errors[] = {"#DIV/0!", "#N/A",  "#NAME?",  "#NULL!",
                                         "#NUM!",   "#REF!", "#VALUE!", NULL};
    static const char *const named[] = {"neuron", "name", "population", "condition", NULL};
    const char *line = table->next;
    const struct spk_cells *row = &table->row;
    *is_comment = *line == '#' || !strncmp(line, "```", 3);
    if (*line != '#' || !spk_csv_split(line, table->separator, 1, &table->row, &(size_t){0}))
        return SPK_OK;
    const char *first = row->cell[0];
    *is_comment =
        !is_among(first, errors) && !(table->is_name && table->is_name(table->names, first));
    bool is_like_a_row = !strchr("# \t\n", line[1]) && filled_cells(row) <= table->header.count &&
                         (row->count > 1 || table->header.count == 1);
    bool may_be_a_name =
        !table->used[0] || (!table->is_name && is_among(table->header.cell[0], named));
    if (!*is_comment || !is_like_a_row || !may_be_a_name || table->needs_all_rows)
        return SPK_OK;
    table->line = table->next_line;
    return spk_table_fail(table,
                          "'%.100s' could start a row or a comment. Put it in quotes for a row, or "
                          "a space after the # for a comment",
                          first);
}

enum spk_status spk_table_next(struct spk_table *table)
{
    while (*table->next) {
        bool is_comment;
        SPK_TRY(find_comment(table, &is_comment));
        if (is_comment) {
            table->next += strcspn(table->next, "\n");
            continue;
        }
        SPK_TRY(read_row(table, table->next, &table->row));
        int filled = filled_cells(&table->row);
        if (filled > table->header.count)
            return spk_table_fail(table, "this row has %d cells, but the header has %d%s", filled,
                                  table->header.count,
                                  table->separator == ',' ? " (is a comma a decimal mark?)" : "");
        if (filled > 0)
            return SPK_OK;
    }
    table->row.count = 0;
    return SPK_OK;
}

const char *spk_table_cell(const struct spk_table *table, int column)
{
    return column >= 0 && column < table->row.count ? table->row.cell[column] : "";
}

enum spk_status spk_table_check_marks(const struct spk_table *table, int column)
{
    const char *cell = spk_table_cell(table, column);
    if ((table->doubts_point && spk_could_be_thousands(cell, '.')) ||
        (table->doubts_comma && spk_could_be_thousands(cell, ',')))
        return spk_table_fail(table,
                              "column '%s': '%s' is ambiguous: write it without a mark for "
                              "thousands, or with more or fewer than three decimals",
                              table->header.cell[column], cell);
    return SPK_OK;
}

enum spk_status spk_table_number(const struct spk_table *table, int column,
                                 const struct spk_range *range, double *value)
{
    SPK_TRY(spk_table_check_marks(table, column));
    if (spk_parse_number(spk_table_cell(table, column), range, table->separator != ',', value) !=
        SPK_OK)
        return spk_table_fail(table, "column '%s': %s", table->header.cell[column], spk_message());
    return SPK_OK;
}
