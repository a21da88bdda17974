/* The keys that have a value for each population. From the weakest to the strongest, a neuron's
 * value comes from the default, the populations table, the input file, network.cells, and the
 * options. */
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "input/parts.h"
#include "input/value_columns.h"

#define BLANKS " \t"

/* In a list, it holds the place of a population whose model lacks the parameter. */
#define NO_VALUE "-"

void spk_values_create(struct spk_input *input)
{
    input->values = spk_alloc(SPK_MOST_KEYS, sizeof *input->values);
    for (const struct spk_key *key = spk_keys(); key->name; key++) {
        if (!spk_key_is_each(key))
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
    free(input->values);
}

bool spk_population_takes(const struct spk_input *input, int s, const struct spk_key *key)
{
    const struct spk_network *network = spk_network_intact(&input->setup.network);
    return key->kind != SPK_KEY_PARAMETER ||
           spk_model_place(network->populations[s].model, spk_column_name(key->name)) >= 0;
}

/* The first population that takes a key; -1 if none does. */
static int find_taker(const struct spk_input *input, const struct spk_key *key)
{
    for (int s = 0; s < spk_network_intact(&input->setup.network)->count; s++)
        if (spk_population_takes(input, s, key))
            return s;
    return -1;
}

static void add_value(struct spk_text *text, const struct spk_key *key, double value)
{
    spk_text_add(text, "%s",
                 key->kind == SPK_KEY_MODEL ? spk_models()[(int)value]->name
                                            : spk_real_word(value).text);
}

char *spk_values_format(const struct spk_input *input, const struct spk_key *key)
{
    const double *values = spk_values_of(input, key)->populations;
    int count = spk_network_intact(&input->setup.network)->count, first = find_taker(input, key);
    if (first < 0)
        return NULL;
    bool alike = true;
    for (int s = first; s < count; s++) {
        if (!spk_population_takes(input, s, key))
            continue;
        if (isnan(values[s]))
            return NULL;
        alike &= values[s] == values[first];
    }
    struct spk_text text = {0};
    if (alike)
        add_value(&text, key, values[first]);
    for (int s = 0; !alike && s < count; s++) {
        spk_text_add(&text, "%s", s ? " " : "");
        if (spk_population_takes(input, s, key))
            add_value(&text, key, values[s]);
        else
            spk_text_add(&text, NO_VALUE);
    }
    return text.data;
}

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

/* Before a digit a comma is a decimal mark, unless the list has decimal points. */
struct spk_list spk_list_split(const char *value)
{
    struct spk_list list = {spk_alloc(strlen(value) + 1, 1),
                            spk_alloc(strlen(value), sizeof(char *)), 0};
    bool points = strchr(value, '.') != NULL;
    char *to = list.text;
    for (const char *at = value; *at; at++) {
        bool blank = *at == ' ' || *at == '\t';
        bool mark = *at == ',' && !points && is_digit(at[1]);
        if (!blank || to == list.text || to[-1] != ':')
            *to++ = (char)(blank || (*at == ',' && !mark) ? ' ' : *at);
    }
    char *state;
    for (char *word = strtok_r(list.text, " ", &state); word; word = strtok_r(NULL, " ", &state))
        list.words[list.count++] = word;
    return list;
}

void spk_list_free(const struct spk_list *list)
{
    free(list->text);
    free(list->words);
}

/* The population whose name, with a colon after it, starts a text; -1 if there is none. A name may
 * hold colons itself, so the longest counts. *value is set to what follows. */
static int find_named(const struct spk_network *network, char *text, char **value)
{
    int found = -1;
    for (char *at = text; *at && at <= text + SPK_LONGEST_NAME; at++) {
        if (*at != ':')
            continue;
        *at = '\0';
        int s = spk_find_population(network, text);
        *at = ':';
        if (s >= 0) {
            found = s;
            *value = at + 1 + strspn(at + 1, BLANKS);
        }
    }
    return found;
}

static enum spk_status refuse_name(const struct spk_network *network, char *text)
{
    size_t word = strcspn(text, BLANKS), name = strcspn(text, ":");
    if (!text[name] || (word < name && strchr("+-.0123456789", *text)))
        return spk_fail(SPK_BAD_INPUT, "'%.*s' needs a population's name, as in NAME:%.*s",
                        (int)word, text, (int)word, text);
    text[name] = '\0';
    spk_explain_no_population(network, text);
    return SPK_BAD_INPUT;
}

/* A comma is a decimal mark if a digit follows, unless that starts the next name. */
static char *end_of_value(const struct spk_network *network, char *at)
{
    for (char *unused; *at && !strchr(BLANKS, *at); at++)
        if (*at == ',' && (!is_digit(at[1]) || find_named(network, at + 1, &unused) >= 0))
            break;
    return at;
}

static enum spk_status assign_by_name(struct spk_input *input, const struct spk_key *key,
                                      char *text, bool *given)
{
    const struct spk_network *network = &input->setup.network;
    for (char *value; *(text += strspn(text, BLANKS ","));) {
        int s = find_named(network, text, &value);
        if (s < 0)
            return refuse_name(network, text);
        if (given[s])
            return spk_fail(SPK_BAD_INPUT, "population %s is given twice",
                            network->populations[s].name);
        given[s] = true;
        text = end_of_value(network, value);
        if (*text)
            *text++ = '\0';
        SPK_TRY(spk_key_parse_each(key, value, &spk_values_of(input, key)->populations[s]));
    }
    return SPK_OK;
}

/* Whether a word such as 0,2000 gives each population a value if its commas separate. Nobody starts
 * a number with 0 and another digit. */
static bool assign_between_commas(struct spk_input *input, const struct spk_key *key,
                                  const char *word)
{
    int count;
    char *copy = spk_format("%s", word), **items = spk_split_commas(copy, &count);
    bool fits = count > 1 && count == input->setup.network.count;
    double *values = spk_alloc((size_t)count, sizeof *values);
    for (int s = 0; fits && s < count; s++)
        fits = !(items[s][0] == '0' && is_digit(items[s][1])) &&
               spk_key_parse_each(key, items[s], &values[s]) == SPK_OK;
    if (fits)
        memcpy(spk_values_of(input, key)->populations, values, (size_t)count * sizeof *values);
    free(values);
    free(items);
    free(copy);
    return fits;
}

static enum spk_status assign_words(struct spk_input *input, const struct spk_key *key,
                                    const struct spk_list *list, const char *text)
{
    const struct spk_network *network = &input->setup.network;
    if (list->count != 1 && list->count != network->count)
        return spk_fail(SPK_BAD_INPUT,
                        "there are %d values for %d population%s; give one for all, one for each, "
                        "or NAME:VALUE for some",
                        list->count, network->count, network->count == 1 ? "" : "s");
    bool separate = list->count == 1 && assign_between_commas(input, key, list->words[0]);
    if (separate && (network->count > 2 || !strcmp(text, "0,0")))
        return SPK_OK;
    if (separate || (list->count > 1 && spk_could_be_one_number(text)))
        return spk_fail(SPK_BAD_INPUT,
                        "'%.100s' is ambiguous: put a space between two values, or write one with "
                        "a decimal point and no comma",
                        text);
    /* One value for all is for those that take it, if any do. */
    bool for_takers = list->count == 1 && find_taker(input, key) >= 0;
    for (int s = 0; s < network->count; s++) {
        const char *word = list->words[list->count == 1 ? 0 : s];
        if (spk_population_takes(input, s, key) || !(for_takers || !strcmp(word, NO_VALUE)))
            SPK_TRY(spk_key_parse_each(key, word, &spk_values_of(input, key)->populations[s]));
    }
    return SPK_OK;
}

static enum spk_status assign_in_order(struct spk_input *input, const struct spk_key *key,
                                       const char *text)
{
    struct spk_list list = spk_list_split(text);
    enum spk_status status = assign_words(input, key, &list, text);
    spk_list_free(&list);
    return status;
}

/* Marks the populations that it gives a value in `overridden`, if it is an option. */
static enum spk_status apply(struct spk_input *input, const struct spk_key *key,
                             const struct spk_setting *setting, bool *overridden)
{
    const struct spk_network *network = &input->setup.network;
    bool by_name = strchr(setting->value, ':'),
         *given = spk_alloc((size_t)network->count, sizeof *given);
    char *text = spk_format("%s", setting->value);
    enum spk_status status =
        by_name ? assign_by_name(input, key, text, given) : assign_in_order(input, key, text);
    for (int s = 0; s < network->count; s++)
        overridden[s] |= !setting->from_file && (given[s] || !by_name);
    free(text);
    free(given);
    return status == SPK_OK ? SPK_OK : spk_setting_fail(setting, "%s", spk_message());
}

static const char *fallback_for(const struct spk_key *key, const struct spk_model *model)
{
    if (key->kind != SPK_KEY_PARAMETER)
        return key->fallback;
    int place = spk_model_place(model, spk_column_name(key->name));
    return place < 0 ? NULL : model->parameters[place - SPK_COMMON_PARAMETERS].fallback;
}

/* Values by name go on top of the last setting that has none. */
static enum spk_status read_key(struct spk_input *input, const struct spk_key *key,
                                bool *overridden)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_settings *settings = &input->settings;
    double *values = spk_values_of(input, key)->populations;
    for (int s = 0; s < network->count; s++) {
        const char *fallback = fallback_for(key, network->populations[s].model);
        if (fallback && isnan(values[s]))
            SPK_TRY(spk_key_parse_each(key, fallback, &values[s]));
    }
    int first = settings->count - 1;
    while (first > 0 && (strcasecmp(settings->items[first].key, key->name) != 0 ||
                         strchr(settings->items[first].value, ':')))
        first--;
    for (int i = first; i < settings->count; i++)
        if (!strcasecmp(settings->items[i].key, key->name) && *settings->items[i].value)
            SPK_TRY(apply(input, key, &settings->items[i], overridden));
    for (int s = 0; key->kind == SPK_KEY_MODEL && s < network->count; s++)
        network->populations[s].model = spk_models()[(int)values[s]];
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
        const struct spk_key *key = spk_keys();
        while (key->name && !(key->cell && !strcasecmp(column, spk_column_name(key->name))))
            key++;
        double s = 0;
        status =
            number && key->name
                ? spk_parse_number(number, &(struct spk_range){0, count - 1, true, NULL}, false, &s)
                : spk_fail(
                      SPK_BAD_INPUT,
                      "expected COLUMN:NUMBER, for a column of network.cells and a population");
        if (status == SPK_OK)
            overridden[(key - spk_keys()) * count + (int)s] = true;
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
    spk_value_columns_list(&columns, true, (const char *[]){NULL});
    for (int c = 0; c < columns.count; c++) {
        const struct spk_key *key = columns.items[c].key;
        struct spk_values *values = spk_values_of(input, key);
        for (int s = 0; values->cells && s < network->count; s++) {
            bool lost = overridden[(key - spk_keys()) * network->count + s];
            int given =
                settle_own(&network->populations[s], values->cells, &values->populations[s], lost);
            if (lost && given > 0)
                spk_text_add(&record, "%s%s:%d", record.length ? " " : "", columns.names[c], s);
        }
    }
    spk_record(input, "network.overridden", record.data);
}

/* The key of the models comes before those of their parameters. */
enum spk_status spk_read_values(struct spk_input *input)
{
    int count = input->setup.network.count;
    bool *overridden = spk_alloc(SPK_MOST_KEYS * (size_t)count, sizeof *overridden);
    enum spk_status status = read_overridden(input, overridden);
    for (const struct spk_key *key = spk_keys(); key->name && status == SPK_OK; key++)
        if (spk_key_is_each(key))
            status = read_key(input, key, overridden + (key - spk_keys()) * count);
    if (status == SPK_OK)
        settle_cells(input, overridden);
    free(overridden);
    return status;
}
