/* The exact, event-based motion of the network. The P ranks of a grid column hold it together,
 * and its spikes are the same to the last bit for every P and every kernel. */
#ifndef SPK_DYNAMICS_TRAJECTORY_H
#define SPK_DYNAMICS_TRAJECTORY_H

#include <math.h>

#include "dynamics/batch.h"
#include "dynamics/graph.h"
#include "dynamics/queue.h"

/* Numbers that travel with the ranks' agreement on the next spike, so that a watcher of the
 * trajectory needs no messages of its own. */
struct spk_rider {
    double source[2]; /* 16 bytes from the rank that holds the neuron that fires */
    double peaks[2];  /* the largest over the ranks */
    double sum;       /* added up over the ranks */
};

/* Sees every spike as it happens, and can end an advance. */
struct spk_watcher {
    void *self;
    /* This rank's offer. `row` is its own next neuron, or -1 if it has none. */
    struct spk_rider (*offer)(void *self, int row);
    /* Given the agreed rider before each spike; false stops the advance there. */
    bool (*proceed)(void *self, const struct spk_rider *rider);
    /* Called when the batch's last spike has been fired. */
    void (*observe)(void *self, const struct spk_batch *batch, const struct spk_rider *rider);
};

enum spk_halt {
    SPK_HALT_SPIKES,
    SPK_HALT_TIME,
    SPK_HALT_WATCHER,
};

struct spk_trajectory {
    /* The state. Times count from an origin that moves up at fixed spike counts, to keep their
     * precision; the clock reads origin + time. */
    double *times;    /* [rows] when each neuron would fire if left alone */
    double *currents; /* [populations] */
    double now;       /* the last spike */
    double origin;
    int64_t spikes;

    const struct spk_share *share;
    const struct spk_kernels *kernels;
    struct spk_graph *graph;
    struct spk_neuron *neurons; /* [populations] */
    struct spk_queue queue;
    int32_t *early;
    MPI_Comm comm;
    MPI_Datatype bid_type;
    MPI_Op bid_op;
};

/* `comm` has one rank for each part of the share. */
void spk_trajectory_create(struct spk_trajectory *trajectory, const struct spk_share *share,
                           const struct spk_kernels *kernels, MPI_Comm comm);
void spk_trajectory_free(struct spk_trajectory *trajectory);

/* Starts at clock 0, from `phases` (one for each neuron of the network) or, if that is NULL, from
 * seeded ones. */
void spk_trajectory_start(struct spk_trajectory *trajectory, const double *currents, uint64_t seed,
                          const double *phases);

/* Call after writing the state directly, as a resume does. */
void spk_trajectory_refresh(struct spk_trajectory *trajectory);

/* Collective. Fires up to `spikes` spikes before the clock reads `until`, and appends them to the
 * batch. The watcher may be NULL. */
enum spk_halt spk_trajectory_advance(struct spk_trajectory *trajectory, int spikes, double until,
                                     const struct spk_watcher *watcher, struct spk_batch *batch);

/* The clock at the last spike. */
static inline double spk_trajectory_clock(const struct spk_trajectory *trajectory)
{
    return trajectory->origin + trajectory->now;
}

/* Sets the clock to 0 at the last spike. */
static inline void spk_trajectory_zero_clock(struct spk_trajectory *trajectory)
{
    trajectory->origin = -trajectory->now;
}

/* How long a warm-up lasts: a number of spikes, or a model time. The other is infinite. */
struct spk_warmup {
    double spikes, time;
};

/* Sets the clock to 0 at the end of a warm-up that began at 0. */
static inline void spk_trajectory_end_warmup(struct spk_trajectory *trajectory,
                                             struct spk_warmup warmup)
{
    if (isfinite(warmup.time))
        trajectory->origin -= warmup.time;
    else if (warmup.spikes > 0)
        spk_trajectory_zero_clock(trajectory);
}

#endif
