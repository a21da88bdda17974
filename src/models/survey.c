#include "models/survey.h"

#include <stdlib.h>

#include "base/memory.h"

/* What a model says of one neuron. */
struct nature {
    int variables;
    bool can_be_kicked;
    double fastest;
};

static struct nature nature_of(const struct spk_network *network, int s, int neuron)
{
    const struct spk_model *model = network->populations[s].model;
    double parameters[SPK_MOST_PARAMETERS];
    spk_neuron_parameters(network, s, neuron, parameters);
    return (struct nature){model->count_variables ? model->count_variables(parameters)
                                                  : model->variable_count,
                           model->can_be_kicked && model->can_be_kicked(parameters),
                           model->fastest ? model->fastest(parameters) : INFINITY};
}

/* How many of a population's first neurons stand for all of it. */
static int count_unlike(const struct spk_network *network, int s)
{
    for (int p = 0; p < SPK_COUNT(network->own); p++)
        if (network->own[p])
            return network->populations[s].size;
    return 1;
}

static int find_in_population(const struct spk_network *network, int s)
{
    for (int i = 0, count = count_unlike(network, s); i < count; i++)
        if (nature_of(network, s, network->populations[s].first + i).can_be_kicked)
            return network->populations[s].first + i;
    return -1;
}

static bool is_kicked(const struct spk_network *network, int neuron, double weight)
{
    return weight > 0 &&
           nature_of(network, spk_network_population_of(network, neuron), neuron).can_be_kicked;
}

static bool can_any_be_kicked(const struct spk_network *network)
{
    for (int s = 0; s < network->count; s++)
        if (find_in_population(network, s) >= 0)
            return true;
    return false;
}

int spk_network_find_kicked(const struct spk_network *network, bool at_once)
{
    if (!can_any_be_kicked(network))
        return -1;
    for (size_t e = 0; e < network->edge_count; e++) {
        const struct spk_edge *edge = &network->edges[e];
        if (!(at_once && edge->delay_ms > 0) && is_kicked(network, edge->target, edge->weight))
            return edge->target;
    }
    for (int to = 0; spk_network_is_random(network) && to < network->count; to++) {
        int neuron = find_in_population(network, to);
        for (int from = 0, pair = to * network->count; neuron >= 0 && from < network->count;
             from++, pair++)
            if (network->weight[pair] > 0 && spk_network_reach(network, to, from) > 0 &&
                !(at_once && network->delay_ms && network->delay_ms[pair] > 0))
                return neuron;
    }
    return -1;
}

static bool is_kicked_from_outside(const struct spk_network *network)
{
    for (size_t i = 0; i < network->pulses.count; i++)
        if (is_kicked(network, network->pulses.items[i].neuron, network->pulses.items[i].value))
            return true;
    for (int s = 0; s < network->count; s++)
        for (int i = 0, count = count_unlike(network, s); i < count; i++) {
            int neuron = network->populations[s].first + i;
            if (spk_neuron_poisson_hz(network, s, neuron) > 0 &&
                is_kicked(network, neuron,
                          spk_neuron_parameter(network, s, neuron, SPK_OWN_POISSON_WEIGHT)))
                return true;
        }
    return false;
}

void spk_network_survey(struct spk_network *network)
{
    network->later_variables = 0;
    network->depth = 1;
    network->formless = false;
    for (int s = 0; s < network->count; s++) {
        struct spk_population *population = &network->populations[s];
        int count = count_unlike(network, s);
        population->variables = 1;
        for (int i = 0; i < count; i++) {
            int variables = nature_of(network, s, population->first + i).variables;
            network->later_variables += (variables - 1) * (population->size / count);
            population->variables = (int)fmax(population->variables, variables);
        }
        network->depth = (int)fmax(network->depth, population->variables);
        network->formless |=
            !population->model->form || population->model != network->populations->model;
    }
    network->erasing =
        can_any_be_kicked(network) &&
        (spk_network_find_kicked(network, false) >= 0 || is_kicked_from_outside(network));
}

double spk_network_fastest(const struct spk_network *network)
{
    double least = INFINITY;
    for (int s = 0; s < network->count; s++)
        for (int i = 0, count = count_unlike(network, s); i < count; i++)
            least = fmin(least, nature_of(network, s, network->populations[s].first + i).fastest);
    return least;
}

static void number_variables(struct spk_share *share, const struct spk_share *neurons)
{
    const struct spk_network *network = neurons->network;
    share->numbers = spk_alloc((size_t)share->rows, sizeof *share->numbers);
    for (int v = 0, row = 0, next = 0; v < network->depth; v++)
        for (int s = 0; s < network->count; s++)
            for (int i = 0;
                 v < network->populations[s].variables && i < network->populations[s].size; i++) {
                int neuron = network->populations[s].first + i;
                int number = v < nature_of(network, s, neuron).variables ? next++ : -1;
                if (spk_share_row(neurons, neuron) >= 0)
                    share->numbers[row++] = number;
            }
}

void spk_share_of_variables(struct spk_share *share, const struct spk_share *neurons)
{
    const struct spk_network *network = neurons->network;
    int *sizes = spk_alloc((size_t)network->depth * (size_t)network->count, sizeof *sizes);
    int count = 0;
    for (int v = 0; v < network->depth; v++)
        for (int s = 0; s < network->count; s++)
            if (v < network->populations[s].variables)
                sizes[count++] = network->populations[s].size;
    spk_share_of_blocks(share, sizes, count, neurons->part, neurons->parts);
    free(sizes);
    share->idle = share->total - spk_network_variables(network);
    if (share->idle > 0)
        number_variables(share, neurons);
}

void spk_square_by_neuron(const struct spk_share *neurons, const double *entries, double *squares)
{
    const struct spk_network *network = neurons->network;
    memset(squares, 0, (size_t)neurons->rows * sizeof *squares);
    for (int v = 0; v < network->depth; v++)
        for (int s = 0; s < network->count; s++)
            for (int i = 0; v < network->populations[s].variables && i < neurons->slices[s].size;
                 i++, entries++)
                squares[neurons->slices[s].row + i] += *entries * *entries;
}
