/* From a neuron's name, or its number, to its id. */
#include "input/names.h"

#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/parts.h"

static const struct spk_range ANY_NUMBER = {-1e15, 1e15, true, NULL};

/* The place of a name in the index, or the free one that it would take. A place holds an id plus 1.
 */
static int32_t *place_of(const struct spk_input *input, const char *name)
{
    const struct spk_network *network = spk_network_intact(&input->setup.network);
    size_t places = 2 * (size_t)network->neurons, at = spk_hash_text(0, name) % places;
    while (input->name_index[at] && strcmp(network->names[input->name_index[at] - 1], name) != 0)
        at = (at + 1) % places;
    return &input->name_index[at];
}

int spk_index_names(struct spk_input *input)
{
    const struct spk_network *network = &input->setup.network;
    input->name_index = spk_alloc(2 * (size_t)network->neurons, sizeof *input->name_index);
    for (int id = 0; id < network->neurons; id++) {
        int32_t *place = place_of(input, network->names[id]);
        if (*place)
            return id;
        *place = id + 1;
    }
    return -1;
}

static int id_of_name(const struct spk_input *input, const char *name)
{
    int id = *place_of(input, name) - 1;
    /* Our own CSV files put a quote before a name that a spreadsheet would take for a formula. */
    if (id < 0 && *name == '\'')
        id = *place_of(input, name + 1) - 1;
    /* numpy writes 3 as 3.0e+00. */
    double number;
    if (id < 0 && spk_parse_number(name, &ANY_NUMBER, false, &number) == SPK_OK)
        id = *place_of(input, spk_real_word(number).text) - 1;
    if (id < 0)
        spk_set_message("there is no neuron '%.100s' in network.cells", name);
    return id;
}

static int id_of_number(const struct spk_input *input, double number)
{
    int neurons = spk_network_intact(&input->setup.network)->neurons;
    if (number >= 0 && number < neurons)
        return (int)number;
    spk_set_message("there is no neuron %.0f: that is out of range, as they count from 0 to %d",
                    number, neurons - 1);
    return -1;
}

static bool is_name(const void *context, const char *cell)
{
    const struct spk_input *input = context;
    return (input->name_index && *place_of(input, cell)) ||
           spk_find_population(&input->setup.network, cell) >= 0;
}

void spk_tell_names(const struct spk_input *input, struct spk_table *table)
{
    table->is_name = is_name;
    table->names = input;
}

enum spk_status spk_read_neuron(const struct spk_input *input, const struct spk_table *table,
                                int column, int32_t *id)
{
    double number = 0;
    if (!input->name_index)
        SPK_TRY(spk_table_number(table, column, &ANY_NUMBER, &number));
    *id = input->name_index ? id_of_name(input, spk_table_cell(table, column))
                            : id_of_number(input, number);
    return *id >= 0 ? SPK_OK
                    : spk_table_fail(table, "column '%s': %s", table->header.cell[column],
                                     spk_message());
}

int spk_input_find_neuron(const struct spk_input *input, const char *name)
{
    double number = 0;
    if (!input->name_index && spk_parse_number(name, &ANY_NUMBER, false, &number) != SPK_OK)
        return -1;
    int id = input->name_index ? id_of_name(input, name) : id_of_number(input, number);
    int neuron = id < 0 ? -1 : spk_neuron_with_id(&input->setup.network, id);
    if (id >= 0 && neuron < 0)
        spk_set_message("neuron %.100s is in a silenced population", name);
    return neuron;
}
