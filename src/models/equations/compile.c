#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "models/equations/compiled.h"

enum {
    MOST_ENTRIES = SPK_MOST_VARIABLES * SPK_MOST_VARIABLES,
    MOST_OUTPUTS = (SPK_MOST_VARIABLES + SPK_MOST_CARRIED + 4) * (SPK_MOST_VARIABLES + 2),
};

/* The error of a variable counts against its value plus this part of its scale. */
static const double FLOOR = 1e-3;

struct outputs {
    int count;
    spk_node nodes[MOST_OUTPUTS];
};

/* Appends so many zeros, and returns the first. */
static spk_node *more(struct outputs *outputs, int count)
{
    outputs->count += count;
    return memset(outputs->nodes + outputs->count - count, 0, (size_t)count * sizeof(spk_node));
}

static void build_plain(struct spk_program *program, struct spk_equations *equations,
                        const spk_node *nodes, int count)
{
    spk_program_build(program, &equations->graph,
                      (struct spk_system){.output_count = count, .outputs = nodes});
}

/* Copies some nodes times a factor; with `scaled`, each over its variable's scale too. */
static void scale(struct spk_equations *equations, const spk_node *nodes, int count, bool scaled,
                  double factor, spk_node *results)
{
    for (int v = 0; v < count; v++)
        results[v] = spk_node_product(
            &equations->graph,
            spk_node_number(&equations->graph, scaled ? factor / equations->scales[v] : factor),
            nodes[v]);
}

static void differentiate(struct spk_equations *equations, const spk_node *nodes, int count,
                          bool scaled, spk_node leaf, spk_node *results)
{
    scale(equations, nodes, count, scaled, leaf == equations->time ? 1000 : 1, results);
    spk_nodes_differentiate(&equations->graph, leaf, results, count);
}

/* Builds the values, which end with `plain`, and lists the slopes that both kinds of jump have. */
static void open_jump(struct spk_compiled_jump *compiled, struct spk_equations *equations,
                      const struct spk_jump *jump, const struct outputs *plain, bool is_reset,
                      struct outputs *outputs)
{
    int d = equations->population->variables;
    outputs->count = 0;
    for (int v = 0; v < equations->count; v++)
        if (jump->values[v] != equations->leaves[v]) {
            compiled->changed[compiled->changed_count++] = v;
            *more(outputs, 1) = jump->values[v];
        }
    memcpy(more(outputs, plain->count), plain->nodes, (size_t)plain->count * sizeof(spk_node));
    build_plain(&compiled->values, equations, outputs->nodes, outputs->count);
    outputs->count = 0;
    spk_node *slopes = more(outputs, d * d);
    spk_equations_slopes(equations, jump->values, equations->count, true, d, slopes);
    if (d > equations->count && !is_reset)
        slopes[d * d - 1] = SPK_ONE;
    differentiate(equations, jump->values, equations->count, true, equations->time,
                  more(outputs, d));
}

static void build_synapse(struct spk_compiled_jump *compiled, struct spk_equations *equations,
                          const struct spk_jump *jump, bool touches)
{
    struct outputs plain = {1,
                            {touches ? spk_equations_threshold_after(equations, jump) : SPK_ZERO}},
                   outputs;
    open_jump(compiled, equations, jump, &plain, false, &outputs);
    for (int c = 0; c < equations->network->carried; c++)
        differentiate(equations, jump->values, equations->count, true,
                      spk_node_leaf(&equations->graph, SPK_NODE_CARRIED, c),
                      more(&outputs, equations->population->variables));
    build_plain(&compiled->slopes, equations, outputs.nodes, outputs.count);
}

static void build_reset(struct spk_compiled_jump *compiled, struct spk_equations *equations)
{
    int d = equations->population->variables, c = equations->network->carried;
    struct outputs plain = {3,
                            {equations->threshold,
                             spk_equations_threshold_after(equations, &equations->reset),
                             equations->refractory}},
                   outputs;
    memcpy(more(&plain, c), equations->carried, (size_t)c * sizeof(spk_node));
    open_jump(compiled, equations, &equations->reset, &plain, true, &outputs);
    spk_equations_slopes(equations, equations->carried, c, false, d, more(&outputs, c * d));
    spk_equations_slopes(equations, &equations->threshold, 1, false, d, more(&outputs, d));
    differentiate(equations, &equations->threshold, 1, false, equations->time, more(&outputs, 1));
    differentiate(equations, equations->carried, c, false, equations->time, more(&outputs, c));
    build_plain(&compiled->slopes, equations, outputs.nodes, outputs.count);
}

/* Leaves with their rates. */
struct motion {
    struct outputs leaves, rates, gates;
};

static void add_motion(struct motion *motion, spk_node leaf, spk_node rate, spk_node gate)
{
    *more(&motion->gates, 1) = gate;
    *more(&motion->leaves, 1) = leaf;
    *more(&motion->rates, 1) = rate;
}

static void build_series(struct spk_program *program, struct spk_equations *equations, int order,
                         const struct motion *motion, bool with_threshold)
{
    spk_program_build(program, &equations->graph,
                      (struct spk_system){order, motion->leaves.count, with_threshold,
                                          motion->leaves.nodes, motion->rates.nodes,
                                          &equations->threshold, motion->gates.nodes});
}

/* A threshold that is linear in the variables is as good as they are. */
static bool is_linear(struct spk_equations *equations, spk_node node)
{
    spk_node slopes[SPK_MOST_VARIABLES];
    spk_equations_slopes(equations, &node, 1, false, equations->count, slopes);
    bool linear = !spk_node_has(&equations->graph, node, SPK_NODE_TIME);
    for (int v = 0; v < equations->count; v++)
        linear &= !spk_node_has(&equations->graph, slopes[v], SPK_NODE_VARIABLE);
    return linear;
}

static void build_flow(struct spk_compiled *compiled, struct spk_equations *equations,
                       struct motion *motion)
{
    bool timed = spk_node_has(&equations->graph, equations->threshold, SPK_NODE_TIME);
    for (int v = 0; v < equations->count; v++) {
        add_motion(motion, equations->leaves[v], equations->free_rates[v], equations->gates[v]);
        timed |= spk_node_has(&equations->graph, equations->rates[v], SPK_NODE_TIME);
        compiled->flow_controls[compiled->flow_control_count++] =
            (struct spk_control){v * (compiled->order + 1), FLOOR * equations->scales[v]};
    }
    if (timed)
        add_motion(motion, equations->time, SPK_ONE, SPK_ONE);
    build_series(&compiled->flow, equations, compiled->order, motion, true);
    if (!is_linear(equations, equations->threshold))
        compiled->flow_controls[compiled->flow_control_count++] =
            (struct spk_control){compiled->flow.outputs->line, equations->scales[0]};
}

/* The leaves of the entries that the equations do not keep at 0. */
static void list_entries(struct spk_equations *equations, const spk_node *slopes, spk_node *entries)
{
    int n = equations->count;
    bool reaches[MOST_ENTRIES] = {false};
    for (int k = 0; k < n * n; k++)
        reaches[k] = slopes[k] != SPK_ZERO || k / n == k % n;
    for (int w = 0; w < n; w++)
        for (int k = 0; k < n * n; k++)
            reaches[k] |= reaches[k / n * n + w] && reaches[w * n + k % n];
    for (int k = 0; k < n * n; k++)
        entries[k] = reaches[k] ? spk_node_leaf(&equations->graph, SPK_NODE_VARIABLE,
                                                spk_entry_index(k / n, k % n))
                                : SPK_ZERO;
}

static void build_variation(struct spk_compiled *compiled, struct spk_equations *equations,
                            struct motion *motion)
{
    struct spk_expressions *graph = &equations->graph;
    int n = equations->count, d = compiled->rows;
    spk_node slopes[MOST_ENTRIES], entries[MOST_ENTRIES] = {0};
    struct spk_tape_output *places = spk_alloc((size_t)d * (size_t)d, sizeof *places);
    spk_equations_slopes(equations, equations->free_rates, n, true, n, slopes);
    list_entries(equations, slopes, entries);
    for (int k = 0; k < d * d; k++) {
        int v = k / d, u = k % d, line = motion->leaves.count * (compiled->order + 1);
        places[k] = (struct spk_tape_output){-1, v == u};
        if (v == n || u == n || entries[v * n + u] == SPK_ZERO)
            continue;
        spk_node rate = SPK_ZERO;
        for (int w = 0; w < n; w++)
            rate = spk_node_sum(graph, rate,
                                spk_node_product(graph, slopes[v * n + w], entries[w * n + u]));
        add_motion(motion, entries[v * n + u], rate, equations->gates[v]);
        places[k].line = line;
        if (v == u)
            compiled->variation_controls[v] = (struct spk_control){line, 0};
    }
    build_series(&compiled->variation, equations, compiled->order, motion, false);
    free(compiled->variation.outputs);
    compiled->variation.outputs = places;
    compiled->variation_series = motion->leaves.count;
}

/* Where pulses cut the steps short a lower order is cheaper, and where they do not a higher one. */
static int order_for(double tolerance)
{
    return tolerance > 3e-4    ? 4
           : tolerance > 3e-7  ? 8
           : tolerance > 3e-12 ? SPK_USUAL_ORDER
                               : SPK_HIGHEST_ORDER;
}

enum {
    FIXED_PROGRAMS = 6
}; /* and two for each kind of synapse */

static int count_programs(const struct spk_compiled *compiled)
{
    return FIXED_PROGRAMS + 2 * compiled->population->model->synapse_kinds;
}

static const struct spk_program *program_of(const struct spk_compiled *compiled, int n)
{
    const struct spk_program *fixed[FIXED_PROGRAMS] = {
        &compiled->start,     &compiled->velocity,     &compiled->flow,
        &compiled->variation, &compiled->reset.values, &compiled->reset.slopes};
    int later = n - FIXED_PROGRAMS;
    if (later < 0)
        return fixed[n];
    return later % 2 ? &compiled->synapses[later / 2].slopes
                     : &compiled->synapses[later / 2].values;
}

static void make_room(struct spk_compiled *compiled)
{
    int lines = 0;
    for (int n = 0; n < count_programs(compiled); n++) {
        const struct spk_program *program = program_of(compiled, n);
        lines = program->tape.lines > lines ? program->tape.lines : lines;
        for (int i = 0; i < program->input_count && !compiled->normal; i++)
            if (program->inputs[i].kind == SPK_NODE_NOISE ||
                program->inputs[i].kind == SPK_NODE_NORMAL)
                compiled->normal = spk_quantiles_standard_normal();
    }
    compiled->work = spk_alloc((size_t)lines * SPK_WIDEST_BLOCK, sizeof(double));
}

struct spk_compiled *spk_compile(const struct spk_network *network, int s,
                                 const struct spk_kernels *kernels)
{
    const struct spk_population *population = &network->populations[s];
    struct spk_equations equations;
    spk_equations_state(&equations, network, s);
    struct spk_compiled *compiled = spk_alloc(1, sizeof *compiled);
    *compiled =
        (struct spk_compiled){network,
                              population,
                              kernels->series,
                              equations.count,
                              population->variables,
                              order_for(network->tolerance),
                              .synapses = spk_alloc((size_t)population->model->synapse_kinds,
                                                    sizeof *compiled->synapses)};
    for (int v = 0; v < compiled->rows; v++)
        compiled->scales[v] = v < equations.count ? equations.scales[v] : 1;
    spk_node velocities[SPK_MOST_VARIABLES] = {0};
    scale(&equations, equations.rates, equations.count, true, 1000, velocities);
    build_plain(&compiled->velocity, &equations, velocities, compiled->rows);
    build_plain(&compiled->start, &equations, equations.starts, equations.count);
    build_reset(&compiled->reset, &equations);
    for (int k = 0; k < population->model->synapse_kinds; k++)
        build_synapse(&compiled->synapses[k], &equations, &equations.synapses[k],
                      population->character.touching >> k & 1);
    struct motion motion = {0};
    build_flow(compiled, &equations, &motion);
    build_variation(compiled, &equations, &motion);
    spk_expressions_free(&equations.graph);
    make_room(compiled);
    return compiled;
}

void spk_compiled_free(void *self)
{
    struct spk_compiled *compiled = self;
    for (int n = 0; n < count_programs(compiled); n++)
        spk_program_free(program_of(compiled, n));
    free(compiled->synapses);
    free(compiled->normal);
    free(compiled->work);
    free(compiled);
}

bool spk_compiled_is_finite(const struct spk_compiled *compiled)
{
    for (int n = 0; n < count_programs(compiled); n++)
        if (!spk_program_is_finite(program_of(compiled, n)))
            return false;
    return true;
}
