/* Keeps the membranes of a network with windows. */
#include "models/leaky.h"
#include "models/membranes.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "models/survey.h"

static struct spk_membrane_constants constants_of(const struct spk_neurons *neurons, int s,
                                                  int neuron, double unit)
{
    const struct spk_network *network = neurons->share->network;
    double tau_ms = spk_neuron_parameter(network, s, neuron, SPK_OWN_TAU_MS);
    struct spk_membrane_constants constants = {.leak = 1000 / tau_ms, .unit = unit};
    if (network->leaky) {
        double tau_syn_ms = spk_neuron_parameter(network, s, neuron, SPK_LEAKY_TAU_SYN_MS);
        constants.decay = tau_syn_ms > 0 ? 1000 / tau_syn_ms : 0;
        constants.reset = spk_neuron_parameter(network, s, neuron, SPK_LEAKY_RESET);
        constants.refractory =
            spk_neuron_parameter(network, s, neuron, SPK_LEAKY_REFRACTORY_MS) / 1000;
        constants.has_charge = network->populations[s].variables > 1;
        return constants;
    }
    constants.reset = -SPK_FAR_VOLTAGE;
    constants.rates =
        spk_theta_rates_for(spk_neuron_parameter(network, s, neuron, SPK_THETA_RAPIDNESS), tau_ms,
                            spk_neurons_current(neurons, s, neuron));
    constants.speed = 2 * SPK_PI / spk_theta_unit(&constants.rates);
    constants.kernels = neurons->kernels->voltage;
    return constants;
}

/* What it finds is the same on every rank. */
static void prepare_sums(const struct spk_neurons *neurons, struct spk_membranes *membranes)
{
    const struct spk_network *network = neurons->share->network;
    size_t rows = (size_t)neurons->share->rows;
    membranes->sums = spk_alloc(rows + SPK_PADDING, sizeof *membranes->sums);
    membranes->flows = spk_alloc(rows + SPK_PADDING, sizeof *membranes->flows);
    for (size_t row = 0; row < rows; row++)
        membranes->flows[row] = membranes->model->flow(
            &membranes->constants[row], &(struct spk_membrane){0}, neurons->fixed_window);
    membranes->alike = !network->own[SPK_OWN_TAU_MS] && !network->own[SPK_LEAKY_TAU_SYN_MS];
    for (int s = 1; s < network->count; s++)
        membranes->alike &= network->populations[s].tau_ms == network->populations->tau_ms &&
                            network->populations[s].parameters[SPK_LEAKY_TAU_SYN_MS] ==
                                network->populations->parameters[SPK_LEAKY_TAU_SYN_MS];
    double fastest = neurons->fixed_window / spk_network_fastest(network);
    while (ldexp(fastest, -membranes->halvings) > SPK_LEAKY_RANGE)
        membranes->halvings++;
}

static void create(struct spk_neurons *neurons)
{
    const struct spk_share *share = neurons->share;
    size_t rows = (size_t)share->rows + SPK_PADDING;
    struct spk_membranes *membranes = neurons->own = spk_alloc(1, sizeof *membranes);
    *membranes = (struct spk_membranes){
        .voltages = spk_alloc(rows, sizeof(double)),
        .charges = spk_alloc(rows, sizeof(double)),
        .rests = spk_alloc(rows, sizeof(double)),
        .currents = spk_alloc(rows, sizeof(double)),
        .model = share->network->leaky ? &spk_leaky_membrane : &spk_theta_membrane,
        .constants = spk_alloc(rows, sizeof *membranes->constants),
        .seen = spk_alloc(rows, sizeof *membranes->seen),
    };
    double unit = spk_network_slowest_tau(share->network);
    for (int s = 0; s < share->count; s++) {
        const struct spk_slice *slice = &share->slices[s];
        for (int i = 0; i < slice->size; i++) {
            membranes->constants[slice->row + i] = constants_of(neurons, s, slice->first + i, unit);
            membranes->currents[slice->row + i] = spk_neurons_current(neurons, s, slice->first + i);
        }
    }
    neurons->window = neurons->fixed_window;
    if (share->network->leaky)
        prepare_sums(neurons, membranes);
}

static void release(struct spk_neurons *neurons)
{
    struct spk_membranes *membranes = neurons->own;
    free(membranes->voltages);
    free(membranes->charges);
    free(membranes->rests);
    free(membranes->currents);
    free(membranes->constants);
    free(membranes->sums);
    free(membranes->flows);
    free(membranes->seen);
    free(membranes);
}

static struct spk_fields state(struct spk_neurons *neurons)
{
    const struct spk_membranes *membranes = neurons->own;
    const struct spk_network *network = neurons->share->network;
    int rows = neurons->share->rows;
    return (struct spk_fields){{
        {SPK_ROWS("voltages", membranes->voltages, rows)},
        {SPK_ROWS("charges", membranes->charges, rows), .absent = network->later_variables == 0},
        {SPK_ROWS("refractory_times", membranes->rests, rows), .absent = !network->leaky},
        {SPK_ROWS("neuron_currents", membranes->currents, rows),
         .absent = network->steps.count == 0},
    }};
}

static void refresh(struct spk_neurons *neurons, double now)
{
    (void)now;
    struct spk_membranes *membranes = neurons->own;
    membranes->seen_at = 0;
    for (int row = 0; row < neurons->share->rows; row++) {
        struct spk_membrane membrane = spk_membrane_at(membranes, row);
        spk_membrane_keep(membranes, row, &membrane);
    }
}

static void place(struct spk_neurons *neurons, int row, double now, enum spk_reading what,
                  double value)
{
    (void)now;
    const struct spk_membranes *membranes = neurons->own;
    struct spk_membrane membrane = spk_membrane_at(membranes, row);
    membranes->model->place(&membranes->constants[row], &membrane, what, value);
    spk_membrane_keep(membranes, row, &membrane);
}

/* At a time that has not been seen, the start of the window stands in for it. */
static void read_rows(const struct spk_neurons *neurons, enum spk_reading what, int population,
                      int first, int count, double now, double *values)
{
    (void)population;
    const struct spk_membranes *membranes = neurons->own;
    for (int row = first; row < first + count; row++) {
        struct spk_membrane membrane = now > 0 && now == membranes->seen_at
                                           ? membranes->seen[row]
                                           : spk_membrane_at(membranes, row);
        *values++ = membranes->model->read(&membranes->constants[row], &membrane, what);
    }
}

static bool fires_alone(const struct spk_neurons *neurons, int row)
{
    return ((const struct spk_membranes *)neurons->own)->currents[row] > 0;
}

const struct spk_form spk_window_form = {
    .create = create,
    .free = release,
    .state = state,
    .refresh = refresh,
    .place = place,
    .read = read_rows,
    .fires_alone = fires_alone,
};
