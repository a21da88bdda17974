/* The rapid theta neuron. Its state is the time at which it would fire if left alone.
 * docs/method.md has the equations; kernels/vector/theta.c is the fast form of the pulse. */
#ifndef SPK_MODEL_THETA_H
#define SPK_MODEL_THETA_H

#include "model/neuron.h"

extern const struct spk_neuron_model spk_theta_model;

struct spk_theta {
    double rapidness; /* r */
    double speed;     /* W, of the angle, in 1/s */
    double peak;      /* the angle at the spike, pi/(2r); the reset is at -pi/2 */
    double gain;      /* turns a jump in voltage into one in x */
    double period;    /* between spikes without input, in s */
};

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

#endif
