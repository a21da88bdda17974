#include "model/neuron.h"

#include <math.h>

#include "base/exact.h"

/* a_S */
static double curvature(double rapidness)
{
    return spk_neuron_curvature(rapidness, 0);
}

double spk_neuron_glue_point(double rapidness)
{
    return (rapidness - 1) / (2 * (rapidness + 1));
}

double spk_neuron_rheobase(double rapidness)
{
    return rapidness / (2 * (rapidness + 1));
}

struct spk_neuron spk_neuron_make(double rapidness, double tau, double current)
{
    struct spk_neuron neuron = {
        .rapidness = rapidness,
        .speed = sqrt(current * curvature(rapidness)) / tau,
        .peak = SPK_PI / 2 / rapidness,
        .gain = sqrt(curvature(rapidness) / current),
    };
    neuron.period = (neuron.peak + SPK_PI / 2) / neuron.speed;
    return neuron;
}

double spk_neuron_current_for(double rapidness, double tau, double rate)
{
    double root = SPK_PI * rate * tau;
    return root * root * curvature(rapidness);
}

double spk_neuron_wait(const struct spk_neuron *neuron, double phase)
{
    return neuron->period * ((SPK_PI - phase) / (2 * SPK_PI));
}

double spk_neuron_phase(const struct spk_neuron *neuron, double wait)
{
    return SPK_PI - 2 * SPK_PI * wait / neuron->period;
}

/* The tangent of the angle at a time before the spike. *k is 1 below the glue point, else r. */
static double tangent_at(const struct spk_neuron *neuron, double wait, double *k)
{
    double angle = neuron->peak - neuron->speed * wait;
    *k = angle > 0 ? neuron->rapidness : 1;
    return tan(fmax(-SPK_PI / 2, fmin(SPK_PI / 2, *k * angle)));
}

double spk_neuron_voltage(const struct spk_neuron *neuron, double wait)
{
    double k, tangent = tangent_at(neuron, wait, &k);
    return spk_neuron_glue_point(neuron->rapidness) + tangent / k / neuron->gain;
}

double spk_neuron_pulse(const struct spk_neuron *neuron, double wait, double weight, double *slope)
{
    double k, before = tangent_at(neuron, wait, &k);
    double x = before / k + weight * neuron->gain;
    k = x > 0 ? neuron->rapidness : 1;
    double after = k * x;
    *slope = (1 + before * before) / (1 + after * after);
    return (neuron->peak - atan(after) / k) / neuron->speed;
}
