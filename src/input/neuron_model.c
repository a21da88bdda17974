/* neuron.model, and the values that go with it. */
#include <stdlib.h>

#include "input/parts.h"

/* A shorter synaptic time constant would need windows of a few ns. */
static const double SHORTEST_TAU_SYN_MS = 1e-3;

static bool has_value(double value)
{
    return value != 0 && !isnan(value);
}

static bool reaches_threshold(double reset)
{
    return reset >= 1;
}

static bool is_too_short(double tau_syn_ms)
{
    return tau_syn_ms > 0 && tau_syn_ms < SHORTEST_TAU_SYN_MS;
}

/* Refuses the first value that is wrong, and says where it was given. */
static enum spk_status refuse(const struct spk_input *input, enum spk_own parameter,
                              bool (*is_wrong)(double), const char *cause)
{
    const struct spk_network *network = &input->setup.network;
    const char *key = spk_parameter_keys[parameter];
    for (int id = 0; network->own[parameter] && id < network->neurons; id++)
        if (is_wrong(network->own[parameter][id]))
            return spk_fail(SPK_BAD_INPUT, "%s: network.cells: %s: %g, for neuron %s, %s",
                            spk_input_origin(input, "network.cells"), spk_column_name(key),
                            network->own[parameter][id],
                            spk_neuron_name(network, id, &(struct spk_word){0}), cause);
    const char *origin = spk_input_origin(
        input, spk_settings_find(&input->settings, key) ? key : "network.populations");
    for (int s = 0; s < network->count; s++)
        if (is_wrong(network->populations[s].parameters[parameter]))
            return spk_fail(SPK_BAD_INPUT, "%s: %s: %g, for population %s, %s", origin, key,
                            network->populations[s].parameters[parameter],
                            network->populations[s].name, cause);
    return SPK_OK;
}

enum spk_status spk_read_neuron_model(struct spk_input *input)
{
    bool leaky = input->setup.network.leaky = input->params.leaky;
    for (int s = 0; s < input->setup.network.count; s++)
        input->setup.network.populations[s].model = spk_models[leaky];
    for (int p = 0; p < SPK_OWN_COUNT; p++) {
        const struct spk_key *key = spk_key_named(spk_parameter_keys[p]);
        if (leaky ? key->theta_only : key->leaky_only)
            SPK_TRY(refuse(input, p, has_value,
                           leaky ? "has no effect with neuron.model = lif; remove it"
                                 : "needs neuron.model = lif"));
    }
    SPK_TRY(refuse(input, SPK_OWN_RESET, reaches_threshold, "must lie below the threshold, 1"));
    return refuse(input, SPK_OWN_TAU_SYN_MS, is_too_short,
                  "is below the limit of 0.001; 0 gives pulses in place of currents");
}
