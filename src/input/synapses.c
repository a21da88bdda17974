/* network.synapse and drive.synapse: which section of its target's model file a pulse takes. */
#include <stdlib.h>
#include <strings.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/model_files.h"
#include "input/parts.h"
#include "models/equations.h"

static const char KEY[] = "network.synapse", OUTSIDE_KEY[] = "drive.synapse";

/* 0 if the model has none of that name, or several that differ from it in letter case. */
static int kind_named(const struct spk_model *model, const char *name)
{
    int found = 0, matches = 0;
    for (int k = 0; model->description && k < model->description->synapse_count; k++) {
        if (!strcmp(model->description->synapses[k].name, name))
            return k + 1;
        if (!strcasecmp(model->description->synapses[k].name, name)) {
            found = k + 1;
            matches++;
        }
    }
    return matches == 1 ? found : 0;
}

static bool is_known(const struct spk_input *input, const char *name)
{
    for (int f = 0; f < input->file_count; f++)
        if (kind_named(input->files[f].model, name))
            return true;
    return false;
}

const char *spk_synapse_name(const struct spk_network *network, int s, int kind)
{
    return kind > 0 ? network->populations[s].model->description->synapses[kind - 1].name : "";
}

/* Sets the message to say which synapses a population has. */
static void explain_kinds(const struct spk_network *network, int s)
{
    const struct spk_population *population = &network->populations[s];
    const struct spk_model *model = population->model;
    struct spk_text list = {0};
    for (int k = 1; model->description && k <= model->description->synapse_count; k++)
        spk_text_add(&list, "%s%s", k > 1 ? ", " : "the synapses ",
                     spk_synapse_name(network, s, k));
    spk_set_message("the model %s of population %s has %s", model->name, population->name,
                    list.data ? list.data
                    : spk_model_is_among(model, SPK_FOR_RECEIVERS)
                        ? "one kind of synapse, which has no name"
                    : model->is_source ? "no synapses, as it is a source"
                                       : "no [synapse] section");
    free(list.data);
}

enum spk_status spk_find_synapse(const struct spk_network *network, int s, const char *name,
                                 uint8_t *kind)
{
    *kind = (uint8_t)kind_named(network->populations[s].model, name);
    if (*kind > 0)
        return SPK_OK;
    explain_kinds(network, s);
    return spk_fail(SPK_BAD_INPUT, "there is no synapse '%.100s': %s", name, spk_message());
}

/* One name for all leaves alone the populations that have only one kind. */
static enum spk_status find_for_all(const struct spk_input *input, int s, const char *name,
                                    uint8_t *kind)
{
    const struct spk_network *network = &input->setup.network;
    const struct spk_description *description = network->populations[s].model->description;
    if (description && (description->synapse_count > 1 || !is_known(input, name)))
        return spk_find_synapse(network, s, name, kind);
    *kind = description ? (uint8_t)description->synapse_count : 0;
    return SPK_OK;
}

/* The kinds that network.synapse gives. */
struct kinds {
    struct spk_input *input;
    uint8_t *of_pairs;
    bool *needed; /* [pairs] by some synapse that has none yet */
};

static enum spk_status read_cell(void *self, const struct spk_table *table, int column, int pair)
{
    const struct kinds *kinds = self;
    const struct spk_network *network = &kinds->input->setup.network;
    const char *name = spk_table_cell(table, column);
    if (strcmp(name, SPK_NO_VALUE) != 0 &&
        spk_find_synapse(network, pair / network->count, name, &kinds->of_pairs[pair]) != SPK_OK &&
        kinds->needed[pair])
        return spk_table_fail(table, "from population %s: %s",
                              network->populations[pair % network->count].name, spk_message());
    return SPK_OK;
}

/* The caller frees it. */
static bool *find_needed(const struct spk_network *network)
{
    size_t pairs = (size_t)network->count * (size_t)network->count;
    bool *needed = spk_alloc(pairs, sizeof *needed);
    for (size_t pair = 0; network->probability && pair < pairs; pair++)
        needed[pair] = network->probability[pair] > 0;
    for (size_t e = 0; e < network->edge_count; e++)
        needed[spk_pair_of(network, &network->edges[e])] |= network->edges[e].synapse == 0;
    return needed;
}

static enum spk_status read_matrix(struct spk_input *input, const char *path, uint64_t *digest)
{
    const struct spk_network *network = &input->setup.network;
    struct kinds kinds = {input, network->synapse, find_needed(network)};
    enum spk_status status = spk_walk_matrix(input, path, read_cell, &kinds);
    for (int pair = 0; pair < network->count * network->count; pair++)
        *digest = spk_hash(*digest, network->synapse[pair]);
    free(kinds.needed);
    return status;
}

static enum spk_status read_name(struct spk_input *input, const struct spk_setting *setting)
{
    const struct spk_network *network = &input->setup.network;
    bool *needed = find_needed(network);
    const char *name = NULL;
    enum spk_status status = SPK_OK;
    for (int pair = 0; pair < network->count * network->count && status == SPK_OK; pair++)
        if (needed[pair])
            status =
                find_for_all(input, pair / network->count, setting->value, &network->synapse[pair]);
    free(needed);
    for (int s = 0; s < network->count && !name; s++)
        if (kind_named(network->populations[s].model, setting->value))
            name = spk_synapse_name(network, s,
                                    kind_named(network->populations[s].model, setting->value));
    if (status != SPK_OK || !name)
        return spk_setting_fail(setting, "%s",
                                status != SPK_OK ? spk_message()
                                                 : "no model file has a synapse of this name");
    spk_record(input, KEY, spk_format("%s", name));
    input->entries[input->entry_count - 1].is_table = false;
    return SPK_OK;
}

/* The setting of network.synapse if it is a name, and no file. */
static const struct spk_setting *find_name(const struct spk_input *input)
{
    const struct spk_setting *setting = spk_settings_find(&input->settings, KEY);
    return setting && (is_known(input, setting->value) ||
                       !(strpbrk(setting->value, "./") ||
                         spk_settings_names_file(&input->settings, setting)))
               ? setting
               : NULL;
}

/* Sets the message to the cause if population `to` cannot take such a pulse. It comes from outside
 * if `from` is -1. */
static bool is_refused(const struct spk_network *network, int to, int from, int kind, double weight)
{
    const struct spk_model *model = network->populations[to].model;
    if (!spk_model_is_among(model, SPK_FOR_RECEIVERS)) {
        explain_kinds(network, to);
        return true;
    }
    if (!model->description)
        return false;
    if (kind == 0 && !spk_equations_chooses_synapse(model)) {
        explain_kinds(network, to);
        spk_set_message("%s. Say which with %s", spk_message(), from < 0 ? OUTSIDE_KEY : KEY);
        return true;
    }
    const struct spk_statements *synapse =
        &model->description
             ->synapses[kind > 0 ? kind - 1 : spk_equations_synapse_for(model, weight < 0)];
    const struct spk_model *source = from < 0 ? NULL : network->populations[from].model;
    for (int c = 0; c < model->description->carried_count; c++) {
        const char *name = model->description->carried[c];
        if (!(synapse->carried >> c & 1) ||
            (source && source->description && spk_description_find(source->description, name) >= 0))
            continue;
        if (source)
            spk_set_message("the synapse %s uses %s_pre, but the source's model, %s, is no model "
                            "file with a variable or subexpression %s",
                            synapse->name, name, source->name, name);
        else
            spk_set_message(
                "the synapse %s uses %s_pre, but these pulses have no source. Name another with %s",
                synapse->name, name, OUTSIDE_KEY);
        return true;
    }
    return false;
}

static enum spk_status check_synapse(const struct spk_input *input, int pair, int kind,
                                     double weight)
{
    const struct spk_network *network = &input->setup.network;
    int to = pair / network->count, from = pair % network->count;
    if (!is_refused(network, to, from, kind, weight))
        return SPK_OK;
    const char *key = !spk_network_is_random(network)                ? "network.edges"
                      : input->params.model == SPK_MODEL_POPULATIONS ? "network.probability"
                                                                     : "network.model";
    return spk_fail(SPK_BAD_INPUT, "%s: %s: there are synapses from %s to %s, but %s",
                    spk_input_origin(input, key), key, network->populations[from].name,
                    network->populations[to].name, spk_message());
}

static enum spk_status check_carried(const struct spk_input *input)
{
    const char *names[SPK_MOST_CARRIED];
    int count = 0;
    for (int f = 0; f < input->file_count; f++) {
        const struct spk_description *description = input->files[f].model->description;
        for (int c = 0; c < description->carried_count; c++) {
            int n = 0;
            while (n < count && strcmp(names[n], description->carried[c]) != 0)
                n++;
            if (n == SPK_MOST_CARRIED)
                return spk_fail(SPK_BAD_INPUT,
                                "%s: neuron.model: with %s_pre in %s, the models are past the "
                                "limit of %d such names in a network",
                                spk_input_origin(input, "neuron.model"), description->carried[c],
                                input->files[f].origin, SPK_MOST_CARRIED);
            if (n == count)
                names[count++] = description->carried[c];
        }
    }
    return SPK_OK;
}

enum spk_status spk_read_synapses(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    int pairs = network->count * network->count;
    if (!spk_input_is_stepwise(input))
        return SPK_OK;
    SPK_TRY(check_carried(input));
    if (spk_settings_find(&input->settings, KEY)) {
        network->synapse = spk_alloc((size_t)pairs, sizeof *network->synapse);
        SPK_TRY(find_name(input) ? read_name(input, find_name(input))
                                 : spk_read_table(input, KEY, read_matrix));
    }
    for (int pair = 0; network->probability && pair < pairs; pair++)
        if (network->probability[pair] > 0)
            SPK_TRY(check_synapse(input, pair, network->synapse ? network->synapse[pair] : 0,
                                  network->weight[pair]));
    for (size_t e = 0; e < network->edge_count; e++) {
        struct spk_edge *edge = &network->edges[e];
        int pair = spk_pair_of(network, edge);
        if (network->synapse && edge->synapse == 0)
            edge->synapse = network->synapse[pair];
        SPK_TRY(check_synapse(input, pair, edge->synapse, edge->weight));
    }
    if (!spk_network_is_random(network)) {
        free(network->synapse);
        network->synapse = NULL;
    }
    return SPK_OK;
}

/* Leaves the kind's own name as the key's value, for the record. */
static enum spk_status settle_outside(struct spk_input *input, int s, double *value)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_setting *inside = find_name(input);
    uint8_t kind = inside ? (uint8_t)kind_named(network->populations[s].model, inside->value) : 0;
    if (!isnan(*value)) {
        const struct spk_given_word *word = &input->words[(int)*value];
        if ((word->for_all ? find_for_all(input, s, word->text, &kind)
                           : spk_find_synapse(network, s, word->text, &kind)) != SPK_OK)
            return spk_fail(SPK_BAD_INPUT, "%s: %s", word->origin, spk_message());
    }
    network->populations[s].outside_synapse = kind;
    *value = kind == 0
                 ? NAN
                 : (double)spk_keep_word(
                       input, (struct spk_given_word){
                                  .text = spk_format("%s", spk_synapse_name(network, s, kind))});
    return SPK_OK;
}

static enum spk_status check_outside(const struct spk_input *input, const char *key, int s,
                                     double weight)
{
    const struct spk_network *network = &input->setup.network;
    if (!is_refused(network, s, -1, network->populations[s].outside_synapse, weight))
        return SPK_OK;
    return spk_fail(SPK_BAD_INPUT, "%s: %s: population %s gets pulses from outside, but %s",
                    spk_input_origin(input, key), key, network->populations[s].name, spk_message());
}

enum spk_status spk_read_outside_synapses(struct spk_input *input)
{
    const struct spk_network *network = &input->setup.network;
    const struct spk_key *key = spk_key_named(OUTSIDE_KEY);
    if (!spk_input_is_stepwise(input))
        return SPK_OK;
    SPK_TRY(spk_read_each(input, key, NULL));
    bool alike = !network->own[SPK_OWN_POISSON_HZ] && !network->own[SPK_OWN_POISSON_WEIGHT];
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        SPK_TRY(settle_outside(input, s, &spk_values_of(input, key)->populations[s]));
        for (int id = population->first; id < population->first + (alike ? 1 : population->size);
             id++)
            if (spk_neuron_poisson_hz(network, s, id) > 0)
                SPK_TRY(
                    check_outside(input, "drive.poisson_hz", s,
                                  spk_neuron_parameter(network, s, id, SPK_OWN_POISSON_WEIGHT)));
    }
    for (size_t i = 0; i < network->pulses.count; i++) {
        const struct spk_stimulus *pulse = &network->pulses.items[i];
        SPK_TRY(check_outside(input, "drive.pulses",
                              spk_network_population_of(network, pulse->neuron), pulse->value));
    }
    return SPK_OK;
}
