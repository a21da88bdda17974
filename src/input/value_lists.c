/* The forms in which a setting gives values to populations: one for all, one for each, or
 * NAME:VALUE for some. */
#include "input/value_lists.h"

#include <stdlib.h>

#include "base/memory.h"
#include "input/parts.h"

#define BLANKS " \t"
#define PATH_HINT ". If that is a path, it needs double quotes in a list, or there is no such file"

/* One setting, as it is dealt to the populations. */
struct dealing {
    struct spk_input *input;
    const struct spk_key *key;
    const struct spk_setting *setting;
    double *values;
    bool for_all;
};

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

static void explain_name(const struct spk_network *network, char *text)
{
    size_t word = strcspn(text, BLANKS), name = strcspn(text, ":");
    if (!text[name] || (word < name && strchr("+-.0123456789", *text))) {
        spk_set_message("'%.*s' needs a population's name, as in NAME:%.*s", (int)word, text,
                        (int)word, text);
        return;
    }
    text[name] = '\0';
    spk_explain_no_population(network, text);
}

/* A comma is a decimal mark if a digit follows, unless that starts the next name. */
static char *end_of_number(const struct spk_network *network, char *at)
{
    for (char *unused; *at && !strchr(BLANKS, *at); at++)
        if (*at == ',' && (!is_digit(at[1]) || find_named(network, at + 1, &unused) >= 0))
            break;
    return at;
}

/* Ends the word at `at`, takes off its double quotes, and returns what follows it. */
static char *cut_word(char *at)
{
    char *to = at;
    for (bool quoted = false; *at && (quoted || !strchr(BLANKS ",", *at)); at++)
        if (*at != '"')
            *to++ = *at;
        else if (quoted && at[1] == '"')
            *to++ = *at++;
        else
            quoted = !quoted;
    at += *at != '\0';
    *to = '\0';
    return at;
}

static char *cut_value(const struct dealing *dealing, char *at)
{
    if (dealing->key->kind == SPK_KEY_WORD)
        return cut_word(at);
    at = end_of_number(&dealing->input->setup.network, at);
    if (*at)
        *at++ = '\0';
    return at;
}

void spk_list_add_word(struct spk_text *list, const char *word)
{
    const char *quote = strpbrk(word, BLANKS ",:\"") ? "\"" : "";
    spk_text_add(list, "%s%s", list->length ? " " : "", quote);
    for (; *word; word++)
        spk_text_add(list, *word == '"' ? "\"%c" : "%c", *word);
    spk_text_add(list, "%s", quote);
}

/* The path of a file may hold anything, and needs no quotes where it stands alone. */
static bool is_one_file(const struct spk_input *input, const struct spk_key *key,
                        const struct spk_setting *setting)
{
    return key->kind == SPK_KEY_WORD && spk_settings_names_file(&input->settings, setting);
}

bool spk_list_has_names(const struct spk_input *input, const struct spk_key *key,
                        const struct spk_setting *setting)
{
    bool quoted = false;
    for (const char *at = setting->value; *at; at++) {
        quoted ^= *at == '"' && key->kind == SPK_KEY_WORD;
        if (*at == ':' && !quoted)
            return !is_one_file(input, key, setting);
    }
    return false;
}

static enum spk_status give(const struct dealing *dealing, const char *text, double *value)
{
    const struct spk_setting *setting = dealing->setting;
    if (dealing->key->kind != SPK_KEY_WORD)
        return spk_parse_number(text, &dealing->key->range, false, value);
    *value = spk_keep_word(
        dealing->input,
        (struct spk_given_word){spk_format("%s", text),
                                spk_format("%s: %s", setting->origin, setting->key),
                                .by_option = !setting->from_file, .for_all = dealing->for_all});
    return SPK_OK;
}

static enum spk_status deal_by_name(const struct dealing *dealing, char *text)
{
    const struct spk_network *network = &dealing->input->setup.network;
    for (char *value; *(text += strspn(text, BLANKS ","));) {
        int s = find_named(network, text, &value);
        if (s < 0) {
            bool is_path = dealing->key->kind == SPK_KEY_WORD && strpbrk(text, "./");
            explain_name(network, text);
            return spk_fail(SPK_BAD_INPUT, "%s%s", spk_message(), is_path ? PATH_HINT : "");
        }
        if (!isnan(dealing->values[s]))
            return spk_fail(SPK_BAD_INPUT, "population %s is given twice",
                            network->populations[s].name);
        text = cut_value(dealing, value);
        SPK_TRY(give(dealing, value, &dealing->values[s]));
    }
    return SPK_OK;
}

/* Whether a word such as 0,2000 gives each population a value if its commas separate. Nobody starts
 * a number with 0 and another digit. */
static bool deal_between_commas(const struct dealing *dealing, const char *word)
{
    int count;
    char *copy = spk_format("%s", word), **items = spk_split_commas(copy, &count);
    bool fits = count > 1 && count == dealing->input->setup.network.count;
    double *values = spk_alloc((size_t)count, sizeof *values);
    for (int s = 0; fits && s < count; s++)
        fits = !(items[s][0] == '0' && is_digit(items[s][1])) &&
               give(dealing, items[s], &values[s]) == SPK_OK;
    if (fits)
        memcpy(dealing->values, values, (size_t)count * sizeof *values);
    free(values);
    free(items);
    free(copy);
    return fits;
}

static enum spk_status deal_items(struct dealing *dealing, const struct spk_list *list)
{
    const struct spk_input *input = dealing->input;
    const struct spk_network *network = &input->setup.network;
    const struct spk_key *key = dealing->key;
    const char *text = dealing->setting->value;
    bool words = key->kind == SPK_KEY_WORD;
    if (list->count != 1 && list->count != network->count)
        return spk_fail(SPK_BAD_INPUT,
                        "there are %d values for %d population%s; give one for all, one for each, "
                        "or NAME:VALUE for some%s",
                        list->count, network->count, network->count == 1 ? "" : "s",
                        words && strpbrk(text, "./") ? PATH_HINT : "");
    bool separate = !words && list->count == 1 && deal_between_commas(dealing, list->words[0]);
    if (separate && (network->count > 2 || !strcmp(text, "0,0")))
        return SPK_OK;
    if (separate || (list->count > 1 && spk_could_be_one_number(text)))
        return spk_fail(SPK_BAD_INPUT,
                        "'%.100s' is ambiguous: put a space between two values, or write one with "
                        "a decimal point and no comma",
                        text);
    /* One value for all is for those that take it, if any do. */
    dealing->for_all = list->count == 1 && spk_find_taker(input, key) >= 0;
    for (int s = 0; s < network->count; s++) {
        const char *word = list->words[list->count == 1 ? 0 : s];
        bool takes = spk_population_takes(input, s, key);
        if (!(dealing->for_all && !takes) &&
            !(!strcmp(word, SPK_NO_VALUE) && (!takes || (key->optional && list->count > 1))))
            SPK_TRY(give(dealing, word, &dealing->values[s]));
    }
    return SPK_OK;
}

static struct spk_list split_words(const char *value, bool whole)
{
    struct spk_list list = {spk_format("%s", value), spk_alloc(strlen(value), sizeof(char *)), 0};
    if (whole)
        list.words[list.count++] = list.text;
    for (char *at = list.text; !whole && *(at += strspn(at, BLANKS ",")); at = cut_word(at))
        list.words[list.count++] = at;
    return list;
}

enum spk_status spk_list_deal(struct spk_input *input, const struct spk_key *key,
                              const struct spk_setting *setting, double *values)
{
    struct dealing dealing = {input, key, setting, values, false};
    for (int s = 0; s < input->setup.network.count; s++)
        values[s] = NAN;
    enum spk_status status;
    if (spk_list_has_names(input, key, setting)) {
        char *text = spk_format("%s", setting->value);
        status = deal_by_name(&dealing, text);
        free(text);
    } else {
        struct spk_list list = key->kind == SPK_KEY_WORD
                                   ? split_words(setting->value, is_one_file(input, key, setting))
                                   : spk_list_split(setting->value);
        status = deal_items(&dealing, &list);
        spk_list_free(&list);
    }
    return status == SPK_OK ? SPK_OK : spk_setting_fail(setting, "%s", spk_message());
}
