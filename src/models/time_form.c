/* The rapid theta neuron above rheobase. Its state is the time at which it would fire if left
 * alone, and its perturbation is a delay of that time. */
#include "models/form.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"

static const struct spk_theta *neuron_at(const struct spk_neurons *neurons, int row)
{
    return (const struct spk_theta *)neurons->own +
           (neurons->row_units ? row : spk_share_population(neurons->share, row));
}

static struct spk_theta make(const struct spk_neurons *neurons, int s, int neuron)
{
    const struct spk_network *network = neurons->share->network;
    return spk_theta_make(spk_neuron_parameter(network, s, neuron, SPK_THETA_RAPIDNESS),
                          spk_neuron_parameter(network, s, neuron, SPK_OWN_TAU_MS) / 1000,
                          spk_neurons_current(neurons, s, neuron));
}

static void create(struct spk_neurons *neurons)
{
    const struct spk_share *share = neurons->share;
    struct spk_theta *own = neurons->own =
        spk_alloc((size_t)(neurons->row_units ? share->rows : share->count), sizeof *own);
    for (int s = 0; s < share->count; s++) {
        const struct spk_slice *slice = &share->slices[s];
        struct spk_theta first = make(neurons, s, share->network->populations[s].first);
        neurons->units[s] = first.period;
        if (!neurons->row_units)
            own[s] = first;
        for (int i = 0; neurons->row_units && i < slice->size; i++) {
            own[slice->row + i] = make(neurons, s, slice->first + i);
            neurons->row_units[slice->row + i] = own[slice->row + i].period;
        }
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
                      int first, int count, double now, double *values)
{
    const double *times = neurons->times + first, speed = 2 * SPK_PI / neurons->units[population];
    for (int i = 0; what == SPK_READ_PHASE && i < count; i++)
        values[i] =
            SPK_PI - (neurons->row_units ? 2 * SPK_PI / neurons->row_units[first + i] : speed) *
                         (times[i] - now);
    for (int i = 0; what != SPK_READ_PHASE && i < count; i++)
        values[i] = what == SPK_READ_VOLTAGE
                        ? spk_theta_voltage(neuron_at(neurons, first + i), times[i] - now)
                        : 1;
}

static void fire(struct spk_neurons *neurons, int row, double now)
{
    neurons->times[row] = now + neuron_at(neurons, row)->period;
}

static int pulse(struct spk_neurons *neurons, const struct spk_pulses *pulses, double horizon,
                 int32_t *changed)
{
    struct spk_firing_times times = {neurons->own, neurons->share->populations, neurons->times,
                                     neurons->row_units != NULL};
    return neurons->kernels->theta(&times, pulses, horizon, changed);
}

static void move_origin(struct spk_neurons *neurons, double now)
{
    for (int row = 0; row < neurons->share->rows; row++)
        neurons->times[row] -= now;
}

const struct spk_form spk_time_form = {
    .create = create,
    .free = release,
    .state = state,
    .place = place,
    .read = read_rows,
    .fire = fire,
    .pulse = pulse,
    .move_origin = move_origin,
};
