/* The rapid theta neuron above rheobase. Its state is the time at which it would fire if left
 * alone, and its perturbation is a delay of that time. */
#include "neurons/neurons.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"

static const struct spk_theta *neuron_at(const struct spk_neurons *neurons, int row)
{
    return (const struct spk_theta *)neurons->own + spk_share_population(neurons->share, row);
}

static void create(struct spk_neurons *neurons)
{
    const struct spk_network *network = neurons->share->network;
    struct spk_theta *own = neurons->own = spk_alloc((size_t)network->count, sizeof *own);
    for (int s = 0; s < network->count; s++) {
        own[s] =
            spk_theta_make(network->populations[s].rapidness, network->populations[s].tau_ms / 1000,
                           neurons->currents[spk_population_id(network, s)]);
        neurons->units[s] = own[s].period;
    }
}

static void release(struct spk_neurons *neurons)
{
    free(neurons->own);
}

static struct spk_fields state(struct spk_neurons *neurons)
{
    return (struct spk_fields){{{SPK_ROWS("times", neurons->times, neurons->share->rows)}}};
}

static void place(struct spk_neurons *neurons, int row, double now, enum spk_reading what,
                  double value)
{
    (void)what;
    neurons->times[row] = now + spk_theta_wait(neuron_at(neurons, row), value);
}

static void read_rows(const struct spk_neurons *neurons, enum spk_reading what, int population,
                      int count, const int32_t *rows, double now, double *values)
{
    const struct spk_theta *neuron = (const struct spk_theta *)neurons->own + population;
    double speed = 2 * SPK_PI / neuron->period;
    for (int i = 0; i < count; i++) {
        double wait = neurons->times[rows[i]] - now;
        values[i] = what == SPK_READ_PHASE     ? SPK_PI - speed * wait
                    : what == SPK_READ_VOLTAGE ? spk_theta_voltage(neuron, wait)
                                               : 1;
    }
}

static void fire(struct spk_neurons *neurons, int row, double now)
{
    neurons->times[row] = now + neuron_at(neurons, row)->period;
}

static int pulse(struct spk_neurons *neurons, const struct spk_pulses *pulses, double horizon,
                 int32_t *changed)
{
    struct spk_firing_times times = {neurons->own, neurons->share->populations, neurons->times};
    return neurons->kernels->theta(&times, pulses, horizon, changed);
}

static void move_origin(struct spk_neurons *neurons, double now)
{
    for (int row = 0; row < neurons->share->rows; row++)
        neurons->times[row] -= now;
}

const struct spk_neuron_model spk_time_form = {
    .create = create,
    .free = release,
    .state = state,
    .place = place,
    .read = read_rows,
    .fire = fire,
    .pulse = pulse,
    .move_origin = move_origin,
};
