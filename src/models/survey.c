#include "models/survey.h"

#include <stdlib.h>

#include "base/memory.h"
#include "models/equations.h"
#include "models/equations/system.h"

/* What a model says of one neuron. */
struct nature {
    int variables;
    bool can_be_kicked;
    double fastest;
};

static struct nature nature_of(const struct spk_network *network, int s, int neuron)
{
    const struct spk_model *model = network->populations[s].model;
    const struct spk_character *character = &network->populations[s].character;
    if (model->stepwise)
        return (struct nature){model->variable_count,
                               character->kicking[0] || character->kicking[1], character->fastest};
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
        if (network->own[p] && (!network->populations[s].model->stepwise ||
                                p == SPK_OWN_POISSON_HZ || p == SPK_OWN_POISSON_WEIGHT))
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

/* Which kicks are looked for. */
enum search {
    ANY,
    AT_ONCE, /* by a synapse without a delay */
    ERASING,
};

static bool is_kicked(const struct spk_network *network, enum search search, int neuron,
                      double weight, int synapse)
{
    int s = spk_network_population_of(network, neuron);
    const struct spk_model *model = network->populations[s].model;
    const struct spk_character *character = &network->populations[s].character;
    if (!model->description)
        return weight > 0 && nature_of(network, s, neuron).can_be_kicked;
    int kind = synapse > 0 ? synapse - 1 : spk_equations_synapse_for(model, weight < 0);
    return character->kicking[weight < 0] >> kind & 1 && (search != ERASING || character->forgets);
}

static bool can_any_be_kicked(const struct spk_network *network)
{
    for (int s = 0; s < network->count; s++)
        if (find_in_population(network, s) >= 0)
            return true;
    return false;
}

static int find_kicked(const struct spk_network *network, enum search search)
{
    for (size_t e = 0; e < network->edge_count; e++) {
        const struct spk_edge *edge = &network->edges[e];
        if (!(search == AT_ONCE && edge->delay_ms > 0) &&
            is_kicked(network, search, edge->target, edge->weight, edge->synapse))
            return edge->target;
    }
    for (int to = 0; spk_network_is_random(network) && to < network->count; to++) {
        int neuron = find_in_population(network, to);
        for (int from = 0, pair = to * network->count; neuron >= 0 && from < network->count;
             from++, pair++)
            if (spk_network_reach(network, to, from) > 0 &&
                !(search == AT_ONCE && network->delay_ms && network->delay_ms[pair] > 0) &&
                is_kicked(network, search, neuron, network->weight[pair],
                          network->synapse ? network->synapse[pair] : 0))
                return neuron;
    }
    return -1;
}

int spk_network_find_kicked(const struct spk_network *network, bool at_once)
{
    return can_any_be_kicked(network) ? find_kicked(network, at_once ? AT_ONCE : ANY) : -1;
}

/* From within or from outside. */
static bool has_kicks(const struct spk_network *network, enum search search)
{
    if (!can_any_be_kicked(network))
        return false;
    for (size_t i = 0; i < network->pulses.count; i++) {
        const struct spk_stimulus *pulse = &network->pulses.items[i];
        if (is_kicked(network, search, pulse->neuron, pulse->value,
                      network->populations[spk_network_population_of(network, pulse->neuron)]
                          .outside_synapse))
            return true;
    }
    for (int s = 0; s < network->count; s++)
        for (int i = 0, count = count_unlike(network, s); i < count; i++) {
            int neuron = network->populations[s].first + i;
            if (spk_neuron_poisson_hz(network, s, neuron) > 0 &&
                is_kicked(network, search, neuron,
                          spk_neuron_parameter(network, s, neuron, SPK_OWN_POISSON_WEIGHT),
                          network->populations[s].outside_synapse))
                return true;
        }
    return find_kicked(network, search) >= 0;
}

/* Sources have no time constant, and take that of the slowest other population. */
static void examine(struct spk_network *network)
{
    double slowest = 0;
    network->carried = spk_carried_names(network, (const char *[SPK_MOST_CARRIED]){NULL});
    network->stepwise = network->weightless = false;
    network->sources = 0;
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        if (population->model->stepwise)
            population->model->stepwise->examine(network, s);
        network->stepwise |= population->model->stepwise != NULL;
        if (population->model->is_source)
            network->sources += population->size;
        else
            slowest = fmax(slowest, population->tau_ms);
    }
    for (int s = 0; s < network->count; s++)
        if (network->populations[s].model->is_source)
            network->populations[s].tau_ms = slowest;
}

/* Kicks, a neuron's pulse to itself at its own spike, and a row for the clock. */
static bool is_irreversible(const struct spk_network *network)
{
    for (const struct spk_population *population = network->populations;
         population < network->populations + network->count; population++)
        if (population->model->description &&
            population->variables > population->model->variable_count)
            return true;
    for (size_t e = 0; e < network->edge_count; e++)
        if (network->edges[e].source == network->edges[e].target)
            return true;
    return has_kicks(network, ANY);
}

void spk_network_survey(struct spk_network *network)
{
    examine(network);
    network->noisy = spk_network_has_noise(network);
    network->later_variables = 0;
    network->depth = 1;
    network->formless = false;
    network->erasing = has_kicks(network, ERASING);
    for (int s = 0; s < network->count; s++) {
        struct spk_population *population = &network->populations[s];
        int count = population->model->stepwise ? 1 : count_unlike(network, s);
        if (!population->model->stepwise)
            population->variables = 1;
        for (int i = 0; i < count; i++) {
            int variables = nature_of(network, s, population->first + i).variables;
            network->later_variables += (variables - 1) * (population->size / count);
            population->variables = (int)fmax(population->variables, variables);
        }
        network->depth = (int)fmax(network->depth, population->variables);
        network->formless |=
            !population->model->form || population->model != network->populations->model;
        network->erasing |= population->character.erases;
    }
    network->irreversible = network->stepwise && is_irreversible(network);
}

int spk_variable_of(const struct spk_network *network, int neuron, const char *symbol)
{
    int s = spk_network_population_of(network, neuron);
    const struct spk_variable *variables = network->populations[s].model->variables;
    for (int v = 0, count = nature_of(network, s, neuron).variables; v < count; v++)
        if (variables[v].symbol && !strcmp(variables[v].symbol, symbol))
            return v;
    return -1;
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
