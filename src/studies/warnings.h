/* The warnings of many runs, counted by kind. Those of one kind differ only in their numbers. */
#ifndef SPK_STUDIES_WARNINGS_H
#define SPK_STUDIES_WARNINGS_H

#include "io/findings.h"
#include "io/json.h"

/* Stands between the warnings in a cell of a table. */
#define SPK_WARNING_SEPARATOR " | "

struct spk_warning {
    char *text, *origin; /* of the first of its kind */
    char *kind;
    int count;
};

/* Starts as {0}. */
struct spk_warnings {
    struct spk_warning *items;
    int count;
};

void spk_warnings_free(struct spk_warnings *warnings);

/* Not collective. The array of a run's warnings, from its results.h5; NULL if that cannot be read.
 * The caller releases it. */
json_t *spk_warnings_read(const char *path);

/* The place of a warning's kind, or -1. */
int spk_warnings_find(const struct spk_warnings *warnings, const char *text);

void spk_warnings_add(struct spk_warnings *warnings, const char *text, const char *origin);
void spk_warnings_add_all(struct spk_warnings *warnings, const json_t *texts, const char *origin);

/* A line for each kind, numbered from 1. There were `total` of what the noun names. */
void spk_warnings_print(const struct spk_warnings *warnings, int total, const char *noun);

/* Fills the findings' table "warnings". The warnings must outlive it. */
void spk_warnings_tabulate(const struct spk_warnings *warnings, struct spk_findings *findings);

#endif
