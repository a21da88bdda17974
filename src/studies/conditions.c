#include "studies/conditions.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "base/text.h"
#include "input/keys.h"
#include "io/csv.h"

enum {
    MOST_CONDITIONS = 10000
};

/* A key without its section is a slip, and no note of the user's own. */
static bool is_meant_as_key(const char *column)
{
    for (const struct spk_key *key = spk_keys(); key->name; key++)
        if (spk_table_is_named(column, key->name) ||
            spk_is_misspelling(column, strchr(key->name, '.') + 1) ||
            spk_is_misspelling(column, key->name))
            return true;
    return strpbrk(column, "._") != NULL;
}

/* Marks the columns of keys as used. */
static enum spk_status find_keys(struct spk_table *table, struct spk_notices *notices)
{
    for (int c = 0; c < table->header.count; c++) {
        const char *name = table->header.cell[c];
        if (table->used[c] || !is_meant_as_key(name))
            continue;
        if (spk_key_check_name(name) != SPK_OK)
            return spk_table_fail(table, "column '%.100s': %s", name, spk_message());
        for (int earlier = 0; earlier < c; earlier++)
            if (spk_settings_same_key(table->header.cell[earlier], name))
                return spk_table_fail(table, "the header has two columns '%s'", name);
        table->used[c] = true;
    }
    return spk_columns_check(table, (const char *[]){NULL}, notices);
}

/* A blank cell changes nothing, so it takes a word to remove a key. A file that a cell names is
 * looked for beside the table first. The caller frees the result. */
static char *assignment_of(const char *table_path, const char *name, const char *value)
{
    if (!strcasecmp(value, "unset"))
        return spk_format("%s=", name);
    const struct spk_key *key = spk_key_named(name);
    char *folder = spk_format("%s", table_path);
    bool takes_file = key && (key->kind == SPK_KEY_TABLE || key == spk_key_named("neuron.model"));
    char *real = takes_file && *value != '/' ? realpath(dirname(folder), NULL) : NULL;
    char *path = real ? spk_format("%s/%s", real, value) : NULL;
    struct stat about;
    bool is_beside = path && stat(path, &about) == 0 && S_ISREG(about.st_mode);
    char *assignment = spk_format("%s=%s", name, is_beside ? path : value);
    free(path);
    free(real);
    free(folder);
    return assignment;
}

static enum spk_status add_row(struct spk_conditions *conditions, const struct spk_table *table,
                               int name_column)
{
    const char *name = spk_csv_unguarded(spk_table_cell(table, name_column));
    if (!*name || strchr(name, '\n'))
        return spk_table_fail(table, "a condition needs a name, on one line");
    for (int c = 0; c < conditions->count; c++)
        if (!strcmp(conditions->items[c].name, name))
            return spk_table_fail(table, "condition '%.100s' is listed twice", name);
    if (conditions->count == MOST_CONDITIONS)
        return spk_table_fail(table, "the limit is %d conditions", MOST_CONDITIONS);
    conditions->items =
        spk_resize(conditions->items, (size_t)conditions->count + 1, sizeof *conditions->items);
    struct spk_condition *condition = &conditions->items[conditions->count++];
    *condition = (struct spk_condition){
        .name = spk_format("%s", name),
        .origin = spk_format("%s:%ld", table->path, table->line),
        .assignments = spk_alloc((size_t)table->header.count, sizeof(char *)),
    };
    for (int c = 0; c < table->header.count; c++) {
        const char *value = spk_csv_unguarded(spk_table_cell(table, c));
        if (c == name_column || !table->used[c] || !*value)
            continue;
        SPK_TRY(spk_table_check_marks(table, c));
        condition->assignments[condition->count++] =
            assignment_of(table->path, table->header.cell[c], value);
    }
    return SPK_OK;
}

static enum spk_status read_rows(struct spk_conditions *conditions, struct spk_table *table,
                                 int name_column)
{
    SPK_TRY(find_keys(table, &conditions->notices));
    for (;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return conditions->count ? SPK_OK
                                     : spk_table_fail(table, "the table has no conditions");
        bool is_last = !table->next[strspn(table->next, " \t\n,;|")];
        if (!(is_last && spk_columns_skip_total(table, name_column, &conditions->notices)))
            SPK_TRY(add_row(conditions, table, name_column));
    }
}

enum spk_status spk_conditions_read(struct spk_conditions *conditions, const char *path)
{
    struct spk_table table;
    int column;
    enum spk_status status =
        spk_table_open_columns(&table, path, (const char *[]){"condition"}, 1, &column);
    if (status == SPK_OK)
        status = read_rows(conditions, &table, column);
    spk_table_close(&table);
    return status;
}

void spk_conditions_free(struct spk_conditions *conditions)
{
    for (int c = 0; c < conditions->count; c++) {
        struct spk_condition *condition = &conditions->items[c];
        for (int a = 0; a < condition->count; a++)
            free(condition->assignments[a]);
        free(condition->assignments);
        free(condition->origin);
        free(condition->name);
    }
    free(conditions->items);
    spk_notices_free(&conditions->notices);
}

bool spk_conditions_set(const struct spk_conditions *conditions, const char *key)
{
    bool found = false;
    for (int c = 0; c < conditions->count && !found; c++)
        for (int a = 0; a < conditions->items[c].count && !found; a++) {
            char *name = spk_format("%.*s", (int)strlen(key), conditions->items[c].assignments[a]);
            found = spk_settings_same_key(name, key) &&
                    conditions->items[c].assignments[a][strlen(key)] == '=';
            free(name);
        }
    return found;
}
