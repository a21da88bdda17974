#include "input/input.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text.h"
#include "input/model_files.h"
#include "input/parameter_keys.h"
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
    for (int f = 0; f < input->file_count; f++)
        if (!input->files[f].shipped && spk_file_same(path, input->files[f].origin))
            return true;
    return spk_file_same(path, input->settings.path);
}

const char *spk_input_origin(const struct spk_input *input, const char *key)
{
    const struct spk_setting *setting = spk_settings_find(&input->settings, key);
    return setting ? setting->origin : input->settings.path;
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

static enum spk_status read_network(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    SPK_TRY(spk_read_populations(input));
    SPK_TRY(spk_read_projections(input));
    SPK_TRY(spk_read_delays(input));
    SPK_TRY(spk_read_synapses(input));
    SPK_TRY(spk_read_motifs(input));
    SPK_TRY(spk_read_stimuli(input));
    SPK_TRY(spk_read_outside_synapses(input));
    SPK_TRY(spk_read_listed_spikes(input));
    SPK_TRY(spk_check_period(input));
    SPK_TRY(spk_read_initial_state(input));
    SPK_TRY(spk_read_silence(input));
    if (network->intact)
        spk_network_survey(network->intact);
    spk_network_survey(network);
    if (network->sources == network->neurons) {
        const char *key = network->intact && network->intact->sources < network->intact->neurons
                              ? "network.silence"
                              : "neuron.model";
        return spk_fail(
            SPK_BAD_INPUT,
            "%s: %s: that leaves only sources, which have no variables and so no exponents",
            spk_input_origin(input, key), key);
    }
    if (network->stepwise || !spk_input_is_stepwise(input))
        return SPK_OK;
    spk_add_up_edges(network);
    spk_network_survey(network);
    return spk_check_kicks(input);
}

/* Keys that most runs have no use for are left out of their records. */
static bool is_idle(const struct spk_input *input, const struct spk_key *key)
{
    bool noisy = spk_network_intact(&input->setup.network)->noisy;
    if (!strcmp(key->name, "drive.noise_sd"))
        return !noisy;
    if (!strcmp(key->name, "drive.noise_step_ms"))
        return !noisy && input->file_count == 0;
    return key->audience == SPK_FOR_FILES && input->file_count == 0;
}

static void record_keys(struct spk_input *input)
{
    for (const struct spk_key *key = input->keys; key->name; key++)
        if (!strcmp(key->name, "neuron.model"))
            spk_record(input, key->name, spk_models_format(input, NULL, NULL));
        else if (spk_key_applies(key, input->params.model) && !is_idle(input, key))
            spk_record(input, key->name,
                       spk_key_is_each(key) ? spk_values_format(input, key)
                                            : spk_key_format(key, &input->params));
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
    SPK_TRY(read_network(input));
    SPK_TRY(spk_settle_clock(input));
    SPK_TRY(spk_read_observation(input));
    if (need >= SPK_NEED_DRIVE)
        SPK_TRY(spk_settle_drive(input));
    if (need >= SPK_NEED_RUN)
        SPK_TRY(settle_run(input));
    spk_describe_run(input);
    record_keys(input);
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
    free(input->setup.initial.states);
    free(input->name_index);
    spk_values_free(input);
    spk_notices_free(&input->notices);
    free(input->setup.observation.neurons);
    free(input->setup.observation.variables);
    spk_network_free(&input->setup.network);
    spk_keys_free(input);
    spk_model_files_free(input);
    spk_settings_free(&input->settings);
}
