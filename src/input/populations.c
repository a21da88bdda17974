/* The populations: from a shorthand or a table, then scaled, then overridden key by key. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/hash.h"
#include "base/memory.h"
#include "base/text.h"
#include "input/parts.h"
#include "io/table.h"

enum {
    LONGEST_NAME = 64
};

/* The optional columns of the table are named after these keys. */
static const char *const VALUE_KEYS[] = {"neuron.rapidness", "neuron.tau_ms", "drive.current",
                                         "drive.rate_hz"};
enum {
    VALUES = SPK_COUNT(VALUE_KEYS)
};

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

static struct spk_population *add_population(struct spk_network *network, const char *name,
                                             int size)
{
    network->populations =
        spk_resize(network->populations, (size_t)network->count + 1, sizeof *network->populations);
    struct spk_population *population = &network->populations[network->count++];
    *population = (struct spk_population){spk_format("%s", name), 0, size, NAN, NAN, NAN, NAN};
    return population;
}

/* The words of a list such as "0.7 0.6", "0.7, 0.6" or "E: 0.7 I: 0.6". */
struct list {
    char *text;
    char **words;
    int count;
};

/* Between digits a comma is a decimal mark, unless the list has decimal points or names. */
static struct list split_list(const char *value)
{
    struct list list = {spk_alloc(strlen(value) + 1, 1), spk_alloc(strlen(value), sizeof(char *)),
                        0};
    bool points = strchr(value, '.') != NULL;
    char *to = list.text;
    for (const char *at = value; *at; at++) {
        bool blank = *at == ' ' || *at == '\t';
        bool mark = *at == ',' && !points && at[1] >= '0' && at[1] <= '9';
        if (!blank || to == list.text || to[-1] != ':')
            *to++ = (char)(blank || (*at == ',' && !mark) ? ' ' : *at);
    }
    char *state;
    for (char *word = strtok_r(list.text, " ", &state); word; word = strtok_r(NULL, " ", &state))
        list.words[list.count++] = word;
    return list;
}

static void free_list(const struct list *list)
{
    free(list->text);
    free(list->words);
}

static enum spk_status assign_by_name(struct spk_network *network, const struct spk_key *key,
                                      const struct list *list)
{
    for (int w = 0; w < list->count; w++) {
        char *colon = strrchr(list->words[w], ':');
        if (!colon)
            return spk_fail(SPK_BAD_INPUT, "'%.100s' needs a population's name, as in NAME:%.100s",
                            list->words[w], list->words[w]);
        *colon = '\0';
        int s = spk_find_population(network, list->words[w]);
        if (s < 0) {
            spk_explain_no_population(network, list->words[w]);
            return SPK_BAD_INPUT;
        }
        for (int earlier = 0; earlier < w; earlier++)
            if (spk_find_population(network, list->words[earlier]) == s)
                return spk_fail(SPK_BAD_INPUT, "population %s is given twice", list->words[w]);
        SPK_TRY(spk_parse_number(colon + 1, &key->range, false,
                                 spk_population_value(&network->populations[s], key)));
    }
    return SPK_OK;
}

static enum spk_status assign_in_order(struct spk_network *network, const struct spk_key *key,
                                       const struct list *list)
{
    if (list->count != 1 && list->count != network->count)
        return spk_fail(SPK_BAD_INPUT,
                        "there are %d values for %d population%s; give one for all, one for each, "
                        "or NAME:VALUE for some",
                        list->count, network->count, network->count == 1 ? "" : "s");
    if (list->count == 1 && network->count == 2 && strchr(list->words[0], ',') &&
        list->words[0][0] != '0')
        return spk_fail(SPK_BAD_INPUT,
                        "'%.100s' is ambiguous: put a space between two values, or a decimal point "
                        "in one",
                        list->words[0]);
    for (int s = 0; s < network->count; s++)
        SPK_TRY(spk_parse_number(list->words[list->count == 1 ? 0 : s], &key->range, false,
                                 spk_population_value(&network->populations[s], key)));
    return SPK_OK;
}

static enum spk_status read_values(struct spk_input *input, const struct spk_key *key)
{
    struct spk_network *network = &input->setup.network;
    for (int s = 0; key->fallback && s < network->count; s++) {
        double *value = spk_population_value(&network->populations[s], key);
        if (isnan(*value))
            SPK_TRY(spk_parse_number(key->fallback, &key->range, false, value));
    }
    const struct spk_setting *setting = spk_settings_find(&input->settings, key->name);
    if (!setting)
        return SPK_OK;
    struct list list = split_list(setting->value);
    enum spk_status status = strchr(setting->value, ':') ? assign_by_name(network, key, &list)
                                                         : assign_in_order(network, key, &list);
    free_list(&list);
    return status == SPK_OK ? SPK_OK : spk_setting_fail(setting, "%s", spk_message());
}

static enum spk_status add_shorthand(struct spk_input *input, const struct list *list)
{
    const struct spk_key *key = spk_key_named("network.neurons");
    bool mixed = input->params.model == SPK_MODEL_MIXED;
    if (list->count != 1 + mixed)
        return spk_fail(SPK_BAD_INPUT, "this model takes %s",
                        mixed ? "two numbers with a space between, N_E then N_I" : "one number");
    double sizes[2] = {0};
    for (int s = 0; s < list->count; s++) {
        SPK_TRY(spk_parse_number(list->words[s], &key->range, false, &sizes[s]));
        add_population(&input->setup.network, mixed && s == 0 ? "E" : "I", (int)sizes[s]);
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
    struct list list = split_list(setting->value);
    enum spk_status status = add_shorthand(input, &list);
    free_list(&list);
    return status == SPK_OK ? SPK_OK : spk_setting_fail(setting, "%s", spk_message());
}

/* Other columns are the user's own, but a misspelt one would silently lose its values. */
static enum spk_status find_value_columns(const struct spk_table *table, int *columns)
{
    for (int v = 0; v < VALUES; v++) {
        const char *name = strchr(VALUE_KEYS[v], '.') + 1;
        SPK_TRY(spk_table_column(table, name, false, &columns[v]));
        for (int c = 0; columns[v] < 0 && c < table->header.count; c++) {
            const char *given = table->header.cell[c];
            if (spk_edit_distance(given, name) <= 2 ||
                !strncasecmp(given, name, strcspn(name, "_")))
                return spk_table_fail(table, "unknown column '%.100s'; did you mean %s?", given,
                                      name);
        }
    }
    return SPK_OK;
}

/* HDF5 keeps "/" for its paths, so spikes.h5 has "_" in its place. */
static bool same_name(const char *a, const char *b)
{
    for (; *a && *b; a++, b++)
        if (*a != *b && !(strchr("/_", *a) && strchr("/_", *b)))
            return false;
    return *a == *b;
}

static enum spk_status check_name(const struct spk_network *network, const struct spk_table *table,
                                  const char *name)
{
    if (!*name || strlen(name) > LONGEST_NAME || !strcmp(name, ".") || strpbrk(name, "\n\t"))
        return spk_table_fail(table, "a population needs a name of 1 to %d bytes, on one line",
                              LONGEST_NAME);
    for (int s = 0; s < network->count; s++)
        if (same_name(network->populations[s].name, name))
            return spk_table_fail(table, "population '%s' is listed twice", name);
    if (network->count == SPK_MAX_POPULATIONS)
        return spk_table_fail(table, "the limit is %d populations", SPK_MAX_POPULATIONS);
    return SPK_OK;
}

/* A spreadsheet's last row would otherwise become a population. */
static bool is_total(const struct spk_network *network, const char *name, double size)
{
    for (int s = 0; s < network->count; s++)
        size -= network->populations[s].size;
    return size == 0 && (!strncasecmp(name, "total", 5) || !strcasecmp(name, "sum"));
}

static enum spk_status read_rows(struct spk_network *network, struct spk_table *table,
                                 const int *columns, uint64_t *digest)
{
    int value_columns[VALUES];
    SPK_TRY(find_value_columns(table, value_columns));
    for (;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return network->count ? SPK_OK : spk_table_fail(table, "the table has no populations");
        const char *name = spk_table_cell(table, columns[0]);
        double size;
        SPK_TRY(check_name(network, table, name));
        SPK_TRY(
            spk_table_number(table, columns[1], &spk_key_named("network.neurons")->range, &size));
        if (is_total(network, name, size))
            return spk_table_fail(table, "'%s' looks like the sum of the others; remove this row",
                                  name);
        struct spk_population *population = add_population(network, name, (int)size);
        *digest = spk_hash_real(spk_hash_text(*digest, name), size);
        for (int v = 0; v < VALUES; v++) {
            const struct spk_key *key = spk_key_named(VALUE_KEYS[v]);
            double *value = spk_population_value(population, key);
            if (!*spk_table_cell(table, value_columns[v]))
                continue;
            SPK_TRY(spk_table_number(table, value_columns[v], &key->range, value));
            *digest = spk_hash_real(spk_hash(*digest, (uint64_t)v), *value);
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
        status = read_rows(&input->setup.network, &table, columns, digest);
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
    if (input->params.model != SPK_MODEL_POPULATIONS)
        SPK_TRY(read_shorthand(input));
    SPK_TRY(spk_read_table(input, "network.populations", read_table));
    if (input->setup.network.count == 0)
        return spk_key_missing(&input->settings, "network.populations");
    for (int v = 0; v < VALUES; v++)
        SPK_TRY(read_values(input, spk_key_named(VALUE_KEYS[v])));
    return scale_sizes(input);
}
