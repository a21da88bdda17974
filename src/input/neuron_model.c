/* Checks the values of populations and cells against each population's model, and puts them in the
 * places that they have in the network. */
#include <stdlib.h>

#include "base/memory.h"
#include "input/parameter_keys.h"
#include "input/parts.h"
#include "models/equations.h"

/* The default model is often not named at all, so its message says what to name. */
static void explain_lack(const struct spk_key *key, const struct spk_model *model)
{
    if (model->description && key->audience == SPK_FOR_CURRENTS) {
        spk_set_message("has no effect with neuron.model = %s, which has no parameter 'current'",
                        model->name);
        return;
    }
    if (model->description && spk_model_place(model, spk_column_name(key->name)) >= 0) {
        spk_set_message("has no effect with neuron.model = %s; its parameter is parameters.%s",
                        model->name, spk_column_name(key->name));
        return;
    }
    if (model != spk_models()[0] || spk_key_is_of_file(key)) {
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

/* A model that has no use for a key puts up with its default, and with a current of 0. But the
 * defaults of built-in neurons say nothing true of a model file. */
static bool puts_up_with(const struct spk_key *key, const struct spk_model *model, double value)
{
    const char *text = key->audience == SPK_FOR_CURRENTS ? "0" : key->fallback;
    double fallback;
    return text && !(model->description && key->audience == SPK_FOR_BUILT_IN) &&
           spk_parse_number(text, &key->range, false, &fallback) == SPK_OK && value == fallback;
}

/* Sets the message to the cause. */
static bool is_wrong(const struct spk_key *key, const struct spk_model *model, bool takes,
                     double value)
{
    if (isnan(value) || (takes ? key->kind == SPK_KEY_EACH : puts_up_with(key, model, value)))
        return false;
    if (!takes) {
        explain_lack(key, model);
        return true;
    }
    const struct spk_parameter *parameter =
        &model->parameters[spk_model_place(model, spk_column_name(key->name)) -
                           SPK_COMMON_PARAMETERS];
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
                             bool takes)
{
    const struct spk_network *network = &input->setup.network;
    const struct spk_population *population = &network->populations[s];
    const struct spk_values *values = spk_values_of(input, key);
    for (int id = population->first; values->cells && id < population->first + population->size;
         id++)
        if (is_wrong(key, population->model, takes, values->cells[id]))
            return spk_fail(SPK_BAD_INPUT, "%s: network.cells: %s: %g, for neuron %s, %s",
                            spk_input_origin(input, "network.cells"), spk_column_name(key->name),
                            values->cells[id], spk_neuron_name(network, id, &(struct spk_word){0}),
                            spk_message());
    if (!is_wrong(key, population->model, takes, values->populations[s]))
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
    bool takes = spk_population_takes(input, s, key);
    SPK_TRY(check(input, key, s, takes));
    if (!takes && key->kind == SPK_KEY_EACH)
        *field = key->audience == SPK_FOR_RATES ? NAN
                 : key->fallback                ? strtod(key->fallback, NULL)
                                                : 0;
    if (!takes)
        return SPK_OK;
    if (key->kind == SPK_KEY_PARAMETER)
        field =
            &population->parameters[spk_model_place(population->model, spk_column_name(key->name))];
    *field = values->populations[s];
    if (values->cells)
        give_own(&input->setup.network, s, (int)(field - population->parameters), values->cells);
    return SPK_OK;
}

/* Names the key that was given last of those that the population's equations depend on. */
static enum spk_status check_equations(const struct spk_input *input, int s)
{
    if (spk_equations_check(&input->setup.network, s) == SPK_OK)
        return SPK_OK;
    const char *origin = spk_input_origin(input, "neuron.model");
    for (int i = 0; i < input->settings.count; i++) {
        const struct spk_setting *setting = &input->settings.items[i];
        const char *name = spk_key_cell(setting->key, "parameters");
        if (name && spk_model_place(input->setup.network.populations[s].model, name) >= 0)
            origin = setting->origin;
    }
    return spk_fail(SPK_BAD_INPUT, "%s: %s", origin, spk_message());
}

enum spk_status spk_settle_values(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    for (const struct spk_key *key = input->keys; key->name; key++) {
        if (key->kind != SPK_KEY_EACH && key->kind != SPK_KEY_PARAMETER)
            continue;
        for (int s = 0; s < network->count; s++)
            SPK_TRY(settle(input, key, s));
        free(spk_values_of(input, key)->cells);
        spk_values_of(input, key)->cells = NULL;
    }
    network->tolerance = input->params.integration_tolerance;
    network->noise_step_ms = input->params.noise_step_ms;
    for (int s = 0; s < network->count; s++)
        if (network->populations[s].model->description)
            SPK_TRY(check_equations(input, s));
    return SPK_OK;
}
