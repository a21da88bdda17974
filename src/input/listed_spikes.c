/* drive.spikes: when the neurons of the populations with the model `spikes` fire. */
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/names.h"
#include "input/parts.h"

static const char KEY[] = "drive.spikes";

/* Until they are checked, `value` holds their line. */
static enum spk_status read_rows(struct spk_input *input, struct spk_table *table, const char *path)
{
    static const char *const names[] = {"time_ms", "neuron"};
    struct spk_network *network = &input->setup.network;
    struct spk_stimuli *spikes = &network->spikes;
    int columns[2];
    SPK_TRY(spk_table_open_columns(table, path, names, 2, columns));
    spk_tell_names(input, table);
    SPK_TRY(spk_columns_check(table, (const char *[]){NULL}, &input->notices));
    for (size_t capacity = 0;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return spikes->count ? SPK_OK : spk_table_fail(table, "the table has no rows");
        if (spk_columns_skip_total(table, 0, &input->notices))
            continue;
        struct spk_stimulus spike = {.value = (double)table->line};
        SPK_TRY(spk_read_time(input, table, columns[0], &spike.time));
        SPK_TRY(spk_read_neuron(input, table, columns[1], &spike.neuron));
        const struct spk_population *population =
            &network->populations[spk_network_population_of(network, spike.neuron)];
        if (population->model != &spk_listed_source)
            return spk_table_fail(
                table, "neuron %s is in population %s, whose model is %s and not spikes",
                spk_table_cell(table, columns[1]), population->name, population->model->name);
        spikes->items = spk_reserve(spikes->items, &capacity, spikes->count + 1, sizeof spike);
        spikes->items[spikes->count++] = spike;
    }
}

static int compare(const void *first, const void *second)
{
    const struct spk_stimulus *a = first, *b = second;
    if (a->neuron != b->neuron)
        return a->neuron - b->neuron;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return (a->value > b->value) - (a->value < b->value);
}

static enum spk_status read_table(struct spk_input *input, const char *path, uint64_t *digest)
{
    const struct spk_network *network = &input->setup.network;
    struct spk_table table;
    enum spk_status status = read_rows(input, &table, path);
    spk_table_close(&table);
    SPK_TRY(status);
    struct spk_stimulus *spikes = network->spikes.items, *end = spikes + network->spikes.count;
    qsort(spikes, network->spikes.count, sizeof *spikes, compare);
    for (struct spk_stimulus *spike = spikes; spike < end; spike++) {
        if (spike + 1 < end && spike[1].neuron == spike->neuron && spike[1].time == spike->time)
            return spk_fail(
                SPK_BAD_INPUT, "%s:%.0f: neuron %s fires at %.10g ms in line %.0f already", path,
                spike[1].value, spk_neuron_name(network, spike->neuron, &(struct spk_word){0}),
                1000 * spike->time, spike->value);
        spike->value = 0;
        *digest = spk_hash(spk_hash_real(*digest, spike->time), (uint64_t)spike->neuron);
    }
    return SPK_OK;
}

enum spk_status spk_read_listed_spikes(struct spk_input *input)
{
    const struct spk_network *network = &input->setup.network;
    for (int s = 0; s < network->count && !spk_settings_find(&input->settings, KEY); s++)
        if (network->populations[s].model == &spk_listed_source)
            return spk_fail(SPK_BAD_INPUT, "%s: %s is missing, so population %s would never fire",
                            input->settings.path, KEY, network->populations[s].name);
    return spk_read_table(input, KEY, read_table);
}
