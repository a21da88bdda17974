/* Tables, row by row. docs/inputs.md has their rules, which the Python importer follows too. */
#ifndef SPK_IO_TABLE_H
#define SPK_IO_TABLE_H

#include "base/number.h"
#include "io/csv.h"

struct spk_table {
    const char *path;
    long line; /* on which the present row, or the header, starts */
    struct spk_cells header, row;

    /* A reader that knows all names that its rows may start with sets these. A line that starts
     * with "#" is then a row if it has such a name. */
    bool (*is_name)(const void *names, const char *cell);
    const void *names;
    bool needs_all_rows; /* the reader would miss a row that was taken for a comment */

    bool *used; /* [header] by the reader: see spk_table_column */
    char *text, *next;
    long next_line;
    char separator;
    bool doubts_point, doubts_comma; /* in numbers such as 1.200 and 1,200 */
};

/* The header is the early line that holds the most of `names`. Close the table even on failure. */
enum spk_status spk_table_open(struct spk_table *table, const char *path, const char *const *names,
                               int count);
/* The same, where `fit` says how many of the `most` wanted columns a line names. */
typedef int spk_header_fit(const struct spk_cells *cells, const void *context, int most);
enum spk_status spk_table_open_by(struct spk_table *table, const char *path, spk_header_fit *fit,
                                  const void *context, int most);
/* For a table without a header, whose columns are `names`. Close it even on failure. */
enum spk_status spk_table_open_bare(struct spk_table *table, const char *path,
                                    const char *const *names, int count);
void spk_table_close(struct spk_table *table);

/* The column of a name, in any letter case and with spaces or hyphens for "_"; -1 if it is not
 * there and not `required`. The column then counts as used. */
enum spk_status spk_table_column(const struct spk_table *table, const char *name, bool required,
                                 int *column);

/* Whether a cell is a name, in that sense. */
bool spk_table_is_named(const char *cell, const char *name);

/* Whether a row's name is that of a spreadsheet's sum or mean of the others. */
bool spk_table_is_total(const char *name);

/* Opens a table and finds all of `names`, which are required. */
enum spk_status spk_table_open_columns(struct spk_table *table, const char *path,
                                       const char *const *names, int count, int *columns);

/* Moves to the next row. After the last, the row has no cells. Their text lasts as long as the
 * table. */
enum spk_status spk_table_next(struct spk_table *table);

/* A cell of the present row; "" if the row ends before it. */
const char *spk_table_cell(const struct spk_table *table, int column);

/* Refuses a cell such as 1.200 unless the table shows its mark to be the decimal one. */
enum spk_status spk_table_check_marks(const struct spk_table *table, int column);

enum spk_status spk_table_number(const struct spk_table *table, int column,
                                 const struct spk_range *range, double *value);

/* Bad input at the present line. */
#define spk_table_fail(table, ...)                                                                 \
    (spk_set_message(__VA_ARGS__),                                                                 \
     spk_fail(SPK_BAD_INPUT, "%s:%ld: %s", (table)->path, (table)->line, spk_message()))

#endif
