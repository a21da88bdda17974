/* run.state: initial values of any variables, by their symbols. */
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/names.h"
#include "input/parts.h"

struct reader {
    struct spk_input *input;
    struct spk_table table;
    const char **names; /* "neuron", then the symbols; ends with NULL */
    int *columns;       /* of each of those, or -1 */
    bool *seen;         /* by id */
};

const char **spk_list_symbols(const struct spk_network *network, const char *first)
{
    const char **names = spk_alloc((size_t)network->count * SPK_MOST_VARIABLES + 2, sizeof *names);
    int count = first != NULL;
    names[0] = first;
    for (int s = 0; s < network->count; s++) {
        const struct spk_model *model = network->populations[s].model;
        for (int v = 0; !model->is_source && v < model->variable_count; v++) {
            const char *symbol = model->variables[v].symbol;
            int n = 0;
            while (symbol && n < count && strcmp(names[n], symbol) != 0)
                n++;
            if (symbol && n == count)
                names[count++] = symbol;
        }
    }
    return names;
}

static enum spk_status find_columns(struct reader *reader, const char *path)
{
    struct spk_table *table = &reader->table;
    int count = 0;
    while (reader->names[count])
        count++;
    reader->columns = spk_alloc((size_t)count, sizeof *reader->columns);
    SPK_TRY(spk_table_open(table, path, reader->names, count));
    spk_tell_names(reader->input, table);
    SPK_TRY(spk_table_column(table, "neuron", true, &reader->columns[0]));
    bool any = false;
    for (int n = 1; n < count; n++) {
        SPK_TRY(
            spk_columns_find_cased(table, reader->names[n], reader->names, &reader->columns[n]));
        any |= reader->columns[n] >= 0;
    }
    SPK_TRY(spk_columns_check(table, reader->names, &reader->input->notices));
    return any ? SPK_OK
               : spk_table_fail(table, "the header names no variable, such as '%s'",
                                count > 1 ? reader->names[1] : "v");
}

/* A variable that a neuron lacks may be 0, as in a table that is filled up. */
static enum spk_status read_value(struct reader *reader, int id, int n)
{
    static const struct spk_range any = {-1e100, 1e100, false, NULL},
                                  voltages = {-1e6, 1e6, false, NULL};
    struct spk_setup *setup = &reader->input->setup;
    const struct spk_table *table = &reader->table;
    const struct spk_model *model =
        setup->network.populations[spk_network_population_of(&setup->network, id)].model;
    double value;
    SPK_TRY(
        spk_table_number(table, reader->columns[n], model->description ? &any : &voltages, &value));
    int v = spk_variable_of(&setup->network, id, reader->names[n]);
    if (v < 0)
        return value == 0
                   ? SPK_OK
                   : spk_table_fail(
                         table,
                         "neuron %s, of the model %s, has no variable %s; leave its cell blank",
                         spk_table_cell(table, reader->columns[0]), model->name, reader->names[n]);
    const char *cause = v == 0 && model->fault_of_start ? model->fault_of_start(value) : NULL;
    if (cause)
        return spk_table_fail(table, "%s", cause);
    if (model->form)
        setup->network.form = SPK_FORM_VOLTAGE;
    setup->initial.states[(size_t)id * (size_t)setup->initial.width + (size_t)v] = value;
    return SPK_OK;
}

static enum spk_status read_rows(struct reader *reader, const char *path)
{
    struct spk_table *table = &reader->table;
    SPK_TRY(find_columns(reader, path));
    for (bool any = false;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return any ? SPK_OK : spk_table_fail(table, "the table has no rows");
        if (spk_columns_skip_total(table, reader->columns[0], &reader->input->notices))
            continue;
        int32_t id;
        SPK_TRY(spk_read_neuron(reader->input, table, reader->columns[0], &id));
        if (reader->seen[id])
            return spk_table_fail(table, "neuron %s is listed twice",
                                  spk_table_cell(table, reader->columns[0]));
        any = reader->seen[id] = true;
        for (int n = 1; reader->names[n]; n++)
            if (*spk_table_cell(table, reader->columns[n]))
                SPK_TRY(read_value(reader, id, n));
    }
}

enum spk_status spk_read_states(struct spk_input *input, const char *path, uint64_t *digest)
{
    const struct spk_network *network = &input->setup.network;
    struct spk_initial_state *initial = &input->setup.initial;
    for (int s = 0; s < network->count; s++)
        initial->width = (int)fmax(initial->width, network->populations[s].model->variable_count);
    size_t count = (size_t)network->neurons * (size_t)initial->width;
    initial->states = spk_alloc(count, sizeof *initial->states);
    for (size_t i = 0; i < count; i++)
        initial->states[i] = NAN;
    struct reader reader = {.input = input,
                            .names = spk_list_symbols(network, "neuron"),
                            .seen = spk_alloc((size_t)network->neurons, sizeof(bool))};
    enum spk_status status = read_rows(&reader, path);
    for (size_t i = 0; i < count; i++)
        if (!isnan(initial->states[i]))
            *digest = spk_hash_real(spk_hash(*digest, i), initial->states[i] + 0.0);
    spk_table_close(&reader.table);
    free(reader.names);
    free(reader.columns);
    free(reader.seen);
    return status;
}
