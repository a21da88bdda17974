#include "model/theta.h"

#include <math.h>

#include "base/exact.h"
#include "model/network.h"

/* a_S */
static double curvature(double rapidness)
{
    return spk_theta_curvature(rapidness, 0);
}

double spk_theta_glue_point(double rapidness)
{
    return (rapidness - 1) / (2 * (rapidness + 1));
}

double spk_theta_rheobase(double rapidness)
{
    return rapidness / (2 * (rapidness + 1));
}

struct spk_theta spk_theta_make(double rapidness, double tau, double current)
{
    struct spk_theta neuron = {
        .rapidness = rapidness,
        .speed = sqrt(current * curvature(rapidness)) / tau,
        .peak = SPK_PI / 2 / rapidness,
        .gain = sqrt(curvature(rapidness) / current),
    };
    neuron.period = (neuron.peak + SPK_PI / 2) / neuron.speed;
    return neuron;
}

double spk_theta_current_for(double rapidness, double tau, double rate)
{
    double root = SPK_PI * rate * tau;
    return root * root * curvature(rapidness);
}

double spk_theta_wait(const struct spk_theta *neuron, double phase)
{
    return neuron->period * ((SPK_PI - phase) / (2 * SPK_PI));
}

double spk_theta_phase(const struct spk_theta *neuron, double wait)
{
    return SPK_PI - 2 * SPK_PI * wait / neuron->period;
}

/* The tangent of the angle at a time before the spike. *k is 1 below the glue point, else r. */
static double tangent_at(const struct spk_theta *neuron, double wait, double *k)
{
    double angle = neuron->peak - neuron->speed * wait;
    *k = angle > 0 ? neuron->rapidness : 1;
    return tan(fmax(-SPK_PI / 2, fmin(SPK_PI / 2, *k * angle)));
}

double spk_theta_voltage(const struct spk_theta *neuron, double wait)
{
    double k, tangent = tangent_at(neuron, wait, &k);
    return spk_theta_glue_point(neuron->rapidness) + tangent / k / neuron->gain;
}

double spk_theta_pulse(const struct spk_theta *neuron, double wait, double weight, double *slope)
{
    double k, before = tangent_at(neuron, wait, &k);
    double x = before / k + weight * neuron->gain;
    k = x > 0 ? neuron->rapidness : 1;
    double after = k * x;
    *slope = (1 + before * before) / (1 + after * after);
    return (neuron->peak - atan(after) / k) / neuron->speed;
}

static void prepare(void *self, const struct spk_population *population, double current)
{
    *(struct spk_theta *)self =
        spk_theta_make(population->rapidness, population->tau_ms / 1000, current);
}

static double current_for(const struct spk_population *population)
{
    return spk_theta_current_for(population->rapidness, population->tau_ms / 1000,
                                 population->rate_hz);
}

static double period(const void *self)
{
    return ((const struct spk_theta *)self)->period;
}

static void place(const void *self, struct spk_neuron_state state, int row, double phase)
{
    state.times[row] = spk_theta_wait(self, phase);
}

static void fire(const void *self, struct spk_neuron_state state, int row, double now)
{
    state.times[row] = now + period(self);
}

static void move_origin(const void *self, struct spk_neuron_state state, int first, int count,
                        double now)
{
    (void)self;
    for (int row = first; row < first + count; row++)
        state.times[row] -= now;
}

static struct spk_pulse_effect pulse(const void *self, struct spk_neuron_state state, int row,
                                     double now, double weight)
{
    double slope;
    state.times[row] = now + spk_theta_pulse(self, state.times[row] - now, weight, &slope);
    return (struct spk_pulse_effect){slope, 1 - slope};
}

static void phases(const void *self, struct spk_neuron_state state, int first, int count,
                   double now, double *values)
{
    double speed = 2 * SPK_PI / period(self);
    for (int i = 0; i < count; i++)
        values[i] = SPK_PI - speed * (state.times[first + i] - now);
}

static void voltages(const void *self, struct spk_neuron_state state, int first, int count,
                     double now, double *values)
{
    for (int i = 0; i < count; i++)
        values[i] = spk_theta_voltage(self, state.times[first + i] - now);
}

/* Pulses act on perturbations of the firing time, and the norm is that of the phase. */
const struct spk_neuron_model spk_theta_model = {
    .size = sizeof(struct spk_theta),
    .prepare = prepare,
    .current_for = current_for,
    .period = period,
    .place = place,
    .fire = fire,
    .move_origin = move_origin,
    .pulse = pulse,
    .kernel = SPK_THETA_KERNEL,
    .unit = period,
    .phases = phases,
    .voltages = voltages,
};
