/* The neurons of a network with windows. Their state is that at the start of a window, and one
 * neuron at a time can be taken through its events.
 *
 * A neuron has a position: its phase, or the voltage of a leaky one. While it is refractory, its
 * position is the reset plus the time that is left, in units of `unit`. Its perturbations are those
 * of its position and of its charge, which are the units of the norm too. */
#ifndef SPK_MODELS_MEMBRANES_H
#define SPK_MODELS_MEMBRANES_H

#include "models/form.h"

struct spk_membrane {
    double voltage; /* of a rapid theta neuron, from the glue point */
    double charge;  /* what the synaptic current will still bring */
    double rest;    /* the refractory time that is left */
    double current;
};

/* Times are in s. */
struct spk_membrane_constants {
    double leak, decay; /* 1 / tau; and 1 / tau_syn, or 0 */
    double reset, refractory, unit;
    bool has_charge; /* among the variables */

    struct spk_theta_rates rates; /* with the first current */
    double speed;                 /* of the phase with the drive `norm` */
    const struct spk_voltage_kernels *kernels;
};

/* Of the position, and of the charge. */
struct spk_velocity {
    double position, charge;
};

/* No time is longer than a window. */
struct spk_membrane_model {
    /* The time to the spike of a neuron that is not refractory; infinite if it is beyond `most`. */
    double (*wait)(const struct spk_membrane_constants *constants, const struct spk_membrane *state,
                   double most);
    /* A time without a spike, and in which a refractory neuron stays so. It leaves `rest` alone. */
    struct spk_flow (*flow)(const struct spk_membrane_constants *constants,
                            struct spk_membrane *state, double time);
    /* Returns the derivative of the new position by the old. */
    double (*pulse)(const struct spk_membrane_constants *constants, struct spk_membrane *state,
                    double weight);
    struct spk_velocity (*velocity)(const struct spk_membrane_constants *constants,
                                    const struct spk_membrane *state);
    /* Whether it may fire again without input. */
    bool (*may_fire)(const struct spk_membrane_constants *constants,
                     const struct spk_membrane *state);
    double (*read)(const struct spk_membrane_constants *constants, const struct spk_membrane *state,
                   enum spk_reading what);
    void (*place)(const struct spk_membrane_constants *constants, struct spk_membrane *state,
                  enum spk_reading what, double value);
    /* Pulses that take the voltage this far make the neuron fire at once. */
    double threshold;
};

extern const struct spk_membrane_model spk_leaky_membrane, spk_theta_membrane;

/* The `own` part of the neurons. All arrays have an entry for each row, and are padded. */
struct spk_membranes {
    double *voltages, *charges, *rests, *currents;

    const struct spk_membrane_model *model;
    struct spk_membrane_constants *constants;

    /* Only for leaky neurons. The sums are ready for a window's pulses. */
    struct spk_sums *sums;
    struct spk_flow *flows; /* over a window without a spike */
    bool alike;             /* in their time constants */
    int halvings;           /* as in struct spk_responses */

    /* The states at a later time in the window, which is what is read for that time. */
    struct spk_membrane *seen;
    double seen_at;
};

static inline struct spk_membrane spk_membrane_at(const struct spk_membranes *membranes, int row)
{
    return (struct spk_membrane){membranes->voltages[row], membranes->charges[row],
                                 membranes->rests[row], membranes->currents[row]};
}

/* A refractory neuron is always doubtful. */
static inline void spk_membrane_keep(const struct spk_membranes *membranes, int row,
                                     const struct spk_membrane *state)
{
    membranes->voltages[row] = state->voltage;
    membranes->charges[row] = state->charge;
    membranes->rests[row] = state->rest;
    membranes->currents[row] = state->current;
    if (membranes->sums)
        membranes->sums[row] =
            (struct spk_sums){.rise = state->rest > 0 ? INFINITY : 0, .goal = 1 + state->current};
}

#endif
