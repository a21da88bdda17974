#include "models/equations/system.h"

#include <string.h>

#include "models/model.h"

static int place_among(const char *const *names, int count, const char *name)
{
    int place = 0;
    while (place < count && strcmp(names[place], name) != 0)
        place++;
    return place;
}

int spk_carried_names(const struct spk_network *network, const char *names[SPK_MOST_CARRIED])
{
    int count = 0;
    for (int s = 0; s < network->count; s++) {
        const struct spk_description *description = network->populations[s].model->description;
        for (int c = 0; description && c < description->carried_count; c++)
            if (count < SPK_MOST_CARRIED &&
                place_among(names, count, description->carried[c]) == count)
                names[count++] = description->carried[c];
    }
    return count;
}

static bool has_own(const struct spk_equations *equations, int place)
{
    const struct spk_population *population = equations->population;
    const double *own = equations->network->own[place];
    for (int i = 0; own && i < population->size; i++)
        if (!isnan(own[population->first + population->silenced_neurons + i]))
            return true;
    return false;
}

static spk_node put_in(void *self, enum spk_node_kind kind, int index)
{
    struct spk_equations *equations = self;
    if (kind == SPK_NODE_CARRIED)
        return spk_node_leaf(&equations->graph, kind, equations->carried_places[index]);
    if (kind != SPK_NODE_PARAMETER)
        return -1;
    const struct spk_described_parameter *parameter = &equations->description->parameters[index];
    int place = spk_model_place(equations->population->model, parameter->name);
    if (!equations->is_plain && (place < 0 || has_own(equations, place)))
        return spk_node_leaf(&equations->graph, kind, place < 0 ? SPK_OWN_CURRENT : place);
    return spk_node_number(&equations->graph,
                           place < 0 ? parameter->value : equations->population->parameters[place]);
}

static spk_node take(struct spk_equations *equations, spk_node node)
{
    spk_nodes_replace(&equations->description->graph, &equations->graph, put_in, equations, &node,
                      1);
    return node;
}

static spk_node value_after(void *self, enum spk_node_kind kind, int index)
{
    return kind == SPK_NODE_VARIABLE ? ((const struct spk_jump *)self)->values[index] : -1;
}

static spk_node after(struct spk_equations *equations, struct spk_jump jump, spk_node node)
{
    spk_nodes_replace(&equations->graph, &equations->graph, value_after, &jump, &node, 1);
    return node;
}

spk_node spk_equations_threshold_after(struct spk_equations *equations, const struct spk_jump *jump)
{
    return after(equations, *jump, equations->threshold);
}

/* For a variable that is not held, 1. */
static spk_node freedom_of(struct spk_equations *equations, int v)
{
    return equations->description->variables[v].held && equations->refractory != SPK_ZERO
               ? spk_node_leaf(&equations->graph, SPK_NODE_FREE, 0)
               : SPK_ONE;
}

static struct spk_jump compose(struct spk_equations *equations,
                               const struct spk_statements *statements, bool holds)
{
    struct spk_expressions *graph = &equations->graph;
    struct spk_jump jump;
    memcpy(jump.values, equations->leaves, sizeof jump.values);
    for (int n = 0; n < statements->count; n++) {
        int v = statements->items[n].variable;
        spk_node value = after(equations, jump, take(equations, statements->items[n].value)),
                 is_free = holds ? freedom_of(equations, v) : SPK_ONE,
                 kept = spk_node_product(graph, spk_node_difference(graph, SPK_ONE, is_free),
                                         jump.values[v]);
        jump.values[v] = spk_node_sum(graph, kept, spk_node_product(graph, is_free, value));
    }
    return jump;
}

static void take_carried(struct spk_equations *equations)
{
    const struct spk_description *description = equations->description;
    const char *names[SPK_MOST_CARRIED];
    int count = spk_carried_names(equations->network, names);
    for (int c = 0; count > 0 && c < description->carried_count; c++)
        equations->carried_places[c] = place_among(names, count, description->carried[c]) % count;
    for (int c = 0; c < count; c++) {
        spk_node node = spk_description_find(description, names[c]);
        equations->carried[c] = node < 0 ? SPK_ZERO : take(equations, node);
    }
}

void spk_equations_state(struct spk_equations *equations, const struct spk_network *network, int s)
{
    const struct spk_description *description = network->populations[s].model->description;
    struct spk_expressions *graph = &equations->graph;
    *equations = (struct spk_equations){network, &network->populations[s], description,
                                        .count = description->variable_count, .is_plain = true};
    spk_expressions_create(graph);
    graph->spells_out = true;
    for (int v = 0; v < equations->count; v++) {
        spk_node scale = take(equations, description->variables[v].scale);
        equations->scales[v] = graph->nodes[scale].number;
    }
    equations->is_plain = false;
    equations->time = spk_node_leaf(graph, SPK_NODE_TIME, 0);
    equations->refractory = take(equations, description->refractory);
    equations->threshold = description->threshold < 0 ? spk_node_number(graph, -1)
                                                      : take(equations, description->threshold);
    take_carried(equations);
    for (int v = 0; v < equations->count; v++) {
        equations->free_rates[v] = take(equations, description->variables[v].rate);
        equations->gates[v] = freedom_of(equations, v);
        equations->leaves[v] = spk_node_leaf(graph, SPK_NODE_VARIABLE, v);
        equations->rates[v] =
            spk_node_product(graph, equations->gates[v], equations->free_rates[v]);
        equations->starts[v] = take(equations, description->variables[v].start);
    }
    equations->reset = compose(equations, &description->reset, false);
    for (int k = 0; k < description->synapse_count; k++)
        equations->synapses[k] = compose(equations, &description->synapses[k], true);
}

void spk_equations_slopes(struct spk_equations *equations, const spk_node *nodes, int count,
                          bool scaled, int width, spk_node *slopes)
{
    struct spk_expressions *graph = &equations->graph;
    memset(slopes, 0, (size_t)(count * width) * sizeof *slopes);
    for (int u = 0; u < equations->count; u++) {
        spk_node column[SPK_MOST_DESCRIBED_VARIABLES];
        memcpy(column, nodes, (size_t)count * sizeof *column);
        spk_nodes_differentiate(graph, equations->leaves[u], column, count);
        for (int v = 0; v < count; v++) {
            double factor = equations->scales[u] / (scaled ? equations->scales[v] : 1);
            slopes[v * width + u] =
                spk_node_product(graph, spk_node_number(graph, factor), column[v]);
        }
    }
}
