#include "models/equations.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "models/equations/compiled.h"

/* A neuron is at rest if no variable moves by this part of its size in its slowest time constant.
 */
static const double RESTING = 1e-6;

static int find_synapse(const struct spk_description *description, const char *name)
{
    for (int k = 0; k < description->synapse_count; k++)
        if (!strcmp(description->synapses[k].name, name))
            return k;
    return -1;
}

bool spk_equations_chooses_synapse(const struct spk_model *model)
{
    const struct spk_description *description = model->description;
    return description->synapse_count == 1 || (find_synapse(description, "excitatory") >= 0 &&
                                               find_synapse(description, "inhibitory") >= 0);
}

int spk_equations_synapse_for(const struct spk_model *model, bool negative)
{
    int kind = find_synapse(model->description, negative ? "inhibitory" : "excitatory");
    return kind < 0 ? 0 : kind;
}

static size_t create(const struct spk_network *network, int s, const struct spk_kernels *kernels,
                     struct spk_group *group)
{
    struct spk_compiled *compiled = group->own = spk_compile(network, s, kernels);
    for (int negative = 0; negative < 2; negative++)
        group->kinds[negative] = spk_equations_synapse_for(network->populations[s].model, negative);
    return (size_t)compiled->count * (size_t)compiled->order;
}

/* Runs a program on a whole group, and stores all its outputs. */
static void evaluate(const struct spk_group *group, const struct spk_program *program,
                     double *values)
{
    struct spk_lanes lanes;
    lanes.group = group;
    for (int done = 0; spk_lanes_next(&lanes, NULL, group->count, &done);) {
        spk_lanes_run(&lanes, program);
        spk_lanes_store(&lanes, program->outputs, program->output_count, values);
    }
}

static void start(const struct spk_group *group, uint64_t seed)
{
    struct spk_compiled *compiled = group->own;
    double values[SPK_GROUP * SPK_MOST_VARIABLES];
    compiled->start_seed = seed;
    evaluate(group, &compiled->start, values);
    for (int i = 0; i < group->count; i++)
        for (int v = 0; v < compiled->count; v++)
            group->states->values[v][group->rows[i]] = values[i * compiled->count + v];
}

static void velocity(const struct spk_group *group, double *velocities)
{
    evaluate(group, &((const struct spk_compiled *)group->own)->velocity, velocities);
}

/* Runs a jump's derivatives, and stores those that both kinds have. Returns the output after them.
 * This comes first, since it needs the state before the jump. */
static const struct spk_tape_output *
find_slopes(const struct spk_lanes *lanes, const struct spk_compiled_jump *jump, double *slopes)
{
    const struct spk_compiled *compiled = lanes->compiled;
    const struct spk_extras *extras = lanes->group->extras;
    int d = compiled->rows;
    spk_lanes_run(lanes, &jump->slopes);
    const struct spk_tape_output *output =
        spk_lanes_store(lanes, jump->slopes.outputs, d * d, slopes);
    if (compiled->population->character.follows_time)
        spk_lanes_store(lanes, output, d, extras->drifts);
    return spk_lanes_store(lanes, output + d, compiled->network->carried * d, extras->gradients);
}

/* Runs a jump, and stores the new values. Returns the output after those. */
static const struct spk_tape_output *make_jump(const struct spk_lanes *lanes,
                                               const struct spk_compiled_jump *jump)
{
    const struct spk_tape_output *output = jump->values.outputs;
    spk_lanes_run(lanes, &jump->values);
    for (int n = 0; n < jump->changed_count; n++, output++) {
        double *values = lanes->group->states->values[jump->changed[n]];
        const double *line = output->line < 0 ? NULL : spk_lanes_line(lanes, output->line);
        for (int i = 0; i < lanes->count; i++)
            values[lanes->rows[i]] = line ? line[i] : output->number;
    }
    return output;
}

/* Of the pulses at some places, which have one kind. */
static void receive_kind(struct spk_lanes *lanes, int kind, const int32_t *places, int count,
                         double *slopes, bool *kicked)
{
    const struct spk_compiled *compiled = lanes->group->own;
    const struct spk_states *states = lanes->group->states;
    const struct spk_compiled_jump *synapse = &compiled->synapses[kind];
    bool touches = compiled->population->character.touching >> kind & 1;
    for (int done = 0; spk_lanes_next(lanes, places, count, &done);) {
        if (lanes->group->extras->derivatives &&
            !spk_pulses_only_add(compiled->network, compiled->population))
            find_slopes(lanes, synapse, slopes);
        const struct spk_tape_output *threshold = make_jump(lanes, synapse);
        for (int i = 0; touches && i < lanes->count; i++)
            kicked[lanes->places[i]] =
                (threshold->line < 0 ? threshold->number
                                     : spk_lanes_line(lanes, threshold->line)[i]) > 0 &&
                states->rests[lanes->rows[i]] == 0 && states->disarmed[lanes->rows[i]] == 0;
    }
}

static void receive(const struct spk_group *group, const double *weights, const int *kinds,
                    double *slopes, bool *kicked)
{
    struct spk_lanes lanes;
    lanes.group = group;
    lanes.weights = weights;
    uint32_t present = 0;
    for (int i = 0; i < group->count; i++)
        present |= 1U << kinds[i];
    for (; present; present &= present - 1) {
        int32_t places[SPK_GROUP + 1];
        int kind = __builtin_ctz(present), count = 0;
        for (int i = 0, end = group->count; i < end; i++) {
            places[count] = i;
            count += kinds[i] == kind;
        }
        receive_kind(&lanes, kind, places, count, slopes, kicked);
    }
}

static void reset(const struct spk_group *group, double *normals, double *slopes)
{
    const struct spk_compiled *compiled = group->own;
    const struct spk_extras *extras = group->extras;
    int carried = compiled->network->carried;
    bool repeats = compiled->population->model->description->repeats;
    struct spk_lanes lanes;
    lanes.group = group;
    for (int done = 0; spk_lanes_next(&lanes, NULL, group->count, &done);) {
        const struct spk_tape_output *output;
        if (extras->derivatives) {
            output = find_slopes(&lanes, &compiled->reset, slopes);
            output = spk_lanes_store(&lanes, output, compiled->rows, normals);
            spk_lanes_store(&lanes, output, 1 + carried, extras->sent_drifts);
        }
        double plain[SPK_GROUP][3];
        output = spk_lanes_store(&lanes, make_jump(&lanes, &compiled->reset), 3, *plain);
        spk_lanes_store(&lanes, output, carried, extras->carried);
        for (int i = 0; i < lanes.count; i++) {
            const double *own = plain[lanes.places[i]], before = own[0], after = own[1];
            group->states->disarmed[lanes.rows[i]] =
                after >= fmin(0, before) && !(repeats && own[2] > 0);
            group->states->rests[lanes.rows[i]] = fmax(0, own[2] / 1000);
        }
    }
}

static bool may_fire(const struct spk_group *group)
{
    const struct spk_compiled *compiled = group->own;
    double velocities[SPK_GROUP * SPK_MOST_VARIABLES] = {0},
                                  tau = compiled->population->tau_ms / 1000;
    bool moves = compiled->population->character.follows_time;
    velocity(group, velocities);
    for (int i = 0; i < group->count; i++) {
        moves |= group->states->rests[group->rows[i]] > 0;
        for (int v = 0; v < compiled->count; v++)
            moves |= fabs(velocities[i * compiled->rows + v]) * tau >
                     RESTING *
                         (1 + fabs(group->states->values[v][group->rows[i]]) / compiled->scales[v]);
    }
    return moves;
}

static double unit_of(const struct spk_compiled *compiled, enum spk_reading what)
{
    bool scaled = what >= SPK_READ_COORDINATE && what < SPK_READ_VARIABLE;
    return scaled ? compiled->scales[spk_variable_of_reading(what)] : 1;
}

/* Such a neuron has no phase, and its first variable stands in for one. */
static void read_cells(const struct spk_group *group, enum spk_reading what, double *values)
{
    const struct spk_compiled *compiled = group->own;
    int v = spk_variable_of_reading(what);
    for (int i = 0; i < group->count; i++)
        values[i] = v < compiled->count
                        ? group->states->values[v][group->rows[i]] / unit_of(compiled, what)
                    : what < SPK_READ_VARIABLE ? 0
                                               : NAN;
}

static void place(const struct spk_group *group, enum spk_reading what, const double *values)
{
    const struct spk_compiled *compiled = group->own;
    int v = spk_variable_of_reading(what);
    for (int i = 0; what != SPK_READ_PHASE && v < compiled->count && i < group->count; i++)
        group->states->values[v][group->rows[i]] = values[i] * unit_of(compiled, what);
}

static const struct spk_stepwise STEPWISE = {
    .examine = spk_equations_examine,
    .create = create,
    .free = spk_compiled_free,
    .start = start,
    .plan = spk_series_plan,
    .propagate = spk_series_propagate,
    .blame = spk_series_blame,
};

/* A model with the memory of its tables. */
struct owner {
    struct spk_model model;
    struct spk_description *description;
    char *name;
    struct spk_parameter parameters[SPK_MOST_DESCRIBED_PARAMETERS];
    struct spk_variable variables[SPK_MOST_VARIABLES];
    char fallbacks[SPK_MOST_DESCRIBED_PARAMETERS][32], names[SPK_MOST_VARIABLES][24];
};

struct spk_model *spk_equations_create(struct spk_description *description, const char *name)
{
    struct owner *owner = spk_alloc(1, sizeof *owner);
    owner->description = description;
    owner->model = (struct spk_model){
        .name = owner->name = spk_format("%s", name),
        .variable_count = description->variable_count,
        .parameters = owner->parameters,
        .variables = owner->variables,
        .synapse_kinds = description->synapse_count,
        .description = description,
        .velocity = velocity,
        .advance = spk_series_advance,
        .receive = receive,
        .reset = reset,
        .may_fire = may_fire,
        .read = read_cells,
        .place = place,
        .stepwise = &STEPWISE,
    };
    for (int p = 0; p < description->parameter_count; p++) {
        const struct spk_described_parameter *parameter = &description->parameters[p];
        if (!strcmp(parameter->name, "current"))
            continue;
        snprintf(owner->fallbacks[p], sizeof *owner->fallbacks, "%.17g", parameter->value);
        owner->parameters[owner->model.parameter_count++] =
            (struct spk_parameter){parameter->name, owner->fallbacks[p], -1e100, 1e100, NULL};
    }
    for (int v = 0; v < SPK_MOST_VARIABLES; v++) {
        snprintf(owner->names[v], sizeof *owner->names, "variable_%d", v);
        owner->variables[v] = (struct spk_variable){
            owner->names[v], 0,
            v < description->variable_count ? description->variables[v].name : NULL};
    }
    return &owner->model;
}

void spk_equations_free(struct spk_model *model)
{
    struct owner *owner = (struct owner *)model;
    spk_description_free(owner->description);
    free(owner->description);
    free(owner->name);
    free(owner);
}

double spk_equations_current(const struct spk_model *model)
{
    const struct spk_description *description = model->description;
    for (int p = 0; p < description->parameter_count; p++)
        if (!strcmp(description->parameters[p].name, "current"))
            return description->parameters[p].value;
    return NAN;
}

static const char *fault_of(const struct spk_network *network, int s)
{
    struct spk_equations equations;
    spk_equations_state(&equations, network, s);
    const char *cause = equations.graph.nodes[equations.refractory].number < 0
                            ? "make the refractory time negative"
                            : NULL;
    for (int v = 0; v < equations.count; v++)
        if (!(equations.scales[v] > 0 && equations.scales[v] < INFINITY))
            cause = "leave a variable without a positive [scale]";
    spk_expressions_free(&equations.graph);
    if (cause)
        return cause;
    struct spk_compiled *compiled = spk_compile(network, s, spk_kernels_available(0));
    bool finite = spk_compiled_is_finite(compiled);
    spk_compiled_free(compiled);
    return finite ? NULL : "make a number in it infinite or undefined, as a division by 0 does";
}

enum spk_status spk_equations_check(const struct spk_network *network, int s)
{
    const struct spk_population *population = &network->populations[s];
    struct spk_population alone = *population;
    struct spk_network trial = *network;
    trial.populations = &alone;
    trial.count = 1;
    trial.carried = spk_carried_names(&trial, (const char *[SPK_MOST_CARRIED]){NULL});
    alone.variables = population->model->variable_count;
    const char *cause = fault_of(&trial, 0);
    return cause
               ? spk_fail(SPK_BAD_INPUT, "the parameters that population %s gives the model %s %s",
                          population->name, population->model->name, cause)
               : SPK_OK;
}
