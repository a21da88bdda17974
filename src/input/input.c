#include "input/input.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text.h"
#include "input/parts.h"
#include "input/population_steps.h"
#include "input/variant.h"
#include "io/file.h"
#include "models/survey.h"

void spk_record(struct spk_input *input, const char *key, char *value)
{
    if (!value)
        return;
    const struct spk_key *known = spk_key_named(key);
    input->entries =
        spk_resize(input->entries, (size_t)input->entry_count + 1, sizeof *input->entries);
    input->entries[input->entry_count++] = (struct spk_entry){
        .key = spk_format("%s", key),
        .value = value,
        .is_table = known && known->kind == SPK_KEY_TABLE,
        .changeable = known && known->changeable,
    };
}

enum spk_status spk_read_table(struct spk_input *input, const char *key, spk_table_reader *reader)
{
    const struct spk_setting *setting = spk_settings_find(&input->settings, key);
    if (!setting)
        return SPK_OK;
    spk_record(input, key, spk_settings_path(&input->settings, setting));
    struct spk_entry *entry = &input->entries[input->entry_count - 1];
    if (access(entry->value, R_OK) != 0)
        return spk_setting_fail(setting, "cannot read %s: %s", entry->value, strerror(errno));
    return reader(input, entry->value, &entry->digest);
}

bool spk_input_was_read_from(const struct spk_input *input, const char *path)
{
    for (int i = 0; i < input->entry_count; i++)
        if (input->entries[i].is_table && spk_file_same(path, input->entries[i].value))
            return true;
    return spk_file_same(path, input->settings.path);
}

const char *spk_input_origin(const struct spk_input *input, const char *key)
{
    const struct spk_setting *setting = spk_settings_find(&input->settings, key);
    return setting ? setting->origin : input->settings.path;
}

static int count_given(const struct spk_input *input, const char *key)
{
    const struct spk_network *network = spk_network_intact(&input->setup.network);
    const double *values = spk_values_of(input, spk_key_named(key))->populations;
    int given = 0;
    for (int s = 0; s < network->count; s++)
        given += !isnan(values[s]);
    return given;
}

static enum spk_status require_for_all(const struct spk_input *input, const char *key)
{
    const struct spk_network *network = spk_network_intact(&input->setup.network);
    const struct spk_key *known = spk_key_named(key);
    for (int s = 0; s < network->count; s++)
        if (spk_population_takes(input, s, known) &&
            isnan(spk_values_of(input, known)->populations[s]))
            return spk_fail(SPK_BAD_INPUT, "%s: %s is missing for population %s",
                            spk_input_origin(input, key), key, network->populations[s].name);
    return SPK_OK;
}

/* 0 for a model without that parameter. */
static double refractory_ms(const struct spk_population *population)
{
    int place = spk_model_place(population->model, "refractory_ms");
    return place < 0 ? 0 : population->parameters[place];
}

static enum spk_status check_calibration(const struct spk_input *input)
{
    const struct spk_network *network = spk_network_intact(&input->setup.network);
    const char *origin = spk_input_origin(input, "drive.calibrate");
    if (network->own[SPK_OWN_CURRENT])
        return spk_fail(
            SPK_BAD_INPUT,
            "%s: drive.calibrate: network.cells gives neurons currents of their own, which a "
            "calibration cannot "
            "change. Use none, or drive.current_sd for a scatter about calibrated currents",
            origin);
    for (int s = 0; input->params.calibrate == SPK_CALIBRATE_COMMON && s < network->count; s++)
        if (network->populations[s].current <= 0)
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

static enum spk_status settle_drive(struct spk_input *input)
{
    int *mode = &input->params.calibrate;
    int currents = count_given(input, "drive.current"), rates = count_given(input, "drive.rate_hz");
    for (const struct spk_key *key = spk_keys(); key->name; key++)
        if (key->kind == SPK_KEY_PARAMETER)
            SPK_TRY(require_for_all(input, key->name));
    if (*mode < 0 && currents && rates)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: both currents and rates are given, so drive.calibrate must say which "
                        "hold: none (the currents), each or common (the rates)",
                        input->settings.path);
    if (!currents && !rates && !input->setup.network.own[SPK_OWN_CURRENT])
        return spk_fail(SPK_BAD_INPUT, "%s: give drive.current or drive.rate_hz",
                        input->settings.path);
    if (*mode < 0)
        *mode = rates ? SPK_CALIBRATE_EACH : SPK_CALIBRATE_NONE;
    if (*mode == SPK_CALIBRATE_NONE || (*mode == SPK_CALIBRATE_COMMON && currents))
        SPK_TRY(require_for_all(input, "drive.current"));
    return *mode == SPK_CALIBRATE_NONE ? SPK_OK : check_calibration(input);
}

static enum spk_status settle_run(struct spk_input *input)
{
    if (isnan(input->params.duration))
        return spk_key_missing(&input->settings, "run.duration_s");
    SPK_TRY(spk_settle_steps(input));
    input->setup.wanted =
        spk_input_needs_pilot(input) ? (enum spk_wanted)input->params.exponents : SPK_WANT_ALL;
    SPK_TRY(spk_settle_spectrum(input));
    return spk_check_vectors(input);
}

static enum spk_status load(struct spk_input *input, const struct spk_source *source,
                            enum spk_need need)
{
    SPK_TRY(spk_settings_read(&input->settings, source->path));
    for (int i = 0; i < source->set.count; i++)
        SPK_TRY(spk_settings_assign(&input->settings, source->setter ? source->setter : "--set",
                                    source->set.items[i]));
    for (int i = 0; i < source->condition.count; i++)
        SPK_TRY(spk_settings_assign(&input->settings, source->condition_origin,
                                    source->condition.items[i]));
    for (int i = 0; i < source->varied.count; i++)
        SPK_TRY(spk_settings_assign(&input->settings, "--vary", source->varied.items[i]));
    SPK_TRY(spk_keys_read(&input->settings, &input->params));
    SPK_TRY(spk_settle_warmups(input));
    /* Repeats over initial states calibrate from one seed. */
    input->setup.calibration.seed =
        input->params.run_seed + (source->graph_repeat ? source->state_repeat : 0);
    input->params.graph_seed += source->graph_repeat;
    input->params.run_seed += source->state_repeat;
    input->params.drive_seed += source->input_repeat;
    SPK_TRY(spk_read_populations(input));
    SPK_TRY(spk_read_projections(input));
    SPK_TRY(spk_read_delays(input));
    SPK_TRY(spk_read_motifs(input));
    SPK_TRY(spk_read_stimuli(input));
    SPK_TRY(spk_read_initial_state(input));
    SPK_TRY(spk_read_silence(input));
    if (input->setup.network.intact)
        spk_network_survey(input->setup.network.intact);
    spk_network_survey(&input->setup.network);
    SPK_TRY(spk_read_observation(input));
    if (need >= SPK_NEED_DRIVE)
        SPK_TRY(settle_drive(input));
    if (need >= SPK_NEED_RUN)
        SPK_TRY(settle_run(input));
    spk_describe_run(input);
    for (const struct spk_key *key = spk_keys(); key->name; key++)
        if (spk_key_applies(key, input->params.model))
            spk_record(input, key->name,
                       spk_key_is_each(key) ? spk_values_format(input, key)
                                            : spk_key_format(key, &input->params));
    return SPK_OK;
}

enum spk_status spk_input_load(struct spk_input *input, const struct spk_source *source,
                               enum spk_need need, MPI_Comm comm)
{
    *input = (struct spk_input){0};
    return spk_agree(comm, load(input, source, need));
}

void spk_input_free(struct spk_input *input)
{
    spk_variant_free(input); /* all that a variant has of its own */
    free(input->setup.initial.values);
    free(input->name_index);
    spk_values_free(input);
    spk_notices_free(&input->notices);
    free(input->setup.observation.neurons);
    spk_network_free(&input->setup.network);
    spk_settings_free(&input->settings);
}
