#include "cli/queries.h"

#include <stdio.h>
#include <stdlib.h>

#include "input/parts.h"
#include "io/csv.h"

enum {
    NEURON = SPK_OWN_COUNT,
    POPULATION,
    COLUMNS
};

void spk_print_keys(void)
{
    for (const struct spk_key *key = spk_keys; key->name; key++) {
        bool own = false;
        for (int p = 0; p < SPK_OWN_COUNT; p++)
            own |= !strcmp(key->name, spk_parameter_keys[p]);
        printf("%s%s\n", key->name, own ? " cell" : "");
    }
}

static enum spk_status add_row(const struct spk_table *table, const int *columns,
                               struct spk_text *csv)
{
    for (int c = 0; c < COLUMNS; c++) {
        const char *cell = spk_table_cell(table, columns[c]);
        double value = NAN;
        if (c < SPK_OWN_COUNT && *cell)
            SPK_TRY(spk_table_number(table, columns[c],
                                     &spk_key_named(spk_parameter_keys[c])->range, &value));
        spk_csv_text(csv, isnan(value) ? cell : spk_real_word(value).text);
        spk_text_add(csv, c + 1 < COLUMNS ? "," : "\n");
    }
    return SPK_OK;
}

static enum spk_status add_table(struct spk_table *table, const char *path,
                                 struct spk_notices *notices, struct spk_text *csv)
{
    const char *names[COLUMNS + 1] = {[NEURON] = "neuron", [POPULATION] = "population"};
    int columns[COLUMNS];
    for (int p = 0; p < SPK_OWN_COUNT; p++)
        names[p] = spk_column_name(spk_parameter_keys[p]);
    SPK_TRY(spk_table_open(table, path, names, COLUMNS));
    for (int c = 0; c < COLUMNS; c++) {
        SPK_TRY(spk_table_column(table, names[c], c == NEURON, &columns[c]));
        spk_text_add(csv, "%s%s", names[c], c + 1 < COLUMNS ? "," : "\n");
    }
    SPK_TRY(spk_columns_check(table, names, notices));
    for (;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return SPK_OK;
        if (!spk_columns_skip_total(table, columns[NEURON], notices))
            SPK_TRY(add_row(table, columns, csv));
    }
}

/* Takes over the path. */
static enum spk_status print_table(char *path)
{
    struct spk_table table = {0};
    struct spk_notices notices = {0};
    struct spk_text csv = {0};
    enum spk_status status = add_table(&table, path, &notices, &csv);
    if (status == SPK_OK) {
        spk_notices_print(&notices);
        fputs(csv.data, stdout);
    }
    spk_table_close(&table);
    spk_notices_free(&notices);
    free(csv.data);
    free(path);
    return status;
}

enum spk_status spk_print_cells(const char *path, const char *assignment)
{
    struct spk_settings settings = {0};
    enum spk_status status = spk_settings_read(&settings, path);
    if (status == SPK_OK && assignment)
        status = spk_settings_assign(&settings, "--cells", assignment);
    const struct spk_setting *cells = spk_settings_find(&settings, "network.cells");
    if (status == SPK_OK && cells)
        status = print_table(spk_settings_path(&settings, cells));
    spk_settings_free(&settings);
    return status;
}
