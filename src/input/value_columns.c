#include "input/value_columns.h"

#include "base/hash.h"
#include "input/parameter_keys.h"
#include "input/parts.h"

/* Stored digests know these columns by their places here. Any other goes by its name. */
static const char *const OF_POPULATIONS[] = {
    "neuron.rapidness",  "neuron.tau_ms",        "drive.current",        "drive.rate_hz",
    "drive.current_sd",  "drive.poisson_hz",     "drive.poisson_weight", "drive.current_group",
    "neuron.tau_syn_ms", "neuron.refractory_ms", "neuron.reset",         NULL};
static const char *const OF_CELLS[] = {
    "neuron.rapidness",     "neuron.tau_ms",        "drive.current",
    "drive.poisson_hz",     "drive.poisson_weight", "neuron.tau_syn_ms",
    "neuron.refractory_ms", "neuron.reset",         NULL};

static void add(struct spk_value_columns *columns, const struct spk_key *key, uint64_t tag)
{
    for (int c = 0; c < columns->count; c++)
        if (columns->items[c].key->place == key->place)
            return;
    columns->names[columns->count] = spk_column_name(key->name);
    columns->items[columns->count++] = (struct spk_value_column){key, tag, -1, false};
}

void spk_value_columns_list(struct spk_value_columns *columns, const struct spk_key *keys,
                            bool of_cells, const char *const *others)
{
    *columns = (struct spk_value_columns){0};
    for (const char *const *name = of_cells ? OF_CELLS : OF_POPULATIONS; *name; name++)
        add(columns, spk_key_named(*name), (uint64_t)columns->count);
    for (const struct spk_key *key = keys; key->name; key++)
        if (key->cell || (!of_cells && key->kind == SPK_KEY_EACH))
            add(columns, key, spk_hash_text(0, key->name));
    for (int c = 0; others[c]; c++)
        columns->names[columns->count + c] = others[c];
}

void spk_value_columns_mark(const struct spk_table *table, bool of_cells)
{
    struct spk_value_columns columns;
    spk_value_columns_list(&columns, spk_keys(), of_cells, (const char *[]){NULL});
    for (int place = 0; place < table->header.count; place++)
        for (int c = 0; c < columns.count; c++)
            table->used[place] |= spk_table_is_named(table->header.cell[place], columns.names[c]);
}

static bool is_readers_own(const struct spk_value_columns *columns, const char *name)
{
    for (const char *const *other = columns->names + columns->count; *other; other++)
        if (spk_table_is_named(name, *other))
            return true;
    return false;
}

enum spk_status spk_value_columns_find(struct spk_value_columns *columns,
                                       const struct spk_table *table)
{
    for (int c = 0; c < columns->count; c++)
        if (!is_readers_own(columns, columns->names[c]))
            SPK_TRY(spk_columns_find_cased(table, columns->names[c], columns->names,
                                           &columns->items[c].place));
    for (struct spk_value_column *one = columns->items; one < columns->items + columns->count;
         one++)
        for (struct spk_value_column *other = columns->items; other < one; other++)
            if (one->place >= 0 && one->place == other->place)
                one->shared = other->shared = true;
    return SPK_OK;
}

enum spk_status spk_value_column_read(const struct spk_value_column *column,
                                      const struct spk_input *input, const struct spk_table *table,
                                      int s, double *value)
{
    const struct spk_key *key = column->key;
    const struct spk_model *model = input->setup.network.populations[s].model;
    *value = NAN;
    if (!*spk_table_cell(table, column->place) ||
        (column->shared &&
         spk_key_is_of_file(key) !=
             (model->description && spk_model_place(model, spk_column_name(key->name)) >= 0)))
        return SPK_OK;
    return spk_table_number(table, column->place, &key->range, value);
}
