/* The exact, event-based motion of the network. The P ranks of a grid column hold it together,
 * and its spikes are the same to the last bit for every P and every kernel. */
#ifndef SPK_DYNAMICS_TRAJECTORY_H
#define SPK_DYNAMICS_TRAJECTORY_H

#include <math.h>

#include "base/state.h"
#include "dynamics/graph.h"
#include "dynamics/queue.h"
#include "dynamics/watcher.h"

enum spk_halt {
    SPK_HALT_SPIKES,
    SPK_HALT_TIME,
    SPK_HALT_WATCHER,
};

struct spk_trajectory {
    /* The state. Times count from an origin that moves up at fixed spike counts, to keep their
     * precision; the clock reads origin + time. */
    double *times, *variables; /* see struct spk_neuron_state */
    double *currents;          /* [populations] */
    double now;                /* the last spike */
    double origin;
    int64_t spikes;

    const struct spk_share *share;
    const struct spk_kernels *kernels;
    struct spk_graph *graph;
    const struct spk_neuron_model *model;
    char *constants; /* [populations] of the model */
    double *units;   /* [populations] */
    struct spk_phase_space space;
    const int32_t *components; /* [neurons] may be NULL; see spk_trajectory_decouple */
    int32_t *row_components;
    struct spk_queue queue;
    int32_t *early;
    MPI_Comm comm;
    MPI_Datatype candidate_type;
    MPI_Op candidate_op;
};

/* `comm` has one rank for each part of the share. */
void spk_trajectory_create(struct spk_trajectory *trajectory, const struct spk_share *share,
                           const struct spk_kernels *kernels, MPI_Comm comm);
void spk_trajectory_free(struct spk_trajectory *trajectory);

/* Starts at clock 0, from `phases` (one for each neuron of the network) or, if that is NULL, from
 * seeded ones. */
void spk_trajectory_start(struct spk_trajectory *trajectory, const double *currents, uint64_t seed,
                          const double *phases);

struct spk_fields spk_trajectory_state(struct spk_trajectory *trajectory);

/* Copies the state. `to` may be a snapshot: it starts as {0}, and then holds the state alone. */
void spk_trajectory_copy(struct spk_trajectory *to, struct spk_trajectory *from);
void spk_trajectory_free_snapshot(struct spk_trajectory *snapshot);

/* Where the graph is not strongly connected the Jacobian is block triangular, and its exponents are
 * those of its diagonal blocks. The other blocks only magnify rounding errors. After this call a
 * pulse from one component to another has the coupling 0. The array must outlive the trajectory. */
void spk_trajectory_decouple(struct spk_trajectory *trajectory, const int32_t *components);

/* Appends a spike at the clock, with room for its pulses. Once their targets and slopes are there,
 * the second call completes the couplings. */
struct spk_spike *spk_trajectory_log(const struct spk_trajectory *trajectory, int neuron,
                                     int pulses, struct spk_batch *batch);
void spk_trajectory_couple(const struct spk_trajectory *trajectory, struct spk_batch *batch);

/* The arguments of the model's operations. */
static inline const void *spk_trajectory_constants(const struct spk_trajectory *trajectory,
                                                   int population)
{
    return trajectory->constants + (size_t)population * trajectory->model->size;
}

static inline struct spk_neuron_state
spk_trajectory_neurons(const struct spk_trajectory *trajectory)
{
    return (struct spk_neuron_state){trajectory->times, trajectory->variables};
}

/* What one of the model's readers gives for a neuron of this rank, at a time from the origin. */
double spk_trajectory_read(const struct spk_trajectory *trajectory, spk_neuron_reader *reader,
                           int neuron, double now);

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
