/* The keys that have a value for each population. From the weakest to the strongest, a neuron's
 * value comes from the default, the populations table, the input file, network.cells, and the
 * options. */
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "input/parts.h"

const char *const spk_parameter_keys[] = {
    "neuron.rapidness",     "neuron.tau_ms",     "drive.current",        "drive.poisson_hz",
    "drive.poisson_weight", "neuron.tau_syn_ms", "neuron.refractory_ms", "neuron.reset"};

#define BLANKS " \t"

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

static enum spk_status assign_by_name(struct spk_network *network, const struct spk_key *key,
                                      char *text, bool *given)
{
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
        SPK_TRY(spk_parse_number(value, &key->range, false,
                                 spk_population_value(&network->populations[s], key)));
    }
    return SPK_OK;
}

/* Whether a word such as 0,2000 gives each population a value if its commas separate. Nobody starts
 * a number with 0 and another digit. */
static bool assign_between_commas(struct spk_network *network, const struct spk_key *key,
                                  const char *word)
{
    int count;
    char *copy = spk_format("%s", word), **items = spk_split_commas(copy, &count);
    bool fits = count > 1 && count == network->count;
    for (int s = 0; fits && s < count; s++)
        fits = !(items[s][0] == '0' && is_digit(items[s][1])) &&
               spk_parse_number(items[s], &key->range, false,
                                spk_population_value(&network->populations[s], key)) == SPK_OK;
    free(items);
    free(copy);
    return fits;
}

static enum spk_status assign_words(struct spk_network *network, const struct spk_key *key,
                                    const struct spk_list *list, const char *text)
{
    if (list->count != 1 && list->count != network->count)
        return spk_fail(SPK_BAD_INPUT,
                        "there are %d values for %d population%s; give one for all, one for each, "
                        "or NAME:VALUE for some",
                        list->count, network->count, network->count == 1 ? "" : "s");
    bool separate = list->count == 1 && assign_between_commas(network, key, list->words[0]);
    if (separate && (network->count > 2 || !strcmp(text, "0,0")))
        return SPK_OK;
    if (separate || (list->count > 1 && spk_could_be_one_number(text)))
        return spk_fail(SPK_BAD_INPUT,
                        "'%.100s' is ambiguous: put a space between two values, or write one with "
                        "a decimal point and no comma",
                        text);
    for (int s = 0; s < network->count; s++)
        SPK_TRY(spk_parse_number(list->words[list->count == 1 ? 0 : s], &key->range, false,
                                 spk_population_value(&network->populations[s], key)));
    return SPK_OK;
}

static enum spk_status assign_in_order(struct spk_network *network, const struct spk_key *key,
                                       const char *text)
{
    struct spk_list list = spk_list_split(text);
    enum spk_status status = assign_words(network, key, &list, text);
    spk_list_free(&list);
    return status;
}

/* Marks the populations that it gives a value in `overridden`, if it is an option. */
static enum spk_status apply(struct spk_network *network, const struct spk_key *key,
                             const struct spk_setting *setting, bool *overridden)
{
    bool by_name = strchr(setting->value, ':'),
         *given = spk_alloc((size_t)network->count, sizeof *given);
    char *text = spk_format("%s", setting->value);
    enum spk_status status =
        by_name ? assign_by_name(network, key, text, given) : assign_in_order(network, key, text);
    for (int s = 0; s < network->count; s++)
        overridden[s] |= !setting->from_file && (given[s] || !by_name);
    free(text);
    free(given);
    return status == SPK_OK ? SPK_OK : spk_setting_fail(setting, "%s", spk_message());
}

/* Values by name go on top of the last setting that has none. */
static enum spk_status read_key(struct spk_input *input, const struct spk_key *key,
                                bool *overridden)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_settings *settings = &input->settings;
    for (int s = 0; key->fallback && s < network->count; s++) {
        double *value = spk_population_value(&network->populations[s], key);
        if (isnan(*value))
            SPK_TRY(spk_parse_number(key->fallback, &key->range, false, value));
    }
    int first = settings->count - 1;
    while (first > 0 && (strcasecmp(settings->items[first].key, key->name) != 0 ||
                         strchr(settings->items[first].value, ':')))
        first--;
    for (int i = first; i < settings->count; i++)
        if (!strcasecmp(settings->items[i].key, key->name) && *settings->items[i].value)
            SPK_TRY(apply(network, key, &settings->items[i], overridden));
    return SPK_OK;
}

/* network.overridden keeps what options did to network.cells, as COLUMN:NUMBER for each population,
 * counted from 0. `overridden` is [parameter][population]. */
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
        int p = 0;
        while (p < SPK_OWN_COUNT && strcasecmp(column, spk_column_name(spk_parameter_keys[p])) != 0)
            p++;
        double s = 0;
        status =
            number && p < SPK_OWN_COUNT
                ? spk_parse_number(number, &(struct spk_range){0, count - 1, true, NULL}, false, &s)
                : spk_fail(
                      SPK_BAD_INPUT,
                      "expected COLUMN:NUMBER, for a column of network.cells and a population");
        if (status == SPK_OK)
            overridden[p * count + (int)s] = true;
    }
    spk_list_free(&list);
    return status == SPK_OK ? SPK_OK : spk_setting_fail(setting, "%s", spk_message());
}

/* Where all of a population's neurons have a value and it has none, it gets their mean. Returns how
 * many had a value. */
static int settle_own(struct spk_population *population, double *own, enum spk_own p,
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
    if (isnan(population->parameters[p]))
        population->parameters[p] = sum / population->size;
    return given;
}

static void settle_cells(struct spk_input *input, const bool *overridden)
{
    struct spk_network *network = &input->setup.network;
    struct spk_text record = {0};
    for (int p = 0; p < SPK_OWN_COUNT; p++) {
        const char *column = spk_column_name(spk_parameter_keys[p]);
        int kept = 0;
        for (int s = 0; network->own[p] && s < network->count; s++) {
            bool lost = overridden[p * network->count + s];
            int given = settle_own(&network->populations[s], network->own[p], p, lost);
            kept += lost ? 0 : given;
            if (lost && given > 0)
                spk_text_add(&record, "%s%s:%d", record.length ? " " : "", column, s);
        }
        if (kept == 0) {
            free(network->own[p]);
            network->own[p] = NULL;
        }
    }
    spk_record(input, "network.overridden", record.data);
}

enum spk_status spk_read_values(struct spk_input *input)
{
    size_t count = (size_t)input->setup.network.count;
    bool *overridden = spk_alloc((SPK_OWN_COUNT + 1) * count, sizeof *overridden);
    enum spk_status status = read_overridden(input, overridden);
    for (const struct spk_key *key = spk_keys; key->name && status == SPK_OK; key++) {
        size_t p = 0;
        while (p < SPK_OWN_COUNT && strcmp(key->name, spk_parameter_keys[p]) != 0)
            p++;
        if (key->kind == SPK_KEY_EACH)
            status = read_key(input, key, overridden + p * count);
    }
    if (status == SPK_OK)
        settle_cells(input, overridden);
    free(overridden);
    return status;
}
