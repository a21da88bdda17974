/* What the rest of the program must know of a population's equations before it runs them. */
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "models/equations.h"
#include "models/equations/system.h"

/* A population's tau_ms is its slowest time constant at the start, within these limits. It only
 * sets the pace of a run: its blocks, its warm-ups and its longest step. */
static const double LEAST_TAU_MS = 5, MOST_TAU_MS = 50;
/* What is left of a row after elimination counts as 0 below this part of its size. */
static const double DEPENDENT = 1e-11;

/* A state of the population's first neuron: the middle of [start], or one near it where nothing
 * is 0 by chance. */
struct sample {
    const struct spk_equations *equations;
    bool generic;
    double variables[SPK_MOST_DESCRIBED_VARIABLES];
    double *values; /* of all nodes */
};

static double value_of(void *self, enum spk_node_kind kind, int index)
{
    const struct sample *sample = self;
    const struct spk_network *network = sample->equations->network;
    const struct spk_population *population = sample->equations->population;
    double odd = sample->generic
                     ? 0.1 + 0.1 * spk_random_uniform(kind, SPK_RANDOM_SAMPLE, 0, (uint64_t)index)
                     : 0;
    if (kind == SPK_NODE_VARIABLE)
        return sample->variables[index] + odd * sample->equations->scales[index];
    if (kind == SPK_NODE_CARRIED && sample->equations->carried[index] != SPK_ZERO)
        return sample->values[sample->equations->carried[index]] + odd;
    if (kind != SPK_NODE_PARAMETER)
        return kind == SPK_NODE_FREE || kind == SPK_NODE_CARRIED ? 1
               : kind == SPK_NODE_UNIFORM                        ? 0.5
                                                                 : odd;
    double value = spk_neuron_parameter(network, (int)(population - network->populations),
                                        population->first, index);
    return (index == SPK_OWN_CURRENT || isnan(value) ? 0 : value) + odd;
}

/* Of the nodes that there are now. A pulse brings what the neuron itself would send. The caller
 * frees them. */
static double *evaluate(const struct spk_equations *equations, bool generic)
{
    struct sample sample = {
        equations, false, {0}, spk_alloc((size_t)equations->graph.count, sizeof(double))};
    spk_nodes_evaluate(&equations->graph, value_of, &sample, sample.values);
    for (int v = 0; v < equations->count; v++)
        sample.variables[v] = sample.values[equations->starts[v]];
    spk_nodes_evaluate(&equations->graph, value_of, &sample, sample.values);
    sample.generic = generic;
    spk_nodes_evaluate(&equations->graph, value_of, &sample, sample.values);
    return sample.values;
}

/* A variable's rate is that of its own decay, and of its oscillation with each other one. */
static void find_time_constants(struct spk_equations *equations, struct spk_population *population)
{
    int d = equations->count;
    spk_node slopes[SPK_MOST_DESCRIBED_VARIABLES * SPK_MOST_DESCRIBED_VARIABLES];
    spk_equations_slopes(equations, equations->rates, d, true, d, slopes);
    double *values = evaluate(equations, false), slowest = 0, highest = 0;
    for (int v = 0; v < d; v++) {
        double rate = 0;
        for (int u = 0; u < d; u++)
            rate += sqrt(fabs(values[slopes[v * d + u]] * values[slopes[u * d + v]]));
        if (!(rate > 0 && rate < INFINITY))
            continue;
        slowest = fmax(slowest, 1 / rate);
        highest = fmax(highest, rate);
    }
    free(values);
    population->tau_ms = fmax(LEAST_TAU_MS, fmin(slowest, MOST_TAU_MS));
    population->character.fastest = fmin(population->tau_ms, 1 / highest) / 1000;
}

/* Whether the rows, of d numbers each, span all directions. */
static bool has_full_rank(double *rows, int count, int d)
{
    for (int r = 0; r < count; r++) {
        double size = 0;
        for (int u = 0; u < d; u++)
            size = fmax(size, fabs(rows[r * d + u]));
        for (int u = 0; size > 0 && u < d; u++)
            rows[r * d + u] /= size;
    }
    for (int u = 0; u < d; u++) {
        const double *best = rows;
        for (int r = 1; r < count; r++)
            best = fabs(rows[r * d + u]) > fabs(best[u]) ? rows + r * d : best;
        if (fabs(best[u]) < DEPENDENT)
            return false;
        double pivot[SPK_MOST_DESCRIBED_VARIABLES];
        memcpy(pivot, best, (size_t)d * sizeof *pivot);
        for (int r = 0; r < count; r++)
            for (int k = d - 1; k >= u; k--)
                rows[r * d + k] -= rows[r * d + u] / pivot[u] * pivot[k];
    }
    return true;
}

/* Whether a jump takes a direction to 0; with `on_threshold`, one that lies along the threshold. */
static bool loses_direction(struct spk_equations *equations, const struct spk_jump *jump,
                            bool on_threshold)
{
    int d = equations->count, count = d + on_threshold;
    spk_node slopes[(SPK_MOST_DESCRIBED_VARIABLES + 1) * SPK_MOST_DESCRIBED_VARIABLES];
    double rows[SPK_COUNT(slopes)] = {0};
    spk_equations_slopes(equations, jump->values, d, true, d, slopes);
    spk_equations_slopes(equations, &equations->threshold, 1, false, d, slopes + d * d);
    double *values = evaluate(equations, true);
    for (int k = 0; k < count * d; k++)
        rows[k] = values[slopes[k]];
    free(values);
    return !has_full_rank(rows, count, d);
}

static spk_node setting_free(void *self, enum spk_node_kind kind, int index)
{
    (void)self;
    (void)index;
    return kind == SPK_NODE_FREE ? SPK_ONE : -1;
}

/* Only where a pulse moves the threshold by a multiple of its weight does the sign rule a kick out.
 */
static void find_kicks(struct spk_equations *equations, int kind, struct spk_character *character)
{
    struct spk_expressions *graph = &equations->graph;
    spk_node moved = spk_equations_threshold_after(equations, &equations->synapses[kind]);
    if (moved == equations->threshold)
        return;
    spk_nodes_replace(graph, graph, setting_free, NULL, &moved, 1);
    spk_nodes_differentiate(graph, spk_node_leaf(graph, SPK_NODE_WEIGHT, 0), &moved, 1);
    double slope = graph->nodes[moved].number;
    character->touching |= 1U << kind;
    character->kicking[0] |= (uint32_t)(slope >= 0) << kind;
    character->kicking[1] |= (uint32_t)(slope <= 0) << kind;
}

static spk_node setting_weight(void *self, enum spk_node_kind kind, int index)
{
    (void)index;
    return kind == SPK_NODE_WEIGHT ? *(spk_node *)self : -1;
}

static bool acts_without_weight(struct spk_equations *equations, struct spk_jump jump)
{
    spk_nodes_replace(&equations->graph, &equations->graph, setting_free, NULL, jump.values,
                      equations->count);
    spk_nodes_replace(&equations->graph, &equations->graph, setting_weight, &(spk_node){SPK_ZERO},
                      jump.values, equations->count);
    return memcmp(jump.values, equations->leaves, sizeof jump.values) != 0;
}

static bool only_adds(struct spk_equations *equations, const struct spk_jump *jump)
{
    int d = equations->count;
    spk_node slopes[SPK_MOST_DESCRIBED_VARIABLES * SPK_MOST_DESCRIBED_VARIABLES];
    spk_equations_slopes(equations, jump->values, d, true, d, slopes);
    bool adds = true;
    for (int k = 0; k < d * d; k++)
        adds &= slopes[k] == (k / d == k % d ? SPK_ONE : SPK_ZERO);
    return adds;
}

/* A held variable that is reset to a constant; else the row after the variables. */
static int find_clock(const struct spk_equations *equations)
{
    const struct spk_expressions *graph = &equations->graph;
    int v = 0;
    while (equations->refractory != SPK_ZERO && v < equations->count &&
           (!equations->description->variables[v].held ||
            graph->nodes[equations->reset.values[v]].leaves & ~(1U << SPK_NODE_PARAMETER)))
        v++;
    return v;
}

static bool follows_time(const struct spk_equations *equations)
{
    const struct spk_expression *nodes = equations->graph.nodes;
    unsigned leaves = nodes[equations->threshold].leaves;
    for (int c = 0; c < SPK_MOST_CARRIED; c++)
        leaves |= nodes[equations->carried[c]].leaves;
    for (int v = 0; v < equations->count; v++) {
        leaves |= nodes[equations->rates[v]].leaves | nodes[equations->reset.values[v]].leaves;
        for (int k = 0; k < equations->description->synapse_count; k++)
            leaves |= nodes[equations->synapses[k].values[v]].leaves;
    }
    return leaves & (1U << SPK_NODE_TIME | 1U << SPK_NODE_NOISE);
}

void spk_equations_examine(struct spk_network *network, int s)
{
    struct spk_population *population = &network->populations[s];
    struct spk_character *character = &population->character;
    struct spk_equations equations;
    spk_equations_state(&equations, network, s);
    *character = (struct spk_character){
        .clock = find_clock(&equations),
        .forgets = loses_direction(&equations, &equations.reset, false),
        .erases = loses_direction(&equations, &equations.reset, true),
        .deaf = equations.refractory != SPK_ZERO,
        .follows_time = follows_time(&equations),
    };
    population->variables = equations.count + (character->clock == equations.count);
    /* A neuron that crosses its threshold while it is refractory fires as if it were kicked. */
    bool holds = false;
    for (int v = 0; v < equations.count; v++)
        holds |= equations.description->variables[v].held;
    character->erases |= character->forgets && character->clock == equations.count && !holds;
    character->erases |= character->forgets && equations.description->repeats;
    for (int k = 0; k < equations.description->synapse_count; k++) {
        find_kicks(&equations, k, character);
        character->adding |= (uint32_t)only_adds(&equations, &equations.synapses[k]) << k;
        for (int v = 0; v < equations.count; v++)
            character->deaf &= equations.gates[v] != SPK_ONE ||
                               equations.synapses[k].values[v] == equations.leaves[v];
        network->weightless |= acts_without_weight(&equations, equations.synapses[k]);
        character->erases |= loses_direction(&equations, &equations.synapses[k], false);
    }
    find_time_constants(&equations, population);
    spk_expressions_free(&equations.graph);
}

/* The other variables follow the input at once, and are eliminated from the linearised flow. The
 * columns after the Jacobian's are what the current and the pulses add to the variables. */
struct spk_susceptibility spk_equations_susceptibility(const struct spk_network *network, int s)
{
    struct spk_equations equations;
    struct spk_expressions *graph = &equations.graph;
    spk_equations_state(&equations, network, s);
    int d = equations.count, kinds = equations.description->synapse_count,
        width = d + 1 + 2 * kinds;
    spk_node *nodes = spk_alloc((size_t)d * (size_t)width, sizeof *nodes),
             column[SPK_MOST_VARIABLES];
    spk_equations_slopes(&equations, equations.rates, d, false, width, nodes);
    memcpy(column, equations.rates, sizeof equations.rates);
    spk_nodes_differentiate(graph, spk_node_leaf(graph, SPK_NODE_PARAMETER, SPK_OWN_CURRENT),
                            column, d);
    for (int v = 0; v < d; v++)
        nodes[v * width + d] = column[v];
    for (int k = 0; k < 2 * kinds; k++) {
        spk_node weight = spk_node_number(graph, k % 2 ? -1 : 1);
        memcpy(column, equations.synapses[k / 2].values, sizeof equations.rates);
        spk_nodes_replace(graph, graph, setting_weight, &weight, column, d);
        for (int v = 0; v < d; v++)
            nodes[v * width + d + 1 + k] = spk_node_product(
                graph, weight, spk_node_difference(graph, column[v], equations.leaves[v]));
    }
    double *values = evaluate(&equations, false),
           *rows = spk_alloc((size_t)d * (size_t)width, sizeof *rows);
    for (int k = 0; k < d * width; k++)
        rows[k] = values[nodes[k]];
    for (int u = d - 1; u > 0; u--)
        for (int v = 0; rows[u * width + u] != 0 && v < u; v++) {
            double factor = rows[v * width + u] / rows[u * width + u];
            for (int k = 0; k < width; k++)
                rows[v * width + k] -= factor * rows[u * width + k];
        }
    double unit = fabs(equations.scales[0] / (rows[d] * equations.population->tau_ms));
    struct spk_susceptibility found = {.unit = unit > 0 && unit < INFINITY ? unit : 1};
    for (int k = 0; k < 2 * kinds; k++) {
        double pulse = rows[d + 1 + k] / equations.scales[0];
        found.pulses[k / 2][k % 2] = isfinite(pulse) ? pulse : 0;
    }
    free(rows);
    free(values);
    free(nodes);
    spk_expressions_free(graph);
    return found;
}
