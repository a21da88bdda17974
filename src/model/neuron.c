#include "model/neuron.h"

#include <math.h>

#include "base/exact.h"

/* a_S, the curvature of dV/dt below the point where the two parabolas meet. */
static double curvature(double rapidness)
{
    return (rapidness + 1) / (2 * rapidness);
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

double spk_neuron_pulse(const struct spk_neuron *neuron, double wait, double weight, double *slope)
{
    double angle = neuron->peak - neuron->speed * wait;
    double k = angle > 0 ? neuron->rapidness : 1;
    double before = tan(fmax(-SPK_PI / 2, fmin(SPK_PI / 2, k * angle)));
    double x = before / k + weight * neuron->gain;
    k = x > 0 ? neuron->rapidness : 1;
    double after = k * x;
    *slope = (1 + before * before) / (1 + after * after);
    return (neuron->peak - atan(after) / k) / neuron->speed;
}
