/* The table of a sweep's conditions: a column "condition", and one for each key. */
#ifndef SPK_STUDIES_CONDITIONS_H
#define SPK_STUDIES_CONDITIONS_H

#include "input/columns.h"

struct spk_condition {
    char *name;
    char *origin;       /* "FILE:LINE" */
    char **assignments; /* "SECTION.KEY=VALUE", for each cell that is not blank */
    int count;
};

/* Starts as {0}. The first is the control. */
struct spk_conditions {
    struct spk_condition *items;
    int count;
    struct spk_notices notices;
};

/* Not collective. Free the conditions even on failure. */
enum spk_status spk_conditions_read(struct spk_conditions *conditions, const char *path);
void spk_conditions_free(struct spk_conditions *conditions);

/* Whether any of them sets a key. */
bool spk_conditions_set(const struct spk_conditions *conditions, const char *key);

#endif
