#include "io/table.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "io/text_file.h"

enum {
    TITLE_LINES = 100, /* that may come before the header */
    MOST_CELLS = 20000,
};

static const double LARGEST_TABLE = 8e9;

static bool separates(char c, char separator)
{
    return c == separator || (separator == ' ' && c == '\t');
}

static char *skip_padding(char *at, char separator)
{
    while (*at == ' ' || (*at == '\t' && separator != '\t'))
        at++;
    return at;
}

/* Copies a quoted stretch to *to, and returns what follows it; NULL if it never ends. */
static char *unquote(char *at, char **to, long *lines)
{
    for (at++; *at; at++) {
        if (*at == '"' && *++at != '"')
            return at;
        *lines += *at == '\n';
        *(*to)++ = *at;
    }
    return NULL;
}

/* Cuts one row into cells, in place, and returns the start of the next; NULL for an open quote. */
static char *split_row(char *at, char separator, struct spk_cells *cells, long *lines)
{
    cells->count = 0;
    for (;;) {
        char *start = at = skip_padding(at, separator), *to = start;
        if (*at == '"' && !(at = unquote(at, &to, lines)))
            return NULL;
        while (*at && *at != '\n' && !separates(*at, separator))
            *to++ = *at++;
        char last = *at;
        *to = '\0';
        if (cells->count < MOST_CELLS) {
            cells->cell = spk_reserve(cells->cell, &cells->capacity, (size_t)cells->count + 1,
                                      sizeof *cells->cell);
            cells->cell[cells->count++] = spk_trim(start);
        }
        if (last == '\0' || last == '\n') {
            ++*lines;
            return at + (last == '\n');
        }
        at++;
    }
}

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

static int count_names(const char *line, char separator, const char *const *names, int count)
{
    char *copy = spk_format("%.*s", (int)strcspn(line, "\n"), line);
    struct spk_cells cells = {0};
    long lines = 0;
    int found = 0;
    if (split_row(skip_comment_mark(copy), separator, &cells, &lines))
        for (int n = 0; n < count; n++) {
            int c = 0;
            while (c < cells.count && !spk_table_is_named(cells.cell[c], names[n]))
                c++;
            found += c < cells.count;
        }
    free(cells.cell);
    free(copy);
    return found;
}

/* Of lines that hold as many names, a comment gives way to a later one, and so does a line that
 * only spaces divide: a title may well mention the columns. */
static void find_header(struct spk_table *table, const char *const *names, int count)
{
    int best = -1;
    char *line = table->text;
    for (long number = 1; *line && number <= TITLE_LINES && best < 4 * count + 3; number++) {
        size_t length = strcspn(line, "\n");
        for (const char *mark = ",;\t| "; *mark && length > strspn(line, " \t"); mark++) {
            int found = count_names(line, *mark, names, count);
            int score =
                4 * found + 2 * (*mark != ' ' && memchr(line, *mark, length)) + (*line != '#');
            if (score > best) {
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
    table->line = table->next_line;
    table->next = split_row(at, table->separator, cells, &table->next_line);
    if (!table->next)
        return spk_table_fail(table, "a quote is opened here and never closed");
    return SPK_OK;
}

static bool is_between_digits(const char *text, char mark)
{
    for (const char *at = strchr(text, mark); at; at = strchr(at + 1, mark))
        if (at > text && isdigit((unsigned char)at[-1]) && isdigit((unsigned char)at[1]))
            return true;
    return false;
}

static void start_rows(struct spk_table *table)
{
    table->used = spk_alloc((size_t)table->header.count + 1, sizeof *table->used);
    table->both_marks = table->separator != ',' && is_between_digits(table->next, ',') &&
                        is_between_digits(table->next, '.');
}

enum spk_status spk_table_open(struct spk_table *table, const char *path, const char *const *names,
                               int count)
{
    *table = (struct spk_table){.path = path};
    SPK_TRY(spk_text_file_read(path, LARGEST_TABLE, &table->text));
    find_header(table, names, count);
    if (!table->next)
        return spk_fail(SPK_BAD_INPUT, "%s: has no header in its first %d lines", path,
                        TITLE_LINES);
    SPK_TRY(read_row(table, skip_comment_mark(table->next), &table->header));
    table->header.count = filled_cells(&table->header);
    start_rows(table);
    return SPK_OK;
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
    table->header = (struct spk_cells){count, spk_alloc((size_t)count, sizeof(char *)), 0};
    memcpy(table->header.cell, names, (size_t)count * sizeof *names);
    start_rows(table);
    return SPK_OK;
}

void spk_table_close(struct spk_table *table)
{
    free(table->header.cell);
    free(table->row.cell);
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

/* A spreadsheet's errors start with "#" too. A table that is pasted from Markdown has fences. */
static bool is_comment(const char *line)
{
    static const char *const errors[] = {"#DIV/0!", "#N/A",  "#NAME?", "#NULL!",
                                         "#NUM!",   "#REF!", "#VALUE!"};
    for (int e = 0; *line == '#' && e < SPK_COUNT(errors); e++)
        if (!strncmp(line, errors[e], strlen(errors[e])))
            return false;
    return *line == '#' || !strncmp(line, "```", 3);
}

enum spk_status spk_table_next(struct spk_table *table)
{
    while (*table->next) {
        if (is_comment(table->next)) {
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
    if (table->both_marks &&
        (spk_could_be_thousands(cell, '.') || spk_could_be_thousands(cell, ',')))
        return spk_table_fail(table,
                              "column '%s': '%s' is ambiguous, since the table has both "
                              "points and commas in numbers: write it without a mark for thousands",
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
