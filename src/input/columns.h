/* What becomes of the parts of a table that its reader does not use. */
#ifndef SPK_INPUT_COLUMNS_H
#define SPK_INPUT_COLUMNS_H

#include "base/text.h"
#include "io/table.h"

/* Lines on how an input was understood. Starts as {0}. */
struct spk_notices {
    char **lines;
    int count;
};

/* Takes over the line. */
void spk_notices_add(struct spk_notices *notices, char *line);
/* The caller picks the one rank that does so. */
void spk_notices_print(const struct spk_notices *notices);
void spk_notices_free(struct spk_notices *notices);

/* Call once the reader has looked for its columns. Refuses one that names physics, or that is a
 * misspelling of one of the `optional` names, which end with NULL. Gives notice of any other, and
 * without `optional` of all. */
enum spk_status spk_columns_check(const struct spk_table *table, const char *const *optional,
                                  struct spk_notices *notices);

/* As spk_table_column, for one of the `names`, which end with NULL. Letter case
 * counts among those that differ in nothing else. */
enum spk_status spk_columns_find_cased(const struct spk_table *table, const char *name,
                                       const char *const *names, int *column);

/* Whether the present row has the name of a spreadsheet's total in a column. It gives notice of
 * that. */
bool spk_columns_skip_total(const struct spk_table *table, int column, struct spk_notices *notices);

#endif
