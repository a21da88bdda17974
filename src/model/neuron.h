/* What a neuron model provides. Nothing outside its own file and its kernel knows its equations. */
#ifndef SPK_MODEL_NEURON_H
#define SPK_MODEL_NEURON_H

#include <stddef.h>

struct spk_population;

/* The state of a rank's neurons. Times count from the trajectory's origin. */
struct spk_neuron_state {
    double *times;     /* [rows] of the next threshold crossing, if no pulse comes */
    double *variables; /* [rows][the model's variables] whatever else it needs */
};

/* What a pulse does to a perturbation: target = slope * target + coupling * source. */
struct spk_pulse_effect {
    double slope, coupling;
};

/* The places in spk_kernels.pulse. */
enum spk_pulse_kernel {
    SPK_NO_KERNEL = -1,
    SPK_THETA_KERNEL,
    SPK_PULSE_KERNEL_COUNT,
};

enum {
    SPK_MOST_VARIABLES = 4
};

/* Writes a value for each of `count` rows from `first` on, as they are at the time `now`. */
typedef void spk_neuron_reader(const void *self, struct spk_neuron_state state, int first,
                               int count, double now, double *values);

/* `self` holds the constants of one population. */
struct spk_neuron_model {
    size_t size; /* of those constants */
    int variables;
    const char *variable_names[SPK_MOST_VARIABLES];

    /* Parameters. The current is counted above rheobase. */
    void (*prepare)(void *self, const struct spk_population *population, double current);
    /* The current at which a neuron without input fires at the population's wanted rate. */
    double (*current_for)(const struct spk_population *population);
    /* The time between two spikes without input, in s. */
    double (*period)(const void *self);

    /* Flow and crossing. Each leaves the next crossing in state.times: from a phase in [-pi, pi) at
     * time 0, after a spike, and when the time `now` becomes the new origin. */
    void (*place)(const void *self, struct spk_neuron_state state, int row, double phase);
    void (*fire)(const void *self, struct spk_neuron_state state, int row, double now);
    void (*move_origin)(const void *self, struct spk_neuron_state state, int first, int count,
                        double now);

    /* The plain pulse, and its fast form. A kernel's couplings are 1 - slope. */
    struct spk_pulse_effect (*pulse)(const void *self, struct spk_neuron_state state, int row,
                                     double now, double weight);
    enum spk_pulse_kernel kernel;

    /* The norm: a perturbation of this size, in the units that pulses act on, has the length 2 pi.
     */
    double (*unit)(const void *self);

    spk_neuron_reader *phases, *voltages;
};

#endif
