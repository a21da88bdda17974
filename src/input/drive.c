/* Whether a network has its currents, or must find them for its rates. */
#include "input/model_files.h"
#include "input/parts.h"
#include "models/equations.h"

/* The rate of a source is no wish. */
static int count_given(const struct spk_input *input, const char *key)
{
    const struct spk_network *network = spk_network_intact(&input->setup.network);
    const struct spk_key *known = spk_key_named(key);
    int given = 0;
    for (int s = 0; s < network->count; s++)
        given += !network->populations[s].model->is_source &&
                 spk_population_takes(input, s, known) &&
                 !isnan(spk_values_of(input, known)->populations[s]);
    return given;
}

void spk_default_currents(struct spk_input *input)
{
    const struct spk_network *network = &input->setup.network;
    double *currents = spk_values_of(input, spk_key_named("drive.current"))->populations;
    int mode = input->params.calibrate;
    if (mode == SPK_CALIBRATE_EACH || (mode < 0 && count_given(input, "drive.rate_hz")) ||
        (mode == SPK_CALIBRATE_COMMON && !count_given(input, "drive.current")))
        return;
    for (int s = 0; s < network->count; s++)
        if (isnan(currents[s]) && network->populations[s].model->description)
            currents[s] = spk_equations_current(network->populations[s].model);
}

static enum spk_status require(const struct spk_input *input, const char *key,
                               bool of_sources_alone)
{
    const struct spk_network *network = spk_network_intact(&input->setup.network);
    const struct spk_key *known = spk_key_named(key);
    for (int s = 0; s < network->count; s++)
        if (spk_population_takes(input, s, known) &&
            (!of_sources_alone || network->populations[s].model->is_source) &&
            isnan(spk_values_of(input, known)->populations[s]))
            return spk_fail(SPK_BAD_INPUT, "%s: %s is missing for population %s",
                            spk_input_origin(input, key), key, network->populations[s].name);
    return SPK_OK;
}

static enum spk_status require_for_all(const struct spk_input *input, const char *key)
{
    return require(input, key, false);
}

/* 0 for a model file, and for a model without that parameter. */
static double refractory_ms(const struct spk_population *population)
{
    int place = spk_model_place(population->model, "refractory_ms");
    return place < 0 || population->model->description ? 0 : population->parameters[place];
}

static enum spk_status check_calibration(const struct spk_input *input)
{
    const struct spk_network *network = spk_network_intact(&input->setup.network);
    const char *origin = spk_input_origin(input, "drive.calibrate");
    for (const struct spk_population *population = network->populations;
         population < network->populations + network->count; population++)
        if (!population->model->is_source &&
            !spk_model_is_among(population->model, SPK_FOR_CURRENTS))
            return spk_fail(SPK_BAD_INPUT,
                            "%s: drive.rate_hz: a calibration changes the parameter 'current', "
                            "which the model %s of population %s lacks",
                            spk_input_origin(input, "drive.rate_hz"), population->model->name,
                            population->name);
    if (network->own[SPK_OWN_CURRENT])
        return spk_fail(
            SPK_BAD_INPUT,
            "%s: drive.calibrate: network.cells gives neurons currents of their own, which a "
            "calibration cannot "
            "change. Use none, or drive.current_sd for a scatter about calibrated currents",
            origin);
    for (int s = 0; input->params.calibrate == SPK_CALIBRATE_COMMON && s < network->count; s++)
        if (!network->populations[s].model->is_source && network->populations[s].current <= 0)
            return spk_fail(SPK_BAD_INPUT,
                            "%s: drive.calibrate: 'common' scales currents that are all positive, "
                            "but population %s has %g. Use each",
                            origin, network->populations[s].name, network->populations[s].current);
    for (const struct spk_population *population = network->populations;
         population < network->populations + network->count; population++)
        if (population->rate_hz * refractory_ms(population) >= 1000)
            return spk_fail(SPK_BAD_INPUT,
                            "%s: drive.rate_hz: population %s cannot fire at %g Hz with a "
                            "refractory time of %g ms",
                            spk_input_origin(input, "drive.rate_hz"), population->name,
                            population->rate_hz, refractory_ms(population));
    return require_for_all(input, "drive.rate_hz");
}

enum spk_status spk_settle_drive(struct spk_input *input)
{
    int *mode = &input->params.calibrate;
    int currents = count_given(input, "drive.current"), rates = count_given(input, "drive.rate_hz");
    for (const struct spk_key *key = spk_keys(); key->name; key++)
        if (key->kind == SPK_KEY_PARAMETER)
            SPK_TRY(require_for_all(input, key->name));
    SPK_TRY(require(input, "drive.rate_hz", true));
    if (*mode < 0 && currents && rates)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: both currents and rates are given, so drive.calibrate must say which "
                        "hold: none (the currents), each or common (the rates)",
                        input->settings.path);
    if (!currents && !rates && !input->setup.network.own[SPK_OWN_CURRENT] &&
        spk_find_taker(input, spk_key_named("drive.current")) >= 0)
        return spk_fail(SPK_BAD_INPUT, "%s: give drive.current or drive.rate_hz",
                        input->settings.path);
    if (*mode < 0)
        *mode = rates ? SPK_CALIBRATE_EACH : SPK_CALIBRATE_NONE;
    if (*mode == SPK_CALIBRATE_NONE || (*mode == SPK_CALIBRATE_COMMON && currents))
        SPK_TRY(require_for_all(input, "drive.current"));
    return *mode == SPK_CALIBRATE_NONE ? SPK_OK : check_calibration(input);
}
