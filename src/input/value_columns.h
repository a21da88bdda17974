/* The keys that may be columns of the table of populations, or of that of cells. */
#ifndef SPK_INPUT_VALUE_COLUMNS_H
#define SPK_INPUT_VALUE_COLUMNS_H

#include "input/input.h"
#include "io/table.h"

struct spk_value_columns {
    int count;
    struct spk_value_column {
        const struct spk_key *key;
        uint64_t tag; /* stands for it in a table's digest */
        int place;    /* in the table that was searched; -1 if that lacks it */
        bool shared;  /* another key has the same name */
    } items[SPK_MOST_KEYS];
    const char *names[SPK_MOST_KEYS]; /* theirs, then those of the reader's own; ends with NULL */
};

/* Those of the keys that hold numbers. `others` are the reader's own, and end with NULL. */
void spk_value_columns_list(struct spk_value_columns *columns, const struct spk_key *keys,
                            bool of_cells, const char *const *others);

/* Before any row is read, marks as used the columns that every input knows. */
void spk_value_columns_mark(const struct spk_table *table, bool of_cells);

/* Sets their places. */
enum spk_status spk_value_columns_find(struct spk_value_columns *columns,
                                       const struct spk_table *table);

/* A column's value in the present row, which is of population s; NaN if it has none. Where keys
 * share a column, a parameter of the population's model file comes first. */
enum spk_status spk_value_column_read(const struct spk_value_column *column,
                                      const struct spk_input *input, const struct spk_table *table,
                                      int s, double *value);

#endif
