/* The populations: from a shorthand or a table, and which of them are silenced. */
#include <stdlib.h>
#include <strings.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/parts.h"
#include "input/value_columns.h"

int spk_find_population(const struct spk_network *network, const char *name)
{
    int found = -1;
    for (int s = 0; s < network->count; s++) {
        if (!strcmp(network->populations[s].name, name))
            return s;
        if (!strcasecmp(network->populations[s].name, name))
            found = s;
    }
    return found;
}

void spk_explain_no_population(const struct spk_network *network, const char *name)
{
    struct spk_text list = {0};
    for (int s = 0; s < network->count && s < 20; s++)
        spk_text_add(&list, "%s%s", s ? ", " : "", network->populations[s].name);
    spk_set_message("there is no population '%.100s'; the populations are %s%s", name, list.data,
                    network->count > 20 ? ", ..." : "");
    free(list.data);
}

/* HDF5 keeps "/" for its paths, so spikes.h5 has "_" in its place. */
static bool same_name(const char *a, const char *b)
{
    for (; *a && *b; a++, b++)
        if (*a != *b && !(strchr("/_", *a) && strchr("/_", *b)))
            return false;
    return *a == *b;
}

enum spk_status spk_add_population(struct spk_network *network, const char *name, int size)
{
    if (!*name || strlen(name) > SPK_LONGEST_NAME || !strcmp(name, ".") || strpbrk(name, "\n\t"))
        return spk_fail(SPK_BAD_INPUT, "a population needs a name of 1 to %d bytes, on one line",
                        SPK_LONGEST_NAME);
    for (int s = 0; s < network->count; s++)
        if (same_name(network->populations[s].name, name))
            return spk_fail(SPK_BAD_INPUT, "population '%s' is listed twice", name);
    if (network->count == SPK_MAX_POPULATIONS)
        return spk_fail(SPK_BAD_INPUT, "the limit is %d populations", SPK_MAX_POPULATIONS);
    network->populations =
        spk_resize(network->populations, (size_t)network->count + 1, sizeof *network->populations);
    network->populations[network->count++] =
        (struct spk_population){.name = spk_format("%s", name), .size = size};
    return SPK_OK;
}

static enum spk_status add_shorthand(struct spk_input *input, const struct spk_list *list)
{
    const struct spk_key *key = spk_key_named("network.neurons");
    bool mixed = input->params.model == SPK_MODEL_MIXED;
    if (list->count != 1 + mixed)
        return spk_fail(SPK_BAD_INPUT, "this model takes %s",
                        mixed ? "two numbers with a space between, N_E then N_I" : "one number");
    double sizes[2] = {0};
    for (int s = 0; s < list->count; s++) {
        SPK_TRY(spk_parse_number(list->words[s], &key->range, false, &sizes[s]));
        SPK_TRY(
            spk_add_population(&input->setup.network, mixed && s == 0 ? "E" : "I", (int)sizes[s]));
    }
    spk_record(input, key->name,
               mixed ? spk_format("%.0f %.0f", sizes[0], sizes[1]) : spk_format("%.0f", sizes[0]));
    return SPK_OK;
}

static enum spk_status read_shorthand(struct spk_input *input)
{
    const struct spk_setting *setting = spk_settings_find(&input->settings, "network.neurons");
    if (!setting)
        return spk_key_missing(&input->settings, "network.neurons");
    struct spk_list list = spk_list_split(setting->value);
    enum spk_status status = add_shorthand(input, &list);
    spk_list_free(&list);
    return status == SPK_OK ? SPK_OK : spk_setting_fail(setting, "%s", spk_message());
}

/* Where neuron.model speaks for all, a column of that name may be a note in other words. */
static enum spk_status find_value_columns(struct spk_input *input, const struct spk_table *table,
                                          struct spk_value_columns *values, int *model)
{
    const struct spk_setting *models = spk_settings_find(&input->settings, "neuron.model");
    bool settled = models && !strchr(models->value, ':');
    spk_value_columns_list(values, false, (const char *[]){settled ? NULL : "model", NULL});
    SPK_TRY(spk_value_columns_find(values, table));
    *model = -1;
    if (!settled)
        SPK_TRY(spk_table_column(table, "model", false, model));
    return spk_columns_check(table, values->names, &input->notices);
}

/* The record has the models apart from the table, so they are no part of its digest. */
static enum spk_status read_model(struct spk_input *input, const struct spk_table *table,
                                  int column)
{
    const struct spk_key *key = spk_key_named("neuron.model");
    const char *name = spk_table_cell(table, column);
    double *value = &spk_values_of(input, key)->populations[input->setup.network.count - 1];
    if (*name && spk_key_parse_each(key, name, value) != SPK_OK)
        return spk_table_fail(table, "model: %s. Rename the column if it is only a note",
                              spk_message());
    return SPK_OK;
}

/* A population may be called "Sum", but not if it has as many neurons as all before it. */
static bool adds_up(const struct spk_network *network, const struct spk_table *table, int column)
{
    double size;
    if (spk_table_number(table, column, &spk_key_named("network.neurons")->range, &size) != SPK_OK)
        return true;
    for (int s = 0; s < network->count; s++)
        size -= network->populations[s].size;
    return size == 0;
}

static enum spk_status read_rows(struct spk_input *input, struct spk_table *table,
                                 const int *columns, uint64_t *digest)
{
    struct spk_network *network = &input->setup.network;
    struct spk_value_columns values;
    int model_column;
    SPK_TRY(find_value_columns(input, table, &values, &model_column));
    for (;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return network->count ? SPK_OK : spk_table_fail(table, "the table has no populations");
        const char *name = spk_table_cell(table, columns[0]);
        double size;
        if (adds_up(network, table, columns[1]) &&
            spk_columns_skip_total(table, columns[0], &input->notices))
            continue;
        SPK_TRY(
            spk_table_number(table, columns[1], &spk_key_named("network.neurons")->range, &size));
        if (spk_add_population(network, name, (int)size) != SPK_OK)
            return spk_table_fail(table, "%s", spk_message());
        *digest = spk_hash_real(spk_hash_text(*digest, name), size);
        SPK_TRY(read_model(input, table, model_column));
        for (const struct spk_value_column *column = values.items;
             column < values.items + values.count; column++) {
            double *value = &spk_values_of(input, column->key)->populations[network->count - 1];
            if (!*spk_table_cell(table, column->place))
                continue;
            SPK_TRY(spk_table_number(table, column->place, &column->key->range, value));
            *digest = spk_hash_real(spk_hash(*digest, column->tag), *value);
        }
    }
}

static enum spk_status read_table(struct spk_input *input, const char *path, uint64_t *digest)
{
    static const char *const names[] = {"name", "neurons"};
    struct spk_table table;
    int columns[2];
    enum spk_status status = spk_table_open_columns(&table, path, names, 2, columns);
    if (status == SPK_OK)
        status = read_rows(input, &table, columns, digest);
    spk_table_close(&table);
    return status;
}

static enum spk_status scale_sizes(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    const char *origin = spk_input_origin(input, "network.scale");
    for (int s = 0; s < network->count; s++) {
        struct spk_population *population = &network->populations[s];
        double size = rint(population->size * input->params.scale);
        if (size < 1)
            return spk_fail(SPK_BAD_INPUT, "%s: network.scale leaves population %s without neurons",
                            origin, population->name);
        if (network->neurons + size > SPK_MAX_NEURONS)
            return spk_fail(SPK_BAD_INPUT, "%s: the network is past the limit of %d neurons",
                            origin, SPK_MAX_NEURONS);
        population->first = network->neurons;
        population->size = (int)size;
        network->neurons += population->size;
    }
    return SPK_OK;
}

enum spk_status spk_read_populations(struct spk_input *input)
{
    const struct spk_setting *cells = spk_settings_find(&input->settings, "network.cells");
    spk_values_create(input);
    if (input->params.model != SPK_MODEL_POPULATIONS)
        SPK_TRY(read_shorthand(input));
    SPK_TRY(spk_read_table(input, "network.populations", read_table));
    if (input->setup.network.count == 0 && !cells)
        return spk_key_missing(&input->settings, "network.populations");
    if (cells && input->params.scale != 1)
        return spk_setting_fail(cells, "lists the neurons one by one, so network.scale must be 1");
    SPK_TRY(scale_sizes(input));
    SPK_TRY(spk_read_table(input, "network.cells", spk_read_cells));
    SPK_TRY(spk_read_values(input));
    return spk_settle_values(input);
}

/* A name may hold spaces and commas itself, so the longest run of words that is a name counts. */
static enum spk_status mark_silenced(const struct spk_network *network, char *list, bool *silenced)
{
    const char *const separators = " ,;+\t";
    for (list += strspn(list, separators); *list; list += strspn(list, separators)) {
        int s = -1;
        char *end = list + strlen(list) + 1;
        while (s < 0 && --end > list) {
            char kept = *end;
            if (kept && !strchr(separators, kept))
                continue;
            *end = '\0';
            s = spk_find_population(network, list);
            *end = kept;
        }
        if (s < 0) {
            list[strcspn(list, separators)] = '\0';
            spk_explain_no_population(network, list);
            return SPK_BAD_INPUT;
        }
        silenced[s] = true;
        list = end;
    }
    return SPK_OK;
}

enum spk_status spk_read_silence(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_setting *setting = spk_settings_find(&input->settings, "network.silence");
    if (!setting ||
        (!strcasecmp(setting->value, "none") && spk_find_population(network, "none") < 0))
        return SPK_OK;
    bool *silenced = spk_alloc((size_t)network->count, sizeof *silenced);
    char *list = spk_format("%s", setting->value);
    enum spk_status status = mark_silenced(network, list, silenced);
    struct spk_text names = {0};
    int count = 0;
    for (int s = 0; s < network->count; s++)
        if (silenced[s])
            spk_text_add(&names, "%s%s", count++ ? ", " : "", network->populations[s].name);
    spk_record(input, "network.silence", names.data);
    if (status == SPK_OK && count == network->count)
        status = spk_fail(SPK_BAD_INPUT, "that leaves no neurons");
    if (status == SPK_OK && count > 0)
        spk_network_silence(network, silenced);
    free(list);
    free(silenced);
    return status == SPK_OK ? SPK_OK : spk_setting_fail(setting, "%s", spk_message());
}
