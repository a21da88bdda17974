/* The exact, event-based motion of the network. The P ranks of a grid column hold it together,
 * and its spikes are the same to the last bit for every P and every kernel. */
#ifndef SPK_ENGINE_TRAJECTORY_H
#define SPK_ENGINE_TRAJECTORY_H

#include "engine/engine.h"
#include "engine/outside.h"
#include "engine/queue.h"
#include "models/form.h"
#include "network/graph.h"

/* An outside pulse that was applied before the ranks had agreed that its time has come. */
struct spk_undo {
    struct spk_neuron_memory memory;
    double factor;
};

struct spk_windows;

struct spk_trajectory {
    /* The state, with that of the neurons. Times count from an origin that moves up, to keep their
     * precision; the clock reads origin + time. */
    double now; /* the last spike; with a window, also the last halt or other event */
    double origin;
    int64_t spikes;   /* without those of sources */
    int64_t epoch;    /* enum spk_epoch */
    int64_t steps;    /* of the currents, that have been made */
    int64_t in_norm;  /* the tangent rows are perturbations of the phases now */
    double silent_at; /* the clock when it was found that no neuron can fire again; else infinite */

    const struct spk_engine *engine;
    /* The engine sets these. */
    bool may_rest;             /* else every neuron is above rheobase, without outside input */
    bool halts_between_spikes; /* else the present is always the last spike */
    double cycle;              /* the time from one aligned moment to the next; 0 if all are */
    double period;             /* of the tables, in whole cycles; 0 if they do not repeat */
    int64_t in_flight;         /* spikes */

    struct spk_neurons neurons;
    struct spk_windows *windows; /* the window engine's own */
    struct spk_censor censor;
    const struct spk_share *share;
    const struct spk_kernels *kernels;
    struct spk_graph *graph;
    struct spk_phase_space space;
    const int32_t *components; /* [neurons] may be NULL; see spk_trajectory_decouple */
    int32_t *row_components;
    double *phases_before; /* [rows] if not NULL, gets those of each entry's targets */
    struct spk_queue queue;
    int32_t *changed; /* [rows] */

    struct spk_outside outside;
    struct spk_undo *undo; /* for the outside pulses just before `next` */
    size_t undo_count, undo_capacity;
    bool *taken;  /* [rows] */
    double ahead; /* how far several ranks apply outside pulses before they meet */

    MPI_Comm comm;
    MPI_Datatype candidate_type;
    MPI_Op candidate_op;
};

/* Collective. `comm` has one rank for each part of the share. The trajectory must stay where it is.
 */
void spk_trajectory_create(struct spk_trajectory *trajectory, const struct spk_share *share,
                           const struct spk_kernels *kernels, MPI_Comm comm);
void spk_trajectory_free(struct spk_trajectory *trajectory);

struct spk_initial_state {
    uint64_t seed;
    double *values; /* by id, in place of seeded phases; may be NULL */
    bool are_voltages;
    /* By id, `width` of them: the values of its variables, or NaN. They come last. May be NULL. */
    double *states;
    int width;
};

/* Starts the warm-up's epoch. The currents are those of the intact network. */
void spk_trajectory_start(struct spk_trajectory *trajectory, const double *currents,
                          const struct spk_initial_state *initial);

/* Shows every table of its state to `move`, as in struct spk_mover. Loading is collective. It sets
 * up the neurons only if the currents may have changed. */
void spk_trajectory_walk(struct spk_trajectory *trajectory, enum spk_transfer transfer,
                         bool (*move)(void *self, struct spk_fields fields), void *self);

/* For the currents that it has. The neurons' state is then undefined. */
void spk_trajectory_set_up(struct spk_trajectory *trajectory);
/* Collective. After placing neurons. */
void spk_trajectory_refresh(struct spk_trajectory *trajectory);

/* Where the graph is not strongly connected the Jacobian is block triangular, and its exponents are
 * those of its diagonal blocks. The other blocks only magnify rounding errors. After this call a
 * pulse from one component to another has the coupling 0. The array must last until the next call,
 * which with NULL couples them again. The batch must be empty. */
void spk_trajectory_decouple(struct spk_trajectory *trajectory, const int32_t *components);

/* Appends a spike at the clock, with room for its pulses. Once the pulses have been filled in, the
 * second call completes the couplings. */
struct spk_spike *spk_trajectory_log(const struct spk_trajectory *trajectory, int neuron,
                                     int pulses, struct spk_batch *batch);
void spk_trajectory_couple(const struct spk_trajectory *trajectory, struct spk_batch *batch);

/* Collective. Appends up to `spikes` entries to the batch, before the clock reads `until`. It may
 * halt for spikes before it has that many. With windows it goes on to the end of a cycle, so it may
 * also have more, and it has no watcher. The watcher may be NULL. */
enum spk_halt spk_trajectory_advance(struct spk_trajectory *trajectory, int spikes, double until,
                                     const struct spk_watcher *watcher, struct spk_batch *batch);

/* The same, but when it halts for the time, the tangent rows are in the norm. A time that has
 * passed stands for the present. */
enum spk_halt spk_trajectory_advance_to_norm(struct spk_trajectory *trajectory, int spikes,
                                             double until, const struct spk_watcher *watcher,
                                             struct spk_batch *batch);

static inline bool spk_trajectory_in_norm(const struct spk_trajectory *trajectory)
{
    return !trajectory->neurons.factors || trajectory->in_norm;
}

/* Of some of this rank's rows, now. */
static inline void spk_trajectory_read(const struct spk_trajectory *trajectory,
                                       enum spk_reading what, int first, int count, double *values)
{
    trajectory->engine->read(trajectory, what, first, count, trajectory->now, values);
}

/* Collective. Makes some neurons, or without `neurons` all, readable at a time from the origin, for
 * which it has halted. Returns the time to give to the engine's `read`. */
double spk_trajectory_look(struct spk_trajectory *trajectory, const int *neurons, int count,
                           double now);

/* Collective. Whether any neuron fires again and again without input. */
bool spk_trajectory_has_pacemaker(const struct spk_trajectory *trajectory);

/* This rank's part of ln |det| of a batch's Jacobian. With delays it has none, and this is NaN. */
double spk_trajectory_log_det(const struct spk_trajectory *trajectory,
                              const struct spk_batch *batch);

/* Whether pulses or steps are still to come from outside, after the origin and so many steps. */
bool spk_trajectory_awaits_input(const struct spk_trajectory *trajectory, size_t steps);

/* Fails once the network has fired faster than the limit. It then advances no more. */
enum spk_status spk_trajectory_check(const struct spk_trajectory *trajectory);

/* The first time from the given one on at which an epoch can begin: with windows, the end of a
 * cycle. */
double spk_trajectory_round_up(const struct spk_trajectory *trajectory, double time);

/* Whether the present is such a time. */
bool spk_trajectory_is_aligned(const struct spk_trajectory *trajectory);

/* Where to halt, if the neurons are to be read at a time: with windows, at the start of one. */
double spk_trajectory_round_down(const struct spk_trajectory *trajectory, double time);

static inline double spk_trajectory_clock(const struct spk_trajectory *trajectory)
{
    return trajectory->origin + trajectory->now;
}

/* Starts an epoch, with the clock at 0 now. The tangent rows are taken to be in the norm. */
void spk_trajectory_begin(struct spk_trajectory *trajectory, enum spk_epoch epoch);

#endif
