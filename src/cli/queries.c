#include "cli/queries.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>

#include "input/parts.h"
#include "input/value_columns.h"
#include "io/csv.h"

void spk_print_keys(void)
{
    for (const struct spk_key *key = spk_keys(); key->name; key++)
        printf("%s%s\n", key->name, key->cell ? " cell" : "");
}

/* Only the run knows the parameters of its model files, so every other column is passed on. */
static bool is_other(const struct spk_table *table, int column)
{
    return !table->used[column] && *table->header.cell[column];
}

static enum spk_status add_others(const struct spk_table *table, struct spk_text *csv)
{
    static const struct spk_range any = {-DBL_MAX, DBL_MAX, false, NULL};
    for (int c = 0; c < table->header.count; c++) {
        if (!is_other(table, c))
            continue;
        SPK_TRY(spk_table_check_marks(table, c));
        double value;
        bool is_number = spk_table_number(table, c, &any, &value) == SPK_OK;
        spk_text_add(csv, ",");
        spk_csv_text(csv, is_number ? spk_real_word(value).text : spk_table_cell(table, c));
    }
    spk_text_add(csv, "\n");
    return SPK_OK;
}

static enum spk_status add_row(const struct spk_table *table,
                               const struct spk_value_columns *values, int neuron, int population,
                               struct spk_text *csv)
{
    for (const struct spk_value_column *column = values->items;
         column < values->items + values->count; column++) {
        double value = NAN;
        if (*spk_table_cell(table, column->place))
            SPK_TRY(spk_table_number(table, column->place, &column->key->range, &value));
        spk_csv_text(csv, isnan(value) ? "" : spk_real_word(value).text);
        spk_text_add(csv, ",");
    }
    spk_csv_text(csv, spk_table_cell(table, neuron));
    spk_text_add(csv, ",");
    spk_csv_text(csv, spk_table_cell(table, population));
    return add_others(table, csv);
}

static enum spk_status add_table(struct spk_table *table, const char *path,
                                 struct spk_notices *notices, struct spk_text *csv)
{
    struct spk_value_columns values;
    int neuron, population;
    spk_value_columns_list(&values, spk_keys(), true,
                           (const char *[]){"neuron", "population", NULL});
    SPK_TRY(spk_table_open(table, path, values.names, values.count + 2));
    SPK_TRY(spk_value_columns_find(&values, table));
    SPK_TRY(spk_table_column(table, "neuron", true, &neuron));
    SPK_TRY(spk_table_column(table, "population", false, &population));
    for (const char *const *name = values.names; *name; name++)
        spk_text_add(csv, "%s%s", *name, name[1] ? "," : "");
    for (int c = 0; c < table->header.count; c++)
        if (is_other(table, c)) {
            spk_text_add(csv, ",");
            spk_csv_text(csv, table->header.cell[c]);
        }
    spk_text_add(csv, "\n");
    for (;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return SPK_OK;
        if (!spk_columns_skip_total(table, neuron, notices))
            SPK_TRY(add_row(table, &values, neuron, population, csv));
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
