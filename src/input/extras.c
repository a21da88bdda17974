/* The sections that most inputs leave out: motifs, and what to observe. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"
#include "input/neuron_list.h"
#include "input/parts.h"
#include "models/survey.h"

static const char *const MOTIF_KEYS[] = {"motifs.reciprocal", "motifs.convergent",
                                         "motifs.divergent", "motifs.chain",
                                         "motifs.interpolation"};
static const char *const VOLTAGE_KEYS[] = {"observe.voltage_from", "observe.voltage_to"};
static const char *const TRACE_KEYS[] = {"observe.trace_step_ms", "observe.trace_s",
                                         "observe.variables"};

static const double MOST_VALUES = 2e6;
static const int MOST_TRACED = 1000;

static double given_or(double value, double fallback)
{
    return isnan(value) ? fallback : value;
}

/* Refuses keys that only have an effect beside another. */
static enum spk_status need(const struct spk_input *input, const char *const *keys, int count,
                            const char *main_key)
{
    for (int k = 0; k < count && !spk_settings_find(&input->settings, main_key); k++) {
        const struct spk_setting *setting = spk_settings_find(&input->settings, keys[k]);
        if (setting)
            return spk_setting_fail(setting, "has no effect without %s", main_key);
    }
    return SPK_OK;
}

enum spk_status spk_read_motifs(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_setting *setting = spk_settings_find(&input->settings, "motifs.population");
    SPK_TRY(need(input, MOTIF_KEYS, SPK_COUNT(MOTIF_KEYS), "motifs.population"));
    if (!setting)
        return SPK_OK;
    if (!spk_network_is_random(network))
        return spk_setting_fail(setting, "has no effect with network.edges; remove it");
    if (network->rule != SPK_RULE_PAIRWISE)
        return spk_setting_fail(setting, "needs network.rule = pairwise");
    int s = spk_find_population(network, setting->value);
    if (s < 0) {
        spk_explain_no_population(network, setting->value);
        return spk_setting_fail(setting, "%s", spk_message());
    }
    double probability = network->probability[s * network->count + s], alpha[SPK_MOTIF_COUNT];
    if (network->populations[s].size > SPK_MOST_MOTIF_NEURONS)
        return spk_setting_fail(setting, "the limit is %d neurons", SPK_MOST_MOTIF_NEURONS);
    if (probability == 0 || probability == 1)
        return spk_setting_fail(setting, "a probability of %g within it leaves no room for motifs",
                                probability);
    for (int m = 0; m < SPK_MOTIF_COUNT; m++)
        alpha[m] = given_or(input->params.motifs[m], 0) * given_or(input->params.interpolation, 1);
    enum spk_motif culprit;
    network->motifs = (struct spk_motifs){.present = true, .population = s};
    if (spk_motifs_solve(&network->motifs, probability, alpha, &culprit) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "%s: %s: %s", spk_input_origin(input, MOTIF_KEYS[culprit]),
                        MOTIF_KEYS[culprit], spk_message());
    spk_record(input, "motifs.population", spk_format("%s", network->populations[s].name));
    return SPK_OK;
}

static enum spk_status read_histogram(struct spk_input *input)
{
    struct spk_observation *wanted = &input->setup.observation;
    SPK_TRY(need(input, VOLTAGE_KEYS, SPK_COUNT(VOLTAGE_KEYS), "observe.voltage_bins"));
    wanted->bins = (int)given_or(input->params.voltage_bins, 0);
    wanted->lowest = given_or(input->params.voltage_from, -1.5);
    wanted->highest = given_or(input->params.voltage_to, 1.5);
    const char *key = VOLTAGE_KEYS[!isnan(input->params.voltage_to)];
    if (wanted->lowest >= wanted->highest)
        return spk_fail(SPK_BAD_INPUT, "%s: %s: the range from %g to %g is empty",
                        spk_input_origin(input, key), key, wanted->lowest, wanted->highest);
    return SPK_OK;
}

static enum spk_status read_traced(struct spk_input *input, const char *list)
{
    struct spk_observation *wanted = &input->setup.observation;
    wanted->neurons = spk_alloc(strlen(list), sizeof *wanted->neurons);
    SPK_TRY(spk_neuron_list_read(input, list, wanted->neurons, &wanted->traced));
    if (wanted->traced > MOST_TRACED)
        return spk_fail(SPK_BAD_INPUT, "the limit is %d neurons", MOST_TRACED);
    for (int i = 0; i < wanted->traced; i++)
        if (spk_neuron_is_source(&input->setup.network, wanted->neurons[i]))
            return spk_fail(
                SPK_BAD_INPUT, "neuron %s is a source, and has no variables",
                spk_neuron_name(&input->setup.network, wanted->neurons[i], &(struct spk_word){0}));
    for (int i = 0; i < wanted->traced; i++)
        for (int earlier = 0; earlier < i; earlier++)
            if (wanted->neurons[earlier] == wanted->neurons[i])
                return spk_fail(SPK_BAD_INPUT, "neuron %s is listed twice",
                                spk_neuron_name(&input->setup.network, wanted->neurons[i],
                                                &(struct spk_word){0}));
    wanted->trace_step = given_or(input->params.trace_step_ms, 0.1) / 1000;
    double length = ceil(given_or(input->params.trace_s, 1) / wanted->trace_step - 1e-9);
    if (wanted->traced == 0 || length * wanted->traced > MOST_VALUES)
        return spk_fail(SPK_BAD_INPUT,
                        "%d neurons at %.0f moments: there must be from 1 to %.0f values; see "
                        "observe.trace_s and observe.trace_step_ms",
                        wanted->traced, length, MOST_VALUES);
    wanted->trace_length = (int64_t)length;
    return SPK_OK;
}

/* The symbol that a word stands for, among those that some traced neuron has. */
static enum spk_status find_symbol(const struct spk_setup *setup, const char *word,
                                   const char **found)
{
    const char **symbols = spk_list_symbols(&setup->network, NULL);
    struct spk_text list = {0};
    int matches = 0;
    bool exact = false;
    for (const char **symbol = symbols; *symbol && !exact; symbol++) {
        bool traced = false;
        for (int i = 0; i < setup->observation.traced && !traced; i++)
            traced = spk_variable_of(&setup->network, setup->observation.neurons[i], *symbol) >= 0;
        if (traced)
            spk_text_add(&list, "%s%s", list.length ? ", " : "", *symbol);
        if (traced && !strcasecmp(*symbol, word)) {
            *found = *symbol;
            exact = !strcmp(*symbol, word);
            matches++;
        }
    }
    if (!exact && matches != 1)
        spk_set_message("no traced neuron has a variable '%.100s'; they have %s", word,
                        list.data ? list.data : "none");
    free(list.data);
    free(symbols);
    return exact || matches == 1 ? SPK_OK : SPK_BAD_INPUT;
}

static enum spk_status find_variables(struct spk_setup *setup, const struct spk_list *list)
{
    struct spk_observation *wanted = &setup->observation;
    wanted->variables = spk_alloc((size_t)list->count, sizeof *wanted->variables);
    for (int v = 0; v < list->count; v++) {
        SPK_TRY(find_symbol(setup, list->words[v], &wanted->variables[wanted->variable_count++]));
        for (int earlier = 0; earlier < v; earlier++)
            if (wanted->variables[earlier] == wanted->variables[v])
                return spk_fail(SPK_BAD_INPUT, "%s is listed twice", wanted->variables[v]);
    }
    if ((double)wanted->trace_length * wanted->traced * list->count > MOST_VALUES)
        return spk_fail(SPK_BAD_INPUT,
                        "the traces are past the limit of %.0f values; see observe.trace_s and "
                        "observe.trace_step_ms",
                        MOST_VALUES);
    return SPK_OK;
}

static enum spk_status read_variables(struct spk_input *input)
{
    const struct spk_setting *setting = spk_settings_find(&input->settings, "observe.variables");
    if (!setting)
        return SPK_OK;
    struct spk_list list = spk_list_split(setting->value);
    enum spk_status status = find_variables(&input->setup, &list);
    spk_list_free(&list);
    if (status != SPK_OK)
        return spk_setting_fail(setting, "%s", spk_message());
    struct spk_text record = {0};
    for (int v = 0; v < input->setup.observation.variable_count; v++)
        spk_list_add_word(&record, input->setup.observation.variables[v]);
    spk_record(input, "observe.variables", record.data);
    return SPK_OK;
}

enum spk_status spk_read_observation(struct spk_input *input)
{
    SPK_TRY(read_histogram(input));
    SPK_TRY(need(input, (const char *[]){"observe.cycle_bins"}, 1, "drive.period_ms"));
    input->setup.observation.cycle_bins = (int)given_or(input->params.cycle_bins, 0);
    SPK_TRY(need(input, TRACE_KEYS, SPK_COUNT(TRACE_KEYS), "observe.traces"));
    const struct spk_setting *setting = spk_settings_find(&input->settings, "observe.traces");
    if (!setting)
        return SPK_OK;
    if (read_traced(input, setting->value) != SPK_OK)
        return spk_setting_fail(setting, "%s", spk_message());
    const struct spk_observation *wanted = &input->setup.observation;
    spk_record(input, "observe.traces",
               spk_neuron_list_format(&input->setup.network, wanted->neurons, wanted->traced));
    return read_variables(input);
}
