/* A network as the user describes it: populations, either random projections or edges, and what
 * comes from outside. */
#ifndef SPK_NETWORK_NETWORK_H
#define SPK_NETWORK_NETWORK_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/text.h"
#include "network/delays.h"
#include "network/motifs.h"
#include "network/signals.h"

enum {
    SPK_MAX_NEURONS = 1000000000,
    SPK_MAX_POPULATIONS = 1024,
    SPK_LONGEST_NAME = 64, /* in bytes */
};

/* The places of a neuron's parameters, each of which it may have of its own in place of its
 * population's value. Those of every model come first, then those in the table of its model. */
enum spk_own {
    SPK_OWN_TAU_MS,
    SPK_OWN_CURRENT,
    SPK_OWN_POISSON_HZ,
    SPK_OWN_POISSON_WEIGHT,
    SPK_OWN_NOISE_SD,
    SPK_COMMON_PARAMETERS,
    SPK_MOST_PARAMETERS = SPK_COMMON_PARAMETERS + 64,
};

/* What the survey finds in the equations of a model file. It is all 0 for other models. */
struct spk_character {
    double fastest; /* time constant, in s */
    int clock;      /* the row that holds the end of the refractory time; see models/model.h */
    /* A bit for each kind of synapse: it moves the threshold's two sides against each other; and,
     * for a positive weight and for a negative one, it can take the neuron over. */
    uint32_t touching, kicking[2];
    uint32_t adding;   /* the same for those whose jump has the derivative 1 */
    bool deaf;         /* no pulse changes it in its refractory time */
    bool forgets;      /* the reset takes a direction to 0, so a kick erases it */
    bool erases;       /* it does so even without a kick */
    bool follows_time; /* the equations have the time or noise in them */
};

/* Neurons count from 0, population after population. */
struct spk_population {
    char *name;
    const struct spk_model *model;
    int first, size;
    union {
        struct {
            double tau_ms;
            double current; /* as given; NaN if not */
            double poisson_hz, poisson_weight;
            double noise_sd;
        };
        double parameters[SPK_MOST_PARAMETERS];
    };
    double current_sd;
    double rate_hz;       /* wanted; NaN if not given */
    double current_group; /* those with the same positive number are calibrated as one */
    /* How many populations, and neurons, before it were silenced. */
    int silenced_populations, silenced_neurons;
    /* The most that any of its neurons has. Each gets as many rows in the tangent vectors; in one
     * with fewer variables the last rows stay 0. */
    int variables;
    /* The kind of synapse that outside pulses take. Here and below, a kind counts from 1 among
     * those of the target's model; 0 leaves the choice to the model. */
    int outside_synapse;
    struct spk_character character;
};

struct spk_edge {
    int32_t source, target;
    double weight, delay_ms;
    uint8_t synapse;
};

enum spk_graph_rule {
    SPK_RULE_PAIRWISE,
    SPK_RULE_MULTIPLE,
    SPK_RULE_FIXED_INDEGREE,
};

enum spk_distribution {
    SPK_NORMAL,
    SPK_LOGNORMAL,
};

/* How the state of a rapid theta neuron is held. */
enum spk_form_choice {
    SPK_FORM_AUTO, /* as its firing time where that is possible */
    SPK_FORM_VOLTAGE,
};

/* The clock starts from 0 in each. Tables act only in the last, unless they repeat. */
enum spk_epoch {
    SPK_EPOCH_WARMUP,
    SPK_EPOCH_BASIS_WARMUP,
    SPK_EPOCH_MEASUREMENT,
};

/* A pulse from outside, or a step of the current. */
struct spk_stimulus {
    double time;        /* in s, from the start of the measurement */
    int32_t neuron;     /* -1 for all of the population */
    int32_t population; /* only then */
    double value;       /* the weight, or the current */
};

/* In the order of time. */
struct spk_stimuli {
    struct spk_stimulus *items;
    size_t count;
};

struct spk_network {
    int neurons;
    int count;
    struct spk_population *populations;

    /* A random graph: matrices at [target * count + source]. NULL if there are edges instead. */
    double *probability, *weight;
    double *delay_ms; /* NULL without delays */
    uint8_t *synapse; /* NULL where the models choose */
    uint64_t seed;
    enum spk_graph_rule rule;
    enum spk_form_choice form;
    double weight_sd; /* relative to the mean */
    enum spk_distribution weight_distribution;
    struct spk_motifs motifs;

    /* Sorted by source, target and delay. A pair has at most one without a delay, unless the
     * network is stepwise. */
    struct spk_edge *edges;
    size_t edge_count;

    struct spk_delays delays; /* shared with the intact network */

    /* What spk_network_survey finds. */
    int later_variables; /* of all neurons, apart from the first of each */
    int depth;           /* the most variables that a neuron has */
    bool erasing;        /* a perturbation can be erased */
    bool irreversible;   /* for another reason, its Jacobian has no inverse of the same form */
    bool weightless;     /* a synapse can act even with the weight 0 */
    bool noisy;          /* some neurons have drive.noise_sd */
    bool formless;       /* its neurons have no common form for the spike engine */
    bool stepwise;       /* some neurons come from a model file, or are sources */
    int carried;         /* numbers that a spike carries besides its time */
    int sources;         /* neurons that fire at given times, and have no variables */

    /* For model files. The two warm-ups are NaN unless they are given as model time. */
    double tolerance, noise_step_ms;
    double warmups_s[2];

    uint64_t drive_seed;
    struct spk_stimuli pulses, steps;
    struct spk_stimuli spikes; /* of sources; in the order of their neurons, and then of time */
    struct spk_signals signals;
    double period; /* in s, with which all those tables repeat, in every epoch; or 0 */

    /* The network before any population was silenced; NULL if none was. A neuron's number there is
     * its id. Ids key the random numbers, and index the arrays below, which the two share. */
    struct spk_network *intact;
    double *own[SPK_MOST_PARAMETERS]; /* each may be NULL; NaN where a neuron has no value */
    char **names;                     /* may be NULL; one block holds the pointers and the text */
};

void spk_network_free(struct spk_network *network);

/* Takes out the marked populations, which are not all, with their synapses and their input. */
void spk_network_silence(struct spk_network *network, const bool *silenced);

static inline const struct spk_network *spk_network_intact(const struct spk_network *network)
{
    return network->intact ? network->intact : network;
}

static inline bool spk_network_is_random(const struct spk_network *network)
{
    return network->probability != NULL;
}

/* Whether signals or noise are added to any current. */
static inline bool spk_network_is_modulated(const struct spk_network *network)
{
    return network->noisy || network->signals.rows > 0;
}

/* Whether it is followed window by window, and not from spike to spike. */
static inline bool spk_network_has_windows(const struct spk_network *network)
{
    return network->formless || network->delays.count > 0 || network->period > 0 ||
           spk_network_is_modulated(network);
}

/* The tangent rows of a spike in flight. */
static inline int spk_network_spike_rows(const struct spk_network *network)
{
    return 1 + network->carried;
}

/* The number of Lyapunov exponents. Spikes in flight do not count. */
static inline int spk_network_variables(const struct spk_network *network)
{
    return network->neurons + network->later_variables;
}

/* The same with the rows that stay 0. */
int spk_network_rows(const struct spk_network *network);

/* The least value that a neuron has. */
double spk_network_least(const struct spk_network *network, int parameter);

int spk_network_population_of(const struct spk_network *network, int neuron);

/* The place of a population in the intact network. Arrays of currents go by it. */
static inline int spk_population_id(const struct spk_network *network, int s)
{
    return s + network->populations[s].silenced_populations;
}

int spk_neuron_id(const struct spk_network *network, int neuron);
/* The neuron that has an id; -1 if it was silenced. */
int spk_neuron_with_id(const struct spk_network *network, int id);

/* Its name, or else its id, which is written into `spare`. */
const char *spk_neuron_name(const struct spk_network *network, int neuron, struct spk_word *spare);

/* The value that a neuron of population s has of its own, or else `otherwise`. */
static inline double spk_neuron_own(const struct spk_network *network, int s, int neuron,
                                    int parameter, double otherwise)
{
    const double *own = network->own[parameter];
    double value = own ? own[neuron + network->populations[s].silenced_neurons] : NAN;
    return isnan(value) ? otherwise : value;
}

static inline double spk_neuron_parameter(const struct spk_network *network, int s, int neuron,
                                          int parameter)
{
    return spk_neuron_own(network, s, neuron, parameter,
                          network->populations[s].parameters[parameter]);
}

/* All of them, in their places. */
void spk_neuron_parameters(const struct spk_network *network, int s, int neuron,
                           double parameters[SPK_MOST_PARAMETERS]);

/* The rate of its Poisson pulses; 0 if they have no weight. */
static inline double spk_neuron_poisson_hz(const struct spk_network *network, int s, int neuron)
{
    return spk_neuron_parameter(network, s, neuron, SPK_OWN_POISSON_WEIGHT) != 0
               ? spk_neuron_parameter(network, s, neuron, SPK_OWN_POISSON_HZ)
               : 0;
}

static inline double spk_neuron_noise_sd(const struct spk_network *network, int s, int neuron)
{
    double sd = spk_neuron_parameter(network, s, neuron, SPK_OWN_NOISE_SD);
    return sd > 0 ? sd : 0;
}

/* Whether any neuron has such noise; the survey notes that in `noisy`. */
bool spk_network_has_noise(const struct spk_network *network);

/* Poisson pulses a second, to all neurons together. */
double spk_network_poisson_hz(const struct spk_network *network);

/* Whether it has any input but its constant currents, or equations that follow the time. */
bool spk_network_is_driven(const struct spk_network *network);

/* Whether the neurons of each population have the same equation. */
bool spk_network_has_like_neurons(const struct spk_network *network);

/* The expected part of population `to` that a neuron of `from` reaches, in a random graph. */
double spk_network_reach(const struct spk_network *network, int to, int from);

/* With SPK_RULE_FIXED_INDEGREE: the inputs of a neuron of `to` from the other neurons of `from`. */
int spk_network_indegree(const struct spk_network *network, int to, int from);

/* Targets per neuron: expected for a random graph, counted for edges. With `rates`, one for each
 * population, it is the mean over spikes in place of the mean over neurons. */
double spk_network_fan_out(const struct spk_network *network, const double *rates);

/* Whether a spike has only a few targets in each of many populations. */
bool spk_network_is_fragmented(const struct spk_network *network);

/* The longest membrane time constant of a population, in s. */
double spk_network_slowest_tau(const struct spk_network *network);

#endif
