/* The closed forms of the rapid theta neuron. docs/method.md has the equations. */
#ifndef SPK_MODELS_THETA_H
#define SPK_MODELS_THETA_H

#include "kernels/theta.h"

/* The place of its parameter. */
#define SPK_THETA_RAPIDNESS SPK_COMMON_PARAMETERS

/* A smaller current has the phase of a current of 1, as one at or below rheobase does. */
#define SPK_LEAST_PERIODIC_CURRENT 1e-12

/* The curvature of dV/dt at the voltage u, counted from the point where the two parabolas meet. */
static inline double spk_theta_curvature(double rapidness, double u)
{
    return u > 0 ? rapidness * (rapidness + 1) / 2 : (rapidness + 1) / (2 * rapidness);
}

/* That point, on the scale that has rest at -1/2 and threshold at 1/2; and the rheobase. */
double spk_theta_glue_point(double rapidness);
double spk_theta_rheobase(double rapidness);

/* tau in s; the current is counted above rheobase and is positive. */
struct spk_theta spk_theta_make(double rapidness, double tau, double current);

/* The current at which a neuron without input fires at `rate`. */
double spk_theta_current_for(double rapidness, double tau, double rate);

/* Between the paper's phase in [-pi, pi) and the time left until the spike. */
double spk_theta_wait(const struct spk_theta *neuron, double phase);
double spk_theta_phase(const struct spk_theta *neuron, double wait);

/* The voltage, on the same scale, at a time before the spike. On libm. */
double spk_theta_voltage(const struct spk_theta *neuron, double wait);

/* The plain pulse, on libm: the time left after a jump in voltage of `weight`. *slope is its
 * derivative by the time left before. Runs never use it, since libm differs between machines. */
double spk_theta_pulse(const struct spk_theta *neuron, double wait, double weight, double *slope);

/* The same for a phase, counted from the glue point, and with the same bits everywhere. */
double spk_theta_offset(const struct spk_theta_rates *neuron, double phase);

struct spk_theta_rates spk_theta_rates_for(double rapidness, double tau_ms, double current);

/* The period that it would have with the drive `norm`. */
double spk_theta_unit(const struct spk_theta_rates *neuron);

#endif
