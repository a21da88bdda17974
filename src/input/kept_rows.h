/* The rows of a table, for a second look. Which columns hold values is known only once the rows
 * have named the populations, and those their models. */
#ifndef SPK_INPUT_KEPT_ROWS_H
#define SPK_INPUT_KEPT_ROWS_H

#include "io/table.h"

struct spk_kept_rows {
    int count;
    long header_line;
    long *lines;
    char **cells; /* [count][columns], in the table's text */
    size_t line_capacity, cell_capacity;
};

/* For a table that has just been opened. */
static inline struct spk_kept_rows spk_kept_rows_for(const struct spk_table *table)
{
    return (struct spk_kept_rows){.header_line = table->line};
}

void spk_kept_rows_free(const struct spk_kept_rows *kept);

/* Adds the present row. */
void spk_keep_row(struct spk_kept_rows *kept, const struct spk_table *table);

/* Makes a kept row the table's present one. */
void spk_return_to_row(const struct spk_kept_rows *kept, struct spk_table *table, int row);

#endif
