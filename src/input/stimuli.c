/* Input from outside: drive.pulses, drive.steps, and the Poisson keys. */
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/model_files.h"
#include "input/names.h"
#include "input/parts.h"

enum {
    TIME,
    VALUE,
    NEURON,
    POPULATION,
    COLUMNS
};

enum spk_status spk_read_time(const struct spk_input *input, const struct spk_table *table,
                              int column, double *time)
{
    SPK_TRY(spk_table_number(table, column, &spk_stimulus_time_range, time));
    if (*time >= input->params.period_ms)
        return spk_table_fail(
            table,
            "%.15g ms is not within drive.period_ms = %.15g; the period's end is the next one's 0",
            *time, input->params.period_ms);
    *time = *time / 1000 + 0.0;
    return SPK_OK;
}

enum spk_status spk_read_target(const struct spk_input *input, const struct spk_table *table,
                                int neuron_column, int population_column,
                                struct spk_stimulus *stimulus)
{
    const char *population = spk_table_cell(table, population_column);
    if (neuron_column >= 0 && (*spk_table_cell(table, neuron_column) || !*population)) {
        SPK_TRY(spk_read_neuron(input, table, neuron_column, &stimulus->neuron));
        if (*population && spk_find_population(&input->setup.network, population) !=
                               spk_network_population_of(&input->setup.network, stimulus->neuron))
            return spk_table_fail(table, "neuron %s is not in population '%.100s'",
                                  spk_table_cell(table, neuron_column), population);
        return SPK_OK;
    }
    stimulus->neuron = -1;
    stimulus->population = spk_find_population(&input->setup.network, population);
    if (stimulus->population >= 0)
        return SPK_OK;
    spk_explain_no_population(&input->setup.network, population);
    return spk_table_fail(table, "%s", spk_message());
}

enum spk_status spk_check_has_current(const struct spk_network *network,
                                      const struct spk_table *table,
                                      const struct spk_stimulus *step)
{
    const struct spk_population *population =
        &network->populations[step->neuron < 0 ? step->population
                                               : spk_network_population_of(network, step->neuron)];
    if (spk_model_is_among(population->model, SPK_FOR_CURRENTS))
        return SPK_OK;
    return spk_table_fail(
        table, "this changes the parameter 'current', which the model %s of population %s lacks",
        population->model->name, population->name);
}

/* A pulse to a population is one to each of its neurons. */
static void add(const struct spk_network *network, struct spk_stimuli *stimuli, size_t *capacity,
                struct spk_stimulus stimulus)
{
    bool spread = stimulus.neuron < 0 && stimuli == &network->pulses;
    const struct spk_population *population = &network->populations[stimulus.population];
    for (int i = 0; i < (spread ? population->size : 1); i++) {
        stimuli->items = spk_reserve(stimuli->items, capacity, stimuli->count + 1, sizeof stimulus);
        stimuli->items[stimuli->count++] =
            spread ? (struct spk_stimulus){stimulus.time, population->first + i, 0, stimulus.value}
                   : stimulus;
    }
}

static enum spk_status read_rows(struct spk_input *input, struct spk_table *table, const char *path,
                                 struct spk_stimuli *stimuli)
{
    const char *const names[] = {"time_ms",
                                 stimuli == &input->setup.network.pulses ? "weight" : "current",
                                 "neuron", "population", NULL};
    int columns[COLUMNS];
    SPK_TRY(spk_table_open(table, path, names, COLUMNS));
    spk_tell_names(input, table);
    for (int c = 0; c < COLUMNS; c++)
        SPK_TRY(spk_table_column(table, names[c], c < NEURON, &columns[c]));
    if (columns[NEURON] < 0 && columns[POPULATION] < 0)
        return spk_table_fail(table, "the header has no column 'neuron', nor 'population'");
    SPK_TRY(spk_columns_check(table, names, &input->notices));
    for (size_t capacity = 0;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return stimuli->count ? SPK_OK : spk_table_fail(table, "the table has no rows");
        if (spk_columns_skip_total(table, 0, &input->notices))
            continue;
        struct spk_stimulus stimulus = {0};
        SPK_TRY(spk_read_time(input, table, columns[TIME], &stimulus.time));
        SPK_TRY(spk_table_number(table, columns[VALUE], &spk_weight_range, &stimulus.value));
        SPK_TRY(spk_read_target(input, table, columns[NEURON], columns[POPULATION], &stimulus));
        if (stimuli == &input->setup.network.steps)
            SPK_TRY(spk_check_has_current(&input->setup.network, table, &stimulus));
        add(&input->setup.network, stimuli, &capacity, stimulus);
    }
}

/* The order of the rows does not matter. At one time, the step of a neuron follows its
 * population's. */
static int compare(const void *first, const void *second)
{
    const struct spk_stimulus *a = first, *b = second;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    if (a->neuron != b->neuron || a->population != b->population)
        return a->neuron != b->neuron ? a->neuron - b->neuron : a->population - b->population;
    return (a->value > b->value) - (a->value < b->value);
}

static enum spk_status read_table(struct spk_input *input, const char *path,
                                  struct spk_stimuli *stimuli, uint64_t *digest)
{
    struct spk_table table = {0};
    enum spk_status status = read_rows(input, &table, path, stimuli);
    spk_table_close(&table);
    SPK_TRY(status);
    qsort(stimuli->items, stimuli->count, sizeof *stimuli->items, compare);
    for (const struct spk_stimulus *item = stimuli->items; item < stimuli->items + stimuli->count;
         item++) {
        *digest = spk_hash(spk_hash_real(*digest, item->time),
                           (uint64_t)(item->neuron + 1) << 16 | (uint64_t)item->population);
        *digest = spk_hash_real(*digest, item->value + 0.0);
    }
    return SPK_OK;
}

static enum spk_status read_pulses(struct spk_input *input, const char *path, uint64_t *digest)
{
    return read_table(input, path, &input->setup.network.pulses, digest);
}

static enum spk_status read_steps(struct spk_input *input, const char *path, uint64_t *digest)
{
    struct spk_network *network = &input->setup.network;
    SPK_TRY(read_table(input, path, &network->steps, digest));
    for (const struct spk_stimulus *step = network->steps.items + 1;
         step < network->steps.items + network->steps.count; step++)
        if (step->time == step[-1].time && step->neuron == step[-1].neuron &&
            step->population == step[-1].population && step->value != step[-1].value)
            return spk_fail(SPK_BAD_INPUT, "%s: at %g ms, %s %s gets two currents, %g and %g", path,
                            1000 * step->time, step->neuron < 0 ? "population" : "neuron",
                            step->neuron < 0
                                ? network->populations[step->population].name
                                : spk_neuron_name(network, step->neuron, &(struct spk_word){0}),
                            step[-1].value, step->value);
    return SPK_OK;
}

/* A rate without a weight would be an undriven network that its user takes for a driven one. */
static enum spk_status check_poisson(const struct spk_input *input)
{
    const struct spk_network *network = &input->setup.network;
    if (spk_settings_find(&input->settings, "drive.poisson_weight") ||
        network->own[SPK_OWN_POISSON_WEIGHT] || spk_network_poisson_hz(network) > 0)
        return SPK_OK;
    bool wanted = network->own[SPK_OWN_POISSON_HZ];
    for (int s = 0; s < network->count; s++)
        wanted |= network->populations[s].poisson_hz > 0;
    return wanted ? spk_fail(SPK_BAD_INPUT,
                             "%s: drive.poisson_hz: has no effect without drive.poisson_weight",
                             spk_input_origin(input, "drive.poisson_hz"))
                  : SPK_OK;
}

enum spk_status spk_read_stimuli(struct spk_input *input)
{
    input->setup.network.drive_seed = input->params.drive_seed;
    input->setup.network.period =
        isnan(input->params.period_ms) ? 0 : input->params.period_ms / 1000;
    input->setup.network.noisy = spk_network_has_noise(&input->setup.network);
    SPK_TRY(check_poisson(input));
    SPK_TRY(spk_read_signals(input));
    SPK_TRY(spk_read_table(input, "drive.pulses", read_pulses));
    return spk_read_table(input, "drive.steps", read_steps);
}

enum spk_status spk_check_period(const struct spk_input *input)
{
    const struct spk_network *network = &input->setup.network;
    const struct spk_setting *period = spk_settings_find(&input->settings, "drive.period_ms");
    if (!period || input->file_count > 0 ||
        spk_settings_find(&input->settings, "observe.cycle_bins") ||
        network->pulses.count + network->steps.count + network->spikes.count +
                network->signals.rows >
            0)
        return SPK_OK;
    return spk_setting_fail(
        period, "has no effect without drive.pulses, drive.steps, drive.spikes or drive.signals");
}
