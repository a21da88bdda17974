/* The rapid theta neuron, on the kernels of the voltage form. Its variable is the voltage from the
 * glue point, and its coordinate the phase. */
#include "base/exact.h"
#include "base/memory.h"
#include "models/form.h"

static const struct spk_variable VARIABLES[] = {{"voltages", 2 * SPK_PI, "v"}};
static const struct spk_parameter PARAMETERS[] = {{"rapidness", NULL, 1, 1e6, NULL}};

struct constants {
    struct spk_theta_rates rates; /* with the first current */
    double leak;                  /* 1 / tau */
    double speed;                 /* of the phase with the drive `norm` */
    const struct spk_voltage_kernels *kernels;
};

static void prepare(const double *parameters, const struct spk_kernels *kernels, void *constants)
{
    double tau_ms = parameters[SPK_OWN_TAU_MS];
    struct spk_theta_rates rates =
        spk_theta_rates_for(parameters[SPK_THETA_RAPIDNESS], tau_ms, parameters[SPK_OWN_CURRENT]);
    *(struct constants *)constants = (struct constants){
        rates, 1000 / tau_ms, 2 * SPK_PI / spk_theta_unit(&rates), kernels->voltage};
}

/* One neuron. */
struct cell {
    const struct constants *constants;
    struct spk_theta_rates rates; /* with its present current */
    double *voltage;
};

static inline struct cell cell_of(const struct spk_group *group, int i)
{
    const struct constants *constants = spk_constants_of(group, i);
    struct spk_theta_rates rates = constants->rates;
    rates.drive = group->states->currents[group->rows[i]] * constants->leak;
    /* The kernels know a neuron whose phase moves evenly by this. */
    if (fabs(rates.drive - rates.norm) <= 0x1p-50 * rates.norm)
        rates.drive = rates.norm;
    return (struct cell){constants, rates, group->states->values[0] + group->rows[i]};
}

static void velocity(const struct spk_group *group, double *velocities)
{
    for (int i = 0; i < group->count; i++) {
        struct cell cell = cell_of(group, i);
        velocities[i] = cell.constants->speed * spk_theta_relative_speed(cell.rates, *cell.voltage);
    }
}

static void crossing(const struct spk_group *group, const double *most, double *waits)
{
    for (int i = 0; i < group->count; i++) {
        struct cell cell = cell_of(group, i);
        double time = cell.constants->kernels->wait(&cell.rates, *cell.voltage, most[i]);
        waits[i] = time <= most[i] ? time : INFINITY;
    }
}

static void advance(const struct spk_group *group, const double *times, double *propagators)
{
    for (int i = 0; i < group->count; i++) {
        struct cell cell = cell_of(group, i);
        double unwanted;
        *cell.voltage = cell.constants->kernels->glide(&cell.rates, *cell.voltage, times[i],
                                                       propagators ? propagators + i : &unwanted);
    }
}

static void receive(const struct spk_group *group, const double *weights, const int *kinds,
                    double *slopes, bool *kicked)
{
    (void)kinds;
    for (int i = 0; i < group->count; i++) {
        struct cell cell = cell_of(group, i);
        double before = spk_theta_curve(cell.rates, *cell.voltage) + cell.rates.norm;
        *cell.voltage += weights[i];
        slopes[i] = before / (spk_theta_curve(cell.rates, *cell.voltage) + cell.rates.norm);
        kicked[i] = false;
    }
}

static void reset(const struct spk_group *group, double *normals, double *slopes)
{
    for (int i = 0; i < group->count; i++) {
        group->states->values[0][group->rows[i]] = -SPK_FAR_VOLTAGE;
        normals[i] = 1;
        slopes[i] = 0;
    }
}

static bool may_fire(const struct spk_group *group)
{
    for (int i = 0; i < group->count; i++) {
        struct cell cell = cell_of(group, i);
        if (cell.rates.drive > 0 ||
            (*cell.voltage > 0 &&
             spk_theta_curve(cell.rates, *cell.voltage) + cell.rates.drive > 0))
            return true;
    }
    return false;
}

static void read_cells(const struct spk_group *group, enum spk_reading what, double *values)
{
    for (int i = 0; i < group->count; i++) {
        struct cell cell = cell_of(group, i);
        cell.rates.drive = cell.rates.norm;
        values[i] =
            what == SPK_READ_VOLTAGE
                ? *cell.voltage + spk_theta_glue_point(cell.rates.rapidness)
                : SPK_PI - cell.constants->speed *
                               cell.constants->kernels->wait(&cell.rates, *cell.voltage, INFINITY);
    }
}

static void place(const struct spk_group *group, enum spk_reading what, const double *values)
{
    for (int i = 0; i < group->count; i++) {
        const struct spk_theta_rates *rates =
            &((const struct constants *)spk_constants_of(group, i))->rates;
        group->states->values[0][group->rows[i]] =
            what == SPK_READ_VOLTAGE
                ? values[i] - spk_theta_glue_point(rates->rapidness)
                : spk_theta_offset(rates, fmax(-SPK_PI, fmin(values[i], SPK_PI)));
    }
}

/* The time form is the faster one, where it applies. */
static const struct spk_form *form(const struct spk_neurons *neurons)
{
    const struct spk_network *network = neurons->share->network;
    bool by_times = network->form == SPK_FORM_AUTO && !spk_network_is_driven(network);
    bool alike = spk_network_has_like_neurons(network);
    for (int s = 0; s < network->count; s++)
        for (int i = 0; by_times && i < (alike ? 1 : network->populations[s].size); i++)
            by_times = spk_neurons_current(neurons, s, network->populations[s].first + i) >=
                       SPK_LEAST_PERIODIC_CURRENT;
    return by_times ? &spk_time_form : &spk_voltage_form;
}

const struct spk_model spk_rapid_theta = {
    .name = "rapid-theta",
    .parameter_count = SPK_COUNT(PARAMETERS),
    .variable_count = SPK_COUNT(VARIABLES),
    .parameters = PARAMETERS,
    .variables = VARIABLES,
    .synapse_kinds = 1,
    .constants_size = sizeof(struct constants),
    .prepare = prepare,
    .velocity = velocity,
    .crossing = crossing,
    .advance = advance,
    .receive = receive,
    .reset = reset,
    .may_fire = may_fire,
    .read = read_cells,
    .place = place,
    .form = form,
};
