/* A population's equations as programs, and running them on a block of neurons. Within them the
 * time is in ms. */
#ifndef SPK_MODELS_EQUATIONS_COMPILED_H
#define SPK_MODELS_EQUATIONS_COMPILED_H

#include "base/quantiles.h"
#include "equations/tape.h"
#include "models/equations/system.h"
#include "models/model.h"

/* A jump's two programs, which lie apart so that the derivatives change no bit of the values. With
 * d rows, and c numbers that a spike carries, their outputs are these. See struct spk_extras.
 *
 * values  the variables that it changes; then for a pulse the threshold after it, and for a reset
 *         the threshold before and after it, the refractory time, and what is carried (c)
 * slopes  the derivative (d x d), drifts (d), gradients (c x d); then for a reset the normal (d)
 *         and the sent drifts (1 + c)
 */
struct spk_compiled_jump {
    int changed_count;
    int changed[SPK_MOST_DESCRIBED_VARIABLES];
    struct spk_program values, slopes;
};

struct spk_compiled {
    const struct spk_network *network;
    const struct spk_population *population;
    const struct spk_series_kernels *kernels;
    int count, rows, order; /* of the variables; the same with a clock; of the series */
    double scales[SPK_MOST_VARIABLES];

    struct spk_program start, velocity;
    struct spk_program flow; /* its output is the threshold */
    /* The flow with that of the propagator's entries. Its outputs are not computed: they tell where
     * each entry lies. */
    struct spk_program variation;
    struct spk_compiled_jump reset, *synapses;

    int flow_control_count, variation_series;
    struct spk_control flow_controls[SPK_MOST_VARIABLES], variation_controls[SPK_MOST_VARIABLES];

    struct spk_quantiles *normal; /* may be NULL */
    uint64_t start_seed;
    double *work;
};

/* The leaf of an entry of the propagator is a variable with this index. */
static inline int spk_entry_index(int v, int u)
{
    return (v + 1) * SPK_MOST_VARIABLES + u;
}

struct spk_compiled *spk_compile(const struct spk_network *network, int s,
                                 const struct spk_kernels *kernels);
void spk_compiled_free(void *compiled);
bool spk_compiled_is_finite(const struct spk_compiled *compiled);

/* Some neurons of a group, side by side. The lanes after the last one repeat it. */
struct spk_lanes {
    const struct spk_group *group;
    const struct spk_compiled *compiled;
    int count, width;
    const int32_t *rows, *places; /* the second in the group */
    int32_t own_rows[SPK_WIDEST_BLOCK], own_places[SPK_WIDEST_BLOCK];
    const double *weights; /* by place */
};

/* Takes the next ones of so many places, or without `places` of the whole group. Returns false
 * after the last. `done` starts as 0. */
bool spk_lanes_next(struct spk_lanes *lanes, const int32_t *places, int count, int *done);

/* Fills in a program's inputs, and runs it. */
void spk_lanes_run(const struct spk_lanes *lanes, const struct spk_program *program);

static inline double *spk_lanes_line(const struct spk_lanes *lanes, int line)
{
    return lanes->compiled->work + line * lanes->width;
}

/* Stores so many outputs of each neuron together, at its place. Returns the output after them. */
const struct spk_tape_output *spk_lanes_store(const struct spk_lanes *lanes,
                                              const struct spk_tape_output *outputs, int count,
                                              double *values);

/* The number of the step of the noise that holds a time on the clock. */
static inline double spk_noise_step_at(const struct spk_network *network, double clock)
{
    double steps = clock * 1000 / network->noise_step_ms;
    return floor(steps + 1e-9 + 1e-15 * steps);
}

/* The operations of struct spk_stepwise that follow the flow. */
void spk_series_plan(const struct spk_group *group, double *waits, enum spk_turn *turns);
void spk_series_advance(const struct spk_group *group, const double *times, double *propagators);
void spk_series_propagate(const struct spk_group *group, const double *times, double *propagators);
int spk_series_blame(const struct spk_group *group);

#endif
