/* Checks the values of populations and cells against each population's model, and puts them in the
 * places that they have in the network. */
#include <stdlib.h>

#include "base/memory.h"
#include "input/parts.h"

/* The default model is often not named at all, so its message says what to name. */
static void explain_lack(const struct spk_key *key, const struct spk_model *model)
{
    if (model != spk_models()[0]) {
        spk_set_message("has no effect with neuron.model = %s; remove it", model->name);
        return;
    }
    struct spk_text names = {0};
    for (const struct spk_model *const *other = spk_models(); *other; other++)
        if (spk_model_place(*other, spk_column_name(key->name)) >= 0)
            spk_text_add(&names, "%s%s", names.length ? " or " : "", (*other)->name);
    spk_set_message("needs neuron.model = %s", names.data);
    free(names.data);
}

/* Sets the message to the cause. A model that lacks a parameter puts up with its default. */
static bool is_wrong(const struct spk_key *key, const struct spk_model *model, int place,
                     double value)
{
    if (isnan(value))
        return false;
    if (place < 0) {
        double fallback = NAN;
        if (key->fallback && spk_key_parse_each(key, key->fallback, &fallback) == SPK_OK &&
            value == fallback)
            return false;
        explain_lack(key, model);
        return true;
    }
    const struct spk_parameter *parameter = &model->parameters[place - SPK_COMMON_PARAMETERS];
    if (value < parameter->low || value > parameter->high) {
        spk_set_message("is out of range for neuron.model = %s, which takes %g to %g", model->name,
                        parameter->low, parameter->high);
        return true;
    }
    const char *cause = parameter->fault ? parameter->fault(value) : NULL;
    if (cause)
        spk_set_message("%s", cause);
    return cause != NULL;
}

/* Refuses the first value that is wrong, and says where it was given. */
static enum spk_status check(const struct spk_input *input, const struct spk_key *key, int s,
                             int place)
{
    const struct spk_network *network = &input->setup.network;
    const struct spk_population *population = &network->populations[s];
    const struct spk_values *values = spk_values_of(input, key);
    for (int id = population->first; values->cells && id < population->first + population->size;
         id++)
        if (is_wrong(key, population->model, place, values->cells[id]))
            return spk_fail(SPK_BAD_INPUT, "%s: network.cells: %s: %g, for neuron %s, %s",
                            spk_input_origin(input, "network.cells"), spk_column_name(key->name),
                            values->cells[id], spk_neuron_name(network, id, &(struct spk_word){0}),
                            spk_message());
    if (!is_wrong(key, population->model, place, values->populations[s]))
        return SPK_OK;
    const char *origin = spk_input_origin(
        input, spk_settings_find(&input->settings, key->name) ? key->name : "network.populations");
    return spk_fail(SPK_BAD_INPUT, "%s: %s: %g, for population %s, %s", origin, key->name,
                    values->populations[s], population->name, spk_message());
}

static void give_own(struct spk_network *network, int s, int place, const double *cells)
{
    const struct spk_population *population = &network->populations[s];
    for (int id = population->first; id < population->first + population->size; id++) {
        if (isnan(cells[id]))
            continue;
        if (!network->own[place]) {
            network->own[place] = spk_alloc((size_t)network->neurons, sizeof(double));
            for (int other = 0; other < network->neurons; other++)
                network->own[place][other] = NAN;
        }
        network->own[place][id] = cells[id];
    }
}

static enum spk_status settle(struct spk_input *input, const struct spk_key *key, int s)
{
    struct spk_population *population = &input->setup.network.populations[s];
    const struct spk_values *values = spk_values_of(input, key);
    double *field = (double *)(void *)((char *)population + key->offset);
    if (key->kind == SPK_KEY_PARAMETER) {
        int place = spk_model_place(population->model, spk_column_name(key->name));
        SPK_TRY(check(input, key, s, place));
        if (place < 0)
            return SPK_OK;
        field = &population->parameters[place];
    }
    *field = values->populations[s];
    if (values->cells)
        give_own(&input->setup.network, s, (int)(field - population->parameters), values->cells);
    return SPK_OK;
}

enum spk_status spk_settle_values(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    for (const struct spk_key *key = spk_keys(); key->name; key++) {
        if (key->kind != SPK_KEY_EACH && key->kind != SPK_KEY_PARAMETER)
            continue;
        for (int s = 0; s < network->count; s++)
            SPK_TRY(settle(input, key, s));
        free(spk_values_of(input, key)->cells);
        spk_values_of(input, key)->cells = NULL;
    }
    return SPK_OK;
}
