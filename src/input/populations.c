/* The populations: from a shorthand or a table, and which of them are silenced. */
#include <stdlib.h>
#include <strings.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/kept_rows.h"
#include "input/model_files.h"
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
    return status == SPK_OK ? spk_read_models(input)
                            : spk_setting_fail(setting, "%s", spk_message());
}

struct reader {
    struct spk_input *input;
    struct spk_table table;
    struct spk_kept_rows kept;
    int name_column, size_column, model_column;
    bool reads_models;
};

/* The record has such words apart from the table, so they are no part of its digest. */
static void read_word(struct reader *reader, int column, const char *key, int s)
{
    const struct spk_table *table = &reader->table;
    const char *word = spk_table_cell(table, column);
    if (*word)
        spk_values_of(reader->input, spk_key_named(key))->populations[s] = spk_keep_word(
            reader->input, (struct spk_given_word){spk_format("%s", word),
                                                   spk_format("%s:%ld: %s", table->path,
                                                              table->line, spk_column_name(key)),
                                                   .in_table = true});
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

static enum spk_status read_names(struct reader *reader)
{
    struct spk_network *network = &reader->input->setup.network;
    struct spk_table *table = &reader->table;
    for (;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return network->count ? SPK_OK : spk_table_fail(table, "the table has no populations");
        double size;
        if (adds_up(network, table, reader->size_column) &&
            spk_columns_skip_total(table, reader->name_column, &reader->input->notices))
            continue;
        SPK_TRY(spk_table_number(table, reader->size_column,
                                 &spk_key_named("network.neurons")->range, &size));
        if (spk_add_population(network, spk_table_cell(table, reader->name_column), (int)size) !=
            SPK_OK)
            return spk_table_fail(table, "%s", spk_message());
        read_word(reader, reader->model_column, "neuron.model", network->count - 1);
        spk_keep_row(&reader->kept, table);
    }
}

static enum spk_status read_values(struct reader *reader, uint64_t *digest)
{
    struct spk_input *input = reader->input;
    struct spk_table *table = &reader->table;
    const char *others[5] = {"name", "neurons"}, **next = others + 2;
    int synapse_column = -1;
    table->line = reader->kept.header_line;
    if (reader->reads_models || input->file_count > 0)
        *next++ = "model";
    if (input->file_count > 0)
        SPK_TRY(spk_table_column(table, *next = "synapse", false, &synapse_column));
    struct spk_value_columns values;
    spk_value_columns_list(&values, input->keys, false, others);
    SPK_TRY(spk_value_columns_find(&values, table));
    SPK_TRY(spk_columns_check(table, values.names, &input->notices));
    for (int s = 0; s < input->setup.network.count; s++) {
        const struct spk_population *population = &input->setup.network.populations[s];
        spk_return_to_row(&reader->kept, table, s);
        *digest = spk_hash_real(spk_hash_text(*digest, population->name), population->size);
        read_word(reader, synapse_column, "drive.synapse", s);
        for (const struct spk_value_column *column = values.items;
             column < values.items + values.count; column++) {
            double *value = &spk_values_of(input, column->key)->populations[s];
            SPK_TRY(spk_value_column_read(column, input, table, s, value));
            if (!isnan(*value))
                *digest = spk_hash_real(spk_hash(*digest, column->tag), *value);
        }
    }
    return SPK_OK;
}

/* Where neuron.model speaks for all, a column of that name may be a note in other words. */
static enum spk_status read_rows(struct reader *reader, const char *path, uint64_t *digest)
{
    static const char *const names[] = {"name", "neurons"};
    struct spk_table *table = &reader->table;
    const struct spk_key *key = spk_key_named("neuron.model");
    const struct spk_setting *models = spk_settings_find(&reader->input->settings, key->name);
    int columns[2];
    SPK_TRY(spk_table_open_columns(table, path, names, 2, columns));
    reader->kept = spk_kept_rows_for(table);
    reader->name_column = columns[0];
    reader->size_column = columns[1];
    reader->reads_models = !models || spk_list_has_names(reader->input, key, models);
    if (reader->reads_models)
        SPK_TRY(spk_table_column(table, "model", false, &reader->model_column));
    spk_value_columns_mark(table, false);
    SPK_TRY(read_names(reader));
    SPK_TRY(spk_read_models(reader->input));
    return read_values(reader, digest);
}

static enum spk_status read_table(struct spk_input *input, const char *path, uint64_t *digest)
{
    struct reader reader = {.input = input, .model_column = -1};
    enum spk_status status = read_rows(&reader, path, digest);
    spk_kept_rows_free(&reader.kept);
    spk_table_close(&reader.table);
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
    spk_values_create(input, spk_keys());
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
    spk_default_currents(input);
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
