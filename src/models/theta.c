#include "models/theta.h"

#include <math.h>

#include "base/exact.h"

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
    neuron.slowness = 1 / neuron.speed;
    neuron.gentleness = 1 / rapidness;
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

double spk_theta_offset(const struct spk_theta_rates *neuron, double phase)
{
    double r = neuron->rapidness, scale = sqrt(neuron->norm / neuron->bend);
    double angle = (phase + SPK_PI) * (1 + 1 / r) / 4 - SPK_PI / 2;
    if (angle <= 0)
        return -scale * spk_exact_tan(fmin(-angle, SPK_PI / 2));
    return scale / r * spk_exact_tan(fmin(r * angle, SPK_PI / 2));
}

double spk_theta_unit(const struct spk_theta_rates *neuron)
{
    return SPK_PI / 2 * (1 + 1 / neuron->rapidness) / sqrt(neuron->norm * neuron->bend);
}

struct spk_theta_rates spk_theta_rates_for(double rapidness, double tau_ms, double current)
{
    double tau = tau_ms / 1000;
    return (struct spk_theta_rates){current / tau, curvature(rapidness) / tau,
                                    (current >= SPK_LEAST_PERIODIC_CURRENT ? current : 1) / tau,
                                    rapidness};
}
