/* A rank's neurons, and the forms in which the spike engine holds them. A form keeps each neuron's
 * next firing time, so it needs a model with one variable and a closed solution. Times count from
 * the trajectory's origin.
 *
 * Each neuron has one perturbation, in units that its form chooses. */
#ifndef SPK_MODELS_FORM_H
#define SPK_MODELS_FORM_H

#include "base/quantiles.h"
#include "base/state.h"
#include "kernels/kernels.h"
#include "models/model.h"
#include "models/theta.h"
#include "network/share.h"

struct spk_neurons {
    const struct spk_form *form;
    const struct spk_share *share;
    const struct spk_kernels *kernels;
    double *currents;             /* [populations of the intact network] */
    double *times;                /* [rows] of the next threshold crossing, if no pulse comes */
    struct spk_quantiles *normal; /* for drive.current_sd */

    /* The form's `create` sets the rest, where the defaults do not hold. */
    void *own;
    /* The norm: a perturbation of this size has the length 2 pi. It is the time between spikes, or
     * near that. */
    double *units;     /* [populations] */
    double *row_units; /* [rows] in their place; allocated where neurons are unlike, else NULL */
    bool coupled;      /* pulses write couplings, which else are 1 - slope; false */
    /* The origin moves up at this interval, a power of two. Infinite: it moves with the spikes. */
    double window;
    /* A row whose time is infinite does not fire before this; infinite. */
    double known;
    /* [rows] NULL, unless perturbations also change between the pulses of spikes. Such changes are
     * gathered here, and a perturbation is its tangent row times its factor. */
    double *factors;
};

/* Enough to take back a pulse. */
struct spk_neuron_memory {
    double values[3];
};

/* The operations that return a number list as many rows in `changed`, which must hold all those
 * that now fire before the horizon. */
struct spk_form {
    void (*create)(struct spk_neurons *neurons);
    void (*free)(struct spk_neurons *neurons);
    struct spk_fields (*state)(struct spk_neurons *neurons);
    /* After the state was loaded, or neurons were placed. May be NULL. */
    void (*refresh)(struct spk_neurons *neurons, double now);

    /* Gives a neuron a phase in [-pi, pi], or a voltage. */
    void (*place)(struct spk_neurons *neurons, int row, double now, enum spk_reading what,
                  double value);
    /* Reads rows of one population. */
    void (*read)(const struct spk_neurons *neurons, enum spk_reading what, int population,
                 int first, int count, double now, double *values);

    void (*fire)(struct spk_neurons *neurons, int row, double now);
    int (*pulse)(struct spk_neurons *neurons, const struct spk_pulses *pulses, double horizon,
                 int32_t *changed);
    /* Makes `now` the time 0. */
    void (*move_origin)(struct spk_neurons *neurons, double now);

    /* The rest only for a form with a window. This raises `known`. */
    int (*look_ahead)(struct spk_neurons *neurons, int32_t *changed);
    /* From a row's perturbation to the delay of its coming spike. `fire` applies it too. */
    double (*gain)(const struct spk_neurons *neurons, int row);
    bool (*fires_alone)(const struct spk_neurons *neurons, int row);
    /* A step of the current, for one neuron or for this rank's part of a population. */
    int (*step)(struct spk_neurons *neurons, const struct spk_stimulus *step, double now,
                int32_t *changed);
    struct spk_neuron_memory (*remember)(const struct spk_neurons *neurons, int row);
    void (*recall)(struct spk_neurons *neurons, int row, const struct spk_neuron_memory *memory);
};

/* The rapid theta neuron in its two forms. The first needs currents above rheobase, no outside
 * input, and a start from phases. */
extern const struct spk_form spk_time_form, spk_voltage_form;

/* The share must outlive them. They have no form until they are set up. */
void spk_neurons_create(struct spk_neurons *neurons, const struct spk_share *share,
                        const struct spk_kernels *kernels);
void spk_neurons_free(struct spk_neurons *neurons);

/* For the currents that they hold. Their state is then undefined. */
void spk_neurons_set_up(struct spk_neurons *neurons);

/* The first current of a neuron of the population s, on any rank; and what drive.current_sd adds to
 * it. */
double spk_neurons_current(const struct spk_neurons *neurons, int s, int neuron);
double spk_neurons_scatter(const struct spk_neurons *neurons, int s, int neuron);

/* Reads rows of any populations. */
void spk_neurons_read(const struct spk_neurons *neurons, enum spk_reading what, int first,
                      int count, double now, double *values);

#endif
