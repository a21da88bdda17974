/* A model in one file: a leaky neuron with an adaptation current a, and an inhibitory current s.
 *
 *     tau dV/dt = 1 + I - V - a - s,   tau_a da/dt = -a,   tau_s ds/dt = -s
 *
 * A spike at V = 1 sets V to 0 and raises a. Excitatory pulses go to V, inhibitory ones to s. */
#include "conformance.h"

#include "base/exact.h"

enum {
    VOLTAGE,
    ADAPTATION,
    INHIBITION,
    D
};

enum {
    TAU_ADAPTATION_MS = SPK_COMMON_PARAMETERS,
    INCREMENT,
    TAU_SYN_MS,
    REFRACTORY_MS
};

static const struct spk_variable VARIABLES[] = {
    {"voltages", 0, "v"}, {"adaptations", 0, "w"}, {"inhibitions", 0, "q"}};
static const struct spk_parameter PARAMETERS[] = {{"tau_adaptation_ms", "50", 30, 1e4, NULL},
                                                  {"increment", "0.1", 0, 10, NULL},
                                                  {"tau_syn_ms", "3", 0.1, 5, NULL},
                                                  {"refractory_ms", "0", 0, 100, NULL}};

struct constants {
    double rates[D], increment, refractory;
};

static void prepare(const double *parameters, const struct spk_kernels *kernels, void *constants)
{
    (void)kernels;
    *(struct constants *)constants =
        (struct constants){{1000 / parameters[SPK_OWN_TAU_MS], 1000 / parameters[TAU_ADAPTATION_MS],
                            1000 / parameters[TAU_SYN_MS]},
                           parameters[INCREMENT],
                           parameters[REFRACTORY_MS] / 1000};
}

static bool can_be_kicked(const double *parameters)
{
    (void)parameters;
    return true;
}

static double fastest(const double *parameters)
{
    return parameters[TAU_SYN_MS] / 1000;
}

static double *at(const struct spk_group *group, int i, int v)
{
    return &group->states->values[v][group->rows[i]];
}

static double goal_of(const struct spk_group *group, int i)
{
    return 1 + group->states->currents[group->rows[i]];
}

static const double *rates_of(const struct spk_group *group, int i)
{
    return ((const struct constants *)spk_constants_of(group, i))->rates;
}

static void velocity(const struct spk_group *group, double *velocities)
{
    for (int i = 0; i < group->count; i++, velocities += D) {
        velocities[VOLTAGE] = goal_of(group, i) * rates_of(group, i)[VOLTAGE];
        for (int v = 0; v < D; v++)
            velocities[VOLTAGE] -= *at(group, i, v) * rates_of(group, i)[VOLTAGE];
        for (int v = ADAPTATION; v < D; v++)
            velocities[v] = -*at(group, i, v) * rates_of(group, i)[v];
    }
}

/* Fills in the propagator too. */
static double voltage_after(const struct spk_group *group, int i, double time, double *matrix)
{
    const double *rates = rates_of(group, i);
    memset(matrix, 0, sizeof(double[D][D]));
    for (int v = 0; v < D; v++)
        matrix[v * D + v] = exp(-rates[v] * time);
    double voltage = goal_of(group, i) + (*at(group, i, VOLTAGE) - goal_of(group, i)) * matrix[0];
    for (int v = ADAPTATION; v < D; v++) {
        matrix[v] = rates[0] / (rates[0] - rates[v]) * (matrix[0] - matrix[v * D + v]);
        voltage += matrix[v] * *at(group, i, v);
    }
    return voltage;
}

/* The currents only fade, so a voltage that has begun to rise goes on rising. */
static void crossing(const struct spk_group *group, const double *most, double *waits)
{
    double matrix[D * D];
    for (int i = 0; i < group->count; i++) {
        double low = 0;
        waits[i] = voltage_after(group, i, most[i], matrix) > 1 ? most[i] : INFINITY;
        for (int n = 0; n < 60 && isfinite(waits[i]); n++) {
            double middle = (low + waits[i]) / 2;
            *(voltage_after(group, i, middle, matrix) > 1 ? &waits[i] : &low) = middle;
        }
    }
}

static void advance(const struct spk_group *group, const double *times, double *propagators)
{
    for (int i = 0; i < group->count; i++) {
        double spare[D * D], *matrix = propagators ? propagators + i * D * D : spare;
        double voltage = voltage_after(group, i, times[i], matrix);
        if (group->states->rests[group->rows[i]] == 0)
            *at(group, i, VOLTAGE) = voltage;
        for (int v = ADAPTATION; v < D; v++)
            *at(group, i, v) *= matrix[v * D + v];
    }
}

static void receive(const struct spk_group *group, const double *weights, const int *kinds,
                    double *slopes, bool *kicked)
{
    for (int i = 0; i < group->count; i++) {
        if (kinds[i] == 1)
            *at(group, i, INHIBITION) -= weights[i];
        else if (group->states->rests[group->rows[i]] == 0)
            *at(group, i, VOLTAGE) += weights[i];
        kicked[i] = *at(group, i, VOLTAGE) >= 1;
        for (int k = 0; k < D * D; k++)
            *slopes++ = k / D == k % D;
    }
}

static void reset(const struct spk_group *group, double *normals, double *slopes)
{
    for (int i = 0; i < group->count; i++) {
        const struct constants *constants = spk_constants_of(group, i);
        *at(group, i, VOLTAGE) = 0;
        *at(group, i, ADAPTATION) += constants->increment;
        group->states->rests[group->rows[i]] = constants->refractory;
        for (int v = 0; v < D; v++)
            *normals++ = v == VOLTAGE;
        for (int k = 0; k < D * D; k++)
            *slopes++ = k > 0 && k / D == k % D;
    }
}

static bool may_fire(const struct spk_group *group)
{
    for (int i = 0; i < group->count; i++)
        if (goal_of(group, i) > 1)
            return true;
    return false;
}

static int variable_of(enum spk_reading what)
{
    return what >= SPK_READ_COORDINATE ? (int)what - SPK_READ_COORDINATE : VOLTAGE;
}

static void read_cells(const struct spk_group *group, enum spk_reading what, double *values)
{
    for (int i = 0; i < group->count; i++) {
        double value = *at(group, i, variable_of(what));
        values[i] = what == SPK_READ_PHASE ? SPK_PI * (2 * value - 1) : value;
    }
}

static void place(const struct spk_group *group, enum spk_reading what, const double *values)
{
    for (int i = 0; i < group->count; i++)
        *at(group, i, variable_of(what)) =
            what == SPK_READ_PHASE ? (values[i] / SPK_PI + 1) / 2 : values[i];
}

static const struct spk_model ADAPTING = {
    .name = "adapting",
    .parameter_count = SPK_COUNT(PARAMETERS),
    .variable_count = D,
    .parameters = PARAMETERS,
    .variables = VARIABLES,
    .synapse_kinds = 2,
    .constants_size = sizeof(struct constants),
    .prepare = prepare,
    .can_be_kicked = can_be_kicked,
    .fastest = fastest,
    .velocity = velocity,
    .crossing = crossing,
    .advance = advance,
    .receive = receive,
    .reset = reset,
    .may_fire = may_fire,
    .read = read_cells,
    .place = place,
};

static void equip(struct spk_population *population, int trial)
{
    population->model = &ADAPTING;
    population->parameters[TAU_ADAPTATION_MS] = uniform(30, 100);
    population->parameters[INCREMENT] = uniform(0.05, 0.2);
    population->parameters[TAU_SYN_MS] = uniform(1, 5);
    population->parameters[REFRACTORY_MS] = trial % 4 < 2 ? 0 : uniform(0.5, 2);
}

static struct subject adapting = {.equip = equip};

TESTS(CONFORMANCE(&adapting))
