/* One neuron under noise. In all of theory/, time is in units of tau, voltage x is counted from the
 * point where the two parabolas meet, and currents from rheobase. docs/theory.md has the
 * equations. */
#ifndef SPK_THEORY_CELL_H
#define SPK_THEORY_CELL_H

#include "models/theta.h"

enum spk_noise {
    SPK_WHITE,
    SPK_SHOT,
};

enum spk_modulation {
    SPK_MODULATE_CURRENT, /* or the mean */
    SPK_MODULATE_VARIANCE,
    SPK_MODULATE_INPUT_RATE,
    SPK_MODULATE_NOTHING,
};

struct spk_cell {
    enum spk_noise noise;
    double rapidness;
    double current;    /* mu for white noise, I for shot noise */
    double variance;   /* sigma^2; for shot noise, that of its diffusion limit */
    double pulse_rate; /* rho; for white noise that of the pulses that it stands for, or NaN */
    double jump;       /* j, downwards; likewise */
};

/* A neuron in a balanced inhibitory network that fires at `rate`. Its current is still 0. */
struct spk_cell spk_cell_in_network(enum spk_noise noise, double rapidness, double indegree,
                                    double coupling, double rate);

/* a(x) */
static inline double spk_cell_curvature(const struct spk_cell *cell, double x)
{
    return spk_theta_curvature(cell->rapidness, x);
}

/* F(x) */
static inline double spk_cell_drift(const struct spk_cell *cell, double x)
{
    return spk_cell_curvature(cell, x) * x * x + cell->current;
}

/* F(x) - F(x - j), without cancellation far out. */
double spk_cell_drift_drop(const struct spk_cell *cell, double x);

/* The constant current I beside the pulses. */
double spk_cell_external_current(const struct spk_cell *cell);

/* The voltage over which the drift changes on the side of `x`, and the fastest rate at which the
 * spike starts. */
double spk_cell_length(const struct spk_cell *cell, double x);
double spk_cell_onset_rate(const struct spk_cell *cell);

/* The rapidness at which one pulse spans the whole region where spikes start. */
double spk_cell_breakdown(const struct spk_cell *cell);

#endif
