/* run.phases and run.voltages, which are for built-in neurons. */
#include "base/exact.h"
#include "base/hash.h"
#include "base/memory.h"
#include "input/model_files.h"
#include "input/names.h"
#include "input/parts.h"

static const struct spk_model *model_of(const struct spk_network *network, int id)
{
    return network->populations[spk_network_population_of(network, id)].model;
}

static enum spk_status read_rows(struct spk_input *input, struct spk_table *table,
                                 const int *columns)
{
    const struct spk_network *network = &input->setup.network;
    const struct spk_range phases = {-SPK_PI, nextafter(SPK_PI, 0), false, NULL},
                           voltages = {-1e6, 1e6, false, NULL};
    const struct spk_initial_state *initial = &input->setup.initial;
    spk_tell_names(input, table);
    SPK_TRY(spk_columns_check(table, (const char *[]){NULL}, &input->notices));
    for (int i = 0; i < network->neurons; i++)
        initial->values[i] = NAN;
    for (;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            break;
        if (spk_columns_skip_total(table, columns[0], &input->notices))
            continue;
        int32_t id;
        SPK_TRY(spk_read_neuron(input, table, columns[0], &id));
        if (!isnan(initial->values[id]))
            return spk_table_fail(table, "neuron %s is listed twice",
                                  spk_neuron_name(network, id, &(struct spk_word){0}));
        SPK_TRY(spk_table_number(table, columns[1], initial->are_voltages ? &voltages : &phases,
                                 &initial->values[id]));
        const struct spk_model *model = model_of(network, id);
        if (!spk_model_is_among(model, SPK_FOR_BUILT_IN))
            return spk_table_fail(table, "neuron %s has the model %s, %s",
                                  spk_table_cell(table, columns[0]), model->name,
                                  model->is_source ? "and so no state"
                                                   : "whose variables run.state sets");
        const char *cause = initial->are_voltages && model->fault_of_start
                                ? model->fault_of_start(initial->values[id])
                                : NULL;
        if (cause)
            return spk_table_fail(table, "%s", cause);
    }
    for (int id = 0; id < network->neurons; id++)
        if (isnan(initial->values[id]) &&
            spk_model_is_among(model_of(network, id), SPK_FOR_BUILT_IN))
            return spk_table_fail(table, "the table ends without a %s for neuron %s",
                                  initial->are_voltages ? "voltage" : "phase",
                                  spk_neuron_name(network, id, &(struct spk_word){0}));
    return SPK_OK;
}

static enum spk_status read_table(struct spk_input *input, const char *path, uint64_t *digest)
{
    struct spk_initial_state *initial = &input->setup.initial;
    const char *const names[] = {"neuron", initial->are_voltages ? "voltage" : "phase"};
    struct spk_table table;
    int columns[2];
    initial->values = spk_alloc((size_t)input->setup.network.neurons, sizeof(double));
    enum spk_status status = spk_table_open_columns(&table, path, names, 2, columns);
    if (status == SPK_OK)
        status = read_rows(input, &table, columns);
    spk_table_close(&table);
    for (int i = 0; i < input->setup.network.neurons; i++)
        *digest = spk_hash_real(*digest, initial->values[i] + 0.0);
    return status;
}

enum spk_status spk_read_initial_state(struct spk_input *input)
{
    const struct spk_setting *voltages = spk_settings_find(&input->settings, "run.voltages");
    if (voltages && spk_settings_find(&input->settings, "run.phases"))
        return spk_setting_fail(voltages, "stands in place of run.phases; give only one of them");
    input->setup.initial.are_voltages = voltages;
    input->setup.network.form = voltages ? SPK_FORM_VOLTAGE : input->params.form;
    SPK_TRY(spk_read_table(input, voltages ? "run.voltages" : "run.phases", read_table));
    return spk_read_table(input, "run.state", spk_read_states);
}
