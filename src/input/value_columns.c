#include "input/value_columns.h"

#include "base/hash.h"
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
        if (columns->items[c].key == key)
            return;
    columns->names[columns->count] = spk_column_name(key->name);
    columns->items[columns->count++] = (struct spk_value_column){key, tag, -1};
}

void spk_value_columns_list(struct spk_value_columns *columns, bool of_cells,
                            const char *const *others)
{
    *columns = (struct spk_value_columns){0};
    for (const char *const *name = of_cells ? OF_CELLS : OF_POPULATIONS; *name; name++)
        add(columns, spk_key_named(*name), (uint64_t)columns->count);
    for (const struct spk_key *key = spk_keys(); key->name; key++)
        if (key->cell || (!of_cells && key->kind == SPK_KEY_EACH))
            add(columns, key, spk_hash_text(0, key->name));
    for (int c = 0; others[c]; c++)
        columns->names[columns->count + c] = others[c];
}

enum spk_status spk_value_columns_find(struct spk_value_columns *columns,
                                       const struct spk_table *table)
{
    for (int c = 0; c < columns->count; c++)
        SPK_TRY(spk_table_column(table, columns->names[c], false, &columns->items[c].place));
    return SPK_OK;
}
