/* The keys that may be columns of the table of populations, or of that of cells. */
#ifndef SPK_INPUT_VALUE_COLUMNS_H
#define SPK_INPUT_VALUE_COLUMNS_H

#include "input/keys.h"
#include "io/table.h"

struct spk_value_columns {
    int count;
    struct spk_value_column {
        const struct spk_key *key;
        uint64_t tag; /* stands for it in a table's digest */
        int place;    /* in the table that was searched; -1 if that lacks it */
    } items[SPK_MOST_KEYS];
    const char *names[SPK_MOST_KEYS]; /* theirs, then those of the reader's own; ends with NULL */
};

/* Those that hold numbers. `others` ends with NULL. */
void spk_value_columns_list(struct spk_value_columns *columns, bool of_cells,
                            const char *const *others);

/* Sets their places. */
enum spk_status spk_value_columns_find(struct spk_value_columns *columns,
                                       const struct spk_table *table);

#endif
