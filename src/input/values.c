/* The keys that have a value for each population. From the weakest to the strongest, a neuron's
 * value comes from the default, the populations table, the input file, network.cells, and the
 * options. */
#include <stdlib.h>

#include "base/memory.h"
#include "input/model_files.h"
#include "input/parameter_keys.h"
#include "input/parts.h"
#include "input/value_columns.h"

void spk_values_create(struct spk_input *input, const struct spk_key *keys)
{
    if (!input->values)
        input->values = spk_alloc(SPK_MOST_KEYS, sizeof *input->values);
    for (const struct spk_key *key = keys; key->name; key++) {
        if (!spk_key_is_each(key) || spk_values_of(input, key)->populations)
            continue;
        double *values = spk_values_of(input, key)->populations =
            spk_alloc(SPK_MAX_POPULATIONS, sizeof *values);
        for (int s = 0; s < SPK_MAX_POPULATIONS; s++)
            values[s] = NAN;
    }
}

void spk_values_free(struct spk_input *input)
{
    for (int k = 0; input->values && k < SPK_MOST_KEYS; k++) {
        free(input->values[k].populations);
        free(input->values[k].cells);
    }
    for (int w = 0; w < input->word_count; w++) {
        free(input->words[w].text);
        free(input->words[w].origin);
    }
    free(input->values);
    free(input->words);
}

int spk_keep_word(struct spk_input *input, struct spk_given_word word)
{
    input->words = spk_resize(input->words, (size_t)input->word_count + 1, sizeof word);
    input->words[input->word_count] = word;
    return input->word_count++;
}

bool spk_population_takes(const struct spk_input *input, int s, const struct spk_key *key)
{
    const struct spk_model *model = spk_network_intact(&input->setup.network)->populations[s].model;
    return spk_model_is_among(model, key->audience) &&
           (key->kind != SPK_KEY_PARAMETER ||
            spk_model_place(model, spk_column_name(key->name)) >= 0);
}

int spk_find_taker(const struct spk_input *input, const struct spk_key *key)
{
    for (int s = 0; s < spk_network_intact(&input->setup.network)->count; s++)
        if (spk_population_takes(input, s, key))
            return s;
    return -1;
}

static void add_value(const struct spk_input *input, const struct spk_key *key, int s,
                      struct spk_text *list)
{
    double value = spk_values_of(input, key)->populations[s];
    spk_list_add_word(list, !spk_population_takes(input, s, key) || isnan(value) ? SPK_NO_VALUE
                            : key->kind == SPK_KEY_WORD ? input->words[(int)value].text
                                                        : spk_real_word(value).text);
}

char *spk_values_format(const struct spk_input *input, const struct spk_key *key)
{
    const double *values = spk_values_of(input, key)->populations;
    int count = spk_network_intact(&input->setup.network)->count,
        first = spk_find_taker(input, key);
    bool alike = true, some = false, all = true;
    for (int s = 0; s < count; s++) {
        if (!spk_population_takes(input, s, key))
            continue;
        some |= !isnan(values[s]);
        all &= !isnan(values[s]);
        alike &= all && (key->kind == SPK_KEY_WORD ? !strcmp(input->words[(int)values[s]].text,
                                                             input->words[(int)values[first]].text)
                                                   : values[s] == values[first]);
    }
    /* Among built-in neurons alone, values for only some populations have no effect. */
    if (!some || !(all || (key->optional && spk_input_is_stepwise(input))))
        return NULL;
    struct spk_text list = {0};
    for (int s = 0; s < count; s++)
        if (!alike || s == first)
            add_value(input, key, s, &list);
    return list.data;
}

/* One key's values, as its settings are applied. */
struct reading {
    struct spk_input *input;
    const struct spk_key *key;
    bool *overridden; /* [populations] by an option; may be NULL */
    double dealt[SPK_MAX_POPULATIONS];
    const struct spk_setting *giver[SPK_MAX_POPULATIONS];
};

/* The setting is of the key `as`, which is another name for some populations' value. */
static enum spk_status apply(struct reading *reading, const struct spk_key *as,
                             const struct spk_setting *setting)
{
    struct spk_input *input = reading->input;
    const struct spk_network *network = &input->setup.network;
    SPK_TRY(spk_list_deal(input, as, setting, reading->dealt));
    bool by_name = spk_list_has_names(input, as, setting);
    for (int s = 0; s < network->count; s++) {
        bool given = !isnan(reading->dealt[s]), own = as == reading->key;
        if (reading->overridden)
            reading->overridden[s] |= !setting->from_file && (given || (own && !by_name));
        if (!given)
            continue;
        if (!own && !spk_population_takes(input, s, as))
            return spk_setting_fail(setting, "population %s has no model file with this parameter",
                                    network->populations[s].name);
        const struct spk_setting *earlier = reading->giver[s];
        if (earlier && earlier->from_file && setting->from_file)
            return spk_setting_fail(setting,
                                    "population %s has this from %s (%s) too; give only one",
                                    network->populations[s].name, earlier->key, earlier->origin);
        reading->giver[s] = setting;
        spk_values_of(input, reading->key)->populations[s] = reading->dealt[s];
    }
    return SPK_OK;
}

/* Values by name go on top of the last setting that has none. */
static bool counts(const struct spk_input *input, const struct spk_key *key, int i)
{
    const struct spk_settings *settings = &input->settings;
    if (!key || !spk_settings_same_key(settings->items[i].key, key->name))
        return false;
    for (int later = i + 1; later < settings->count; later++)
        if (spk_settings_same_key(settings->items[later].key, key->name) &&
            !spk_list_has_names(input, key, &settings->items[later]))
            return false;
    return *settings->items[i].value;
}

static const char *fallback_for(const struct spk_input *input, const struct spk_key *key, int s)
{
    if (key->kind == SPK_KEY_WORD || !spk_population_takes(input, s, key))
        return NULL;
    if (key->kind != SPK_KEY_PARAMETER)
        return key->fallback;
    const struct spk_model *model = input->setup.network.populations[s].model;
    return model
        ->parameters[spk_model_place(model, spk_column_name(key->name)) - SPK_COMMON_PARAMETERS]
        .fallback;
}

enum spk_status spk_read_each(struct spk_input *input, const struct spk_key *key, bool *overridden)
{
    double *values = spk_values_of(input, key)->populations;
    for (int s = 0; s < input->setup.network.count; s++)
        if (isnan(values[s]) && fallback_for(input, key, s))
            SPK_TRY(spk_parse_number(fallback_for(input, key, s), &key->range, false, &values[s]));
    struct reading reading = {.input = input, .key = key, .overridden = overridden};
    const struct spk_key *alias = spk_key_alias(input, key);
    for (int i = 0; i < input->settings.count; i++)
        if (counts(input, key, i) || counts(input, alias, i))
            SPK_TRY(
                apply(&reading, counts(input, key, i) ? key : alias, &input->settings.items[i]));
    return SPK_OK;
}

/* network.overridden keeps what options did to network.cells, as COLUMN:NUMBER for each population,
 * counted from 0. `overridden` is [key][population]. */
static enum spk_status read_overridden(const struct spk_input *input, bool *overridden)
{
    const struct spk_setting *setting = spk_settings_find(&input->settings, "network.overridden");
    if (!setting)
        return SPK_OK;
    int count = input->setup.network.count;
    struct spk_list list = spk_list_split(setting->value);
    enum spk_status status = SPK_OK;
    for (int w = 0; w < list.count && status == SPK_OK; w++) {
        char *number = list.words[w], *column = strsep(&number, ":");
        double s = 0;
        if (number)
            status =
                spk_parse_number(number, &(struct spk_range){0, count - 1, true, NULL}, false, &s);
        const struct spk_key *key =
            status == SPK_OK ? spk_key_of_column(input, (int)s, column) : NULL;
        if (number && key)
            overridden[key->place * count + (int)s] = true;
        else if (status == SPK_OK)
            status =
                spk_fail(SPK_BAD_INPUT,
                         "expected COLUMN:NUMBER, for a column of network.cells and a population");
    }
    spk_list_free(&list);
    return status == SPK_OK ? SPK_OK : spk_setting_fail(setting, "%s", spk_message());
}

/* Where all of a population's neurons have a value and it has none, it gets their mean. Returns how
 * many had a value. */
static int settle_own(const struct spk_population *population, double *own, double *shared,
                      bool overridden)
{
    int given = 0;
    double sum = 0;
    for (double *value = own + population->first;
         value < own + population->first + population->size; value++) {
        given += !isnan(*value);
        sum += *value;
        *value = overridden ? NAN : *value;
    }
    if (isnan(*shared))
        *shared = sum / population->size;
    return given;
}

static void settle_cells(struct spk_input *input, const bool *overridden)
{
    const struct spk_network *network = &input->setup.network;
    struct spk_text record = {0};
    struct spk_value_columns columns;
    spk_value_columns_list(&columns, input->keys, true, (const char *[]){NULL});
    for (int c = 0; c < columns.count; c++) {
        const struct spk_key *key = columns.items[c].key;
        struct spk_values *values = spk_values_of(input, key);
        for (int s = 0; values->cells && s < network->count; s++) {
            bool lost = overridden[key->place * network->count + s];
            int given =
                settle_own(&network->populations[s], values->cells, &values->populations[s], lost);
            if (lost && given > 0)
                spk_text_add(&record, "%s%s:%d", record.length ? " " : "", columns.names[c], s);
        }
    }
    spk_record(input, "network.overridden", record.data);
}

enum spk_status spk_read_values(struct spk_input *input)
{
    int count = input->setup.network.count;
    bool *overridden = spk_alloc(SPK_MOST_KEYS * (size_t)count, sizeof *overridden);
    enum spk_status status = read_overridden(input, overridden);
    for (const struct spk_key *key = input->keys; key->name && status == SPK_OK; key++)
        if (key->kind == SPK_KEY_EACH || key->kind == SPK_KEY_PARAMETER)
            status = spk_read_each(input, key, overridden + (size_t)key->place * (size_t)count);
    if (status == SPK_OK)
        settle_cells(input, overridden);
    free(overridden);
    return status;
}
