/* What those who follow a trajectory see of it, besides its batches. It names no neuron model. */
#ifndef SPK_ENGINE_WATCHER_H
#define SPK_ENGINE_WATCHER_H

#include "engine/batch.h"
#include "network/graph.h"

/* What tangent vectors perturb. */
struct spk_phase_space {
    const struct spk_share *share; /* deals the state variables to the ranks, as rows */
    const double *units; /* [slices] a perturbation of this size has the length 2 pi in the norm */
    const double *row_units; /* [rows] in their place; may be NULL */
    double fan_out;          /* the usual number of events for each spike */
    const struct spk_kernels *kernels;
    MPI_Comm comm;                   /* one rank for each part of the share */
    const struct spk_share *neurons; /* deals out the neurons */
    const struct spk_engine *engine;
    double pass_part; /* the part that a pass of the journal has of the longest batch */
};

static inline double spk_space_unit(const struct spk_phase_space *space, int slice, int row)
{
    return space->row_units ? space->row_units[row] : space->units[slice];
}

/* About the number of spikes in which every row has one event. An entry for the flow counts as
 * many. */
static inline int spk_space_turn(const struct spk_phase_space *space)
{
    return (int)ceil(space->share->total / fmax(1, space->fan_out));
}

/* Numbers that travel with the ranks' agreement on the next spike, so that a watcher of the
 * trajectory needs no messages of its own. */
struct spk_payload {
    double source[2]; /* 16 bytes from the rank that holds the neuron that fires */
    double peaks[2];  /* the largest over the ranks */
    double sum;       /* added up over the ranks */
};

/* Sees every spike as it happens, and can end an advance. */
struct spk_watcher {
    void *self;
    /* This rank's offer. `row` is its own next neuron, or -1 if it has none. */
    struct spk_payload (*offer)(void *self, int row);
    /* Given the agreed payload before each spike; false stops the advance there. */
    bool (*proceed)(void *self, const struct spk_payload *payload);
    /* Called when the batch's last spike has been fired. */
    void (*observe)(void *self, const struct spk_batch *batch, const struct spk_payload *payload);
};

/* May give other weights to the pulses of one neuron's spikes. Only the window engine asks it,
 * since between spikes an experiment can take a pulse back itself. */
struct spk_censor {
    void *self;
    int neuron;
    void (*alter)(void *self, double time, struct spk_targets *targets); /* NULL for no censor */
};

#endif
