/* What an engine provides. engine/trajectory.h wraps most of it, and says what each does. */
#ifndef SPK_ENGINE_ENGINE_H
#define SPK_ENGINE_ENGINE_H

#include "base/state.h"
#include "engine/jacobian.h"
#include "engine/needs.h"
#include "engine/point.h"
#include "models/model.h"

struct spk_trajectory;

enum spk_halt {
    SPK_HALT_SPIKES,
    SPK_HALT_TIME,
    SPK_HALT_WATCHER,
};

enum spk_transfer {
    SPK_SAVING,
    SPK_LOADING,
    SPK_LOADING_WITH_SAME_CURRENTS,
};

/* Saves a table of state or loads it. Returns false to give up. */
struct spk_mover {
    void *self;
    bool (*move)(void *self, struct spk_fields fields);
};

/* How far to advance. */
struct spk_goal {
    int spikes;
    double until;
    bool to_norm;
};

/* What can be done with a network. Refusals ask these. */
struct spk_traits {
    bool invertible;  /* its Jacobian is */
    bool has_log_det; /* the Jacobian is square: no spikes are in flight */
    /* The engine can halt after any spike, shows each to a watcher, and logs each as a factor of
     * the Jacobian. Else it halts for spikes only after a whole cycle. */
    bool by_spike;
};

struct spk_engine {
    bool by_spike;

    void (*create)(struct spk_trajectory *trajectory);
    void (*free)(struct spk_trajectory *trajectory);
    /* For the currents that it has. The neurons' state is then undefined. */
    void (*set_up)(struct spk_trajectory *trajectory);
    /* Before the neurons are first placed. It starts those of stepwise models. May be NULL. */
    void (*start)(struct spk_trajectory *trajectory, uint64_t seed);
    /* Its own tables of state. Returns false if the mover gave up. */
    bool (*walk)(struct spk_trajectory *trajectory, enum spk_transfer transfer,
                 struct spk_mover mover);
    void (*refresh)(struct spk_trajectory *trajectory);
    void (*begin)(struct spk_trajectory *trajectory);

    enum spk_halt (*advance)(struct spk_trajectory *trajectory, struct spk_goal goal,
                             const struct spk_watcher *watcher, struct spk_batch *batch);
    /* These four may be NULL, for an engine that halts anywhere and has no limit on the rate. */
    double (*align)(const struct spk_trajectory *trajectory, double time, bool up);
    bool (*is_aligned)(const struct spk_trajectory *trajectory);
    double (*look)(struct spk_trajectory *trajectory, const int *neurons, int count, double now);
    enum spk_status (*check)(const struct spk_trajectory *trajectory);

    void (*read)(const struct spk_trajectory *trajectory, enum spk_reading what, int first,
                 int count, double now, double *values);
    void (*place)(struct spk_trajectory *trajectory, int row, enum spk_reading what, double value);
    bool (*fires_alone)(const struct spk_trajectory *trajectory, int row);

    /* See engine/point.h. */
    void (*read_point)(const struct spk_trajectory *trajectory, struct spk_point *point);
    void (*subtract)(const struct spk_trajectory *trajectory, const struct spk_point *point,
                     double *difference);
    void (*displace)(struct spk_trajectory *trajectory, const struct spk_point *present,
                     const double *difference, int size);

    /* It leaves this rank's links unshared. */
    void (*jacobian)(struct spk_jacobian *jacobian, const struct spk_batch *batch);
    double (*log_det)(const struct spk_trajectory *trajectory, const struct spk_batch *batch);

    /* Without a layout, the batching of a trajectory alone. */
    struct spk_batching (*batching)(const struct spk_network *network,
                                    const struct spk_layout *layout);
    struct spk_needs (*needs)(const struct spk_network *network, const struct spk_demand *demand);
};

extern const struct spk_engine spk_spike_engine, spk_window_engine;

static inline const struct spk_engine *spk_engine_for(const struct spk_network *network)
{
    return spk_network_has_windows(network) ? &spk_window_engine : &spk_spike_engine;
}

static inline struct spk_traits spk_traits_of(const struct spk_network *network)
{
    bool square = network->delays.count == 0 && !network->irreversible;
    return (struct spk_traits){square && !network->erasing, square,
                               spk_engine_for(network)->by_spike};
}

#endif
