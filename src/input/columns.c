#include "input/columns.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* Quantities that would change a run, as our keys and other simulators call them, in lower case and
 * without separators or units. */
static const char *const PHYSICS[] = {
    "rapidness",
    "tau",
    "taum",
    "taumem",
    "current",
    "currentsd",
    "currentgroup",
    "rate",
    "poisson",
    "poissonrate",
    "poissonweight",
    "weight",
    "weightsd",
    "synweight",
    "probability",
    "delay",
    "delaysd",
    "latency",
    "refractory",
    "refractoryperiod",
    "tref",
    "tauref",
    "taurefrac",
    "tausyn",
    "tausynex",
    "tausynin",
    "tausyne",
    "tausyni",
    "reset",
    "vreset",
    "threshold",
    "vth",
    "vthresh",
    "vrest",
    "el",
    "cm",
    "capacitance",
    "conductance",
    "erev",
    "reversal",
    "ie",
    "iext",
    "ioffset",
    "bias",
    "noise",
    "sigma",
    "adaptation",
    "tauw",
    "nsyns",
    "voltage",
    "phase",
    "duration",
};
static const char *const UNITS[] = {"", "s", "ms", "hz", "mv", "pa", "na", "pf", "ns"};

void spk_notices_add(struct spk_notices *notices, char *line)
{
    notices->lines = spk_resize(notices->lines, (size_t)notices->count + 1, sizeof *notices->lines);
    notices->lines[notices->count++] = line;
}

void spk_notices_print(const struct spk_notices *notices)
{
    for (int n = 0; n < notices->count; n++)
        spk_notice(notices->lines[n]);
}

void spk_notices_free(struct spk_notices *notices)
{
    for (int n = 0; n < notices->count; n++)
        free(notices->lines[n]);
    free(notices->lines);
}

/* Its letters and digits, in lower case. */
static struct spk_word squeeze(const char *name)
{
    struct spk_word word = {{0}};
    for (size_t length = 0; *name && length + 1 < sizeof word.text; name++)
        if (isalnum((unsigned char)*name) || (unsigned char)*name > 127)
            word.text[length++] = (char)tolower((unsigned char)*name);
    return word;
}

/* Whether a squeezed name is a quantity, with a unit or without. */
static bool is_quantity(const char *squeezed, const char *quantity)
{
    for (int u = 0; u < SPK_COUNT(UNITS) && !strncmp(squeezed, quantity, strlen(quantity)); u++)
        if (!strcmp(squeezed + strlen(quantity), UNITS[u]))
            return true;
    return false;
}

/* Whether a column stands for one of ours that the table lacks. */
static bool is_meant_as(const struct spk_table *table, const char *given, const char *name)
{
    for (int c = 0; c < table->header.count; c++)
        if (spk_table_is_named(table->header.cell[c], name))
            return false;
    struct spk_word quantity = squeeze(name);
    size_t length = strlen(quantity.text);
    if (strstr(name, "_ms") || strstr(name, "_hz"))
        quantity.text[length - 2] = '\0';
    return spk_is_misspelling(given, name) || is_quantity(squeeze(given).text, quantity.text);
}

static enum spk_status check_column(const struct spk_table *table, const char *given,
                                    const char *const *optional)
{
    for (const char *const *name = optional; *name; name++)
        if (is_meant_as(table, given, *name))
            return spk_table_fail(table, "unknown column '%.100s'; did you mean %s?", given, *name);
    for (int p = 0; p < SPK_COUNT(PHYSICS); p++)
        if (is_quantity(squeeze(given).text, PHYSICS[p]))
            return spk_table_fail(
                table,
                "column '%.100s' names physics that this table does not apply, so the results "
                "would not be "
                "those of your model. Remove the column, or rename it if it is only a note",
                given);
    return SPK_OK;
}

enum spk_status spk_columns_check(const struct spk_table *table, const char *const *optional,
                                  struct spk_notices *notices)
{
    for (int c = 0; c < table->header.count; c++) {
        const char *given = table->header.cell[c];
        if (table->used[c])
            continue;
        if (optional)
            SPK_TRY(check_column(table, given, optional));
        spk_notices_add(notices,
                        *given ? spk_format("%s: column '%.100s' is ignored", table->path, given)
                               : spk_format("%s: column %d, which has no name, is ignored",
                                            table->path, c + 1));
    }
    return SPK_OK;
}

static bool is_spelt_as(const char *cell, const char *name)
{
    while (*name && (*cell == *name || (*name == '_' && *cell && strchr(" -", *cell)))) {
        cell++;
        name++;
    }
    return *cell == *name;
}

enum spk_status spk_columns_find_cased(const struct spk_table *table, const char *name,
                                       const char *const *names, int *column)
{
    *column = -1;
    for (int c = 0; c < table->header.count; c++) {
        const char *given = table->header.cell[c], *twin = NULL;
        if (!spk_table_is_named(given, name))
            continue;
        bool is_anothers = false;
        for (const char *const *other = names; *other && !is_spelt_as(given, name); other++)
            if (strcmp(*other, name) != 0 && spk_table_is_named(*other, name)) {
                twin = *other;
                is_anothers |= is_spelt_as(given, twin);
            }
        if (is_anothers)
            continue;
        if (twin)
            return spk_table_fail(table,
                                  "column '%s' could be %s or %s; write it as the model file does",
                                  given, name, twin);
        if (*column >= 0)
            return spk_table_fail(table, "the header has two columns '%s'", name);
        *column = c;
        table->used[c] = true;
    }
    return SPK_OK;
}

bool spk_columns_skip_total(const struct spk_table *table, int column, struct spk_notices *notices)
{
    const char *name = spk_table_cell(table, column);
    if (!isalpha((unsigned char)*name) || !spk_table_is_total(name))
        return false;
    spk_notices_add(notices, spk_format("%s:%ld: row '%.100s' sums up the others, and is ignored",
                                        table->path, table->line, name));
    return true;
}
