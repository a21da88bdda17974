/* Tables with a header, row by row. Cells may be separated by commas, semicolons, tabs, bars or
 * spaces, and quoted. Titles above the header, blank rows and "#" comments are skipped. */
#ifndef SPK_IO_TABLE_H
#define SPK_IO_TABLE_H

#include <stddef.h>

#include "base/number.h"

struct spk_cells {
    int count;
    char **cell;
    size_t capacity;
};

struct spk_table {
    const char *path;
    long line; /* on which the present row, or the header, starts */
    struct spk_cells header, row;

    bool *used; /* [header] by the reader: see spk_table_column */
    char *text, *next;
    long next_line;
    char separator;
    bool both_marks; /* its numbers have both points and commas */
};

/* The header is the early line that holds the most of `names`. Close the table even on failure. */
enum spk_status spk_table_open(struct spk_table *table, const char *path, const char *const *names,
                               int count);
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

/* Moves to the next row. After the last, the row has no cells. */
enum spk_status spk_table_next(struct spk_table *table);

/* A cell of the present row; "" if the row ends before it. */
const char *spk_table_cell(const struct spk_table *table, int column);

/* Refuses a cell such as 1.200 where the table's numbers have both points and commas. */
enum spk_status spk_table_check_marks(const struct spk_table *table, int column);

enum spk_status spk_table_number(const struct spk_table *table, int column,
                                 const struct spk_range *range, double *value);

/* Bad input at the present line. */
#define spk_table_fail(table, ...)                                                                 \
    (spk_set_message(__VA_ARGS__),                                                                 \
     spk_fail(SPK_BAD_INPUT, "%s:%ld: %s", (table)->path, (table)->line, spk_message()))

#endif
