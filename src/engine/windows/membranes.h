/* A rank's neurons in the window engine. Their state is that at the start of a window.
 *
 * While a neuron is refractory, its first coordinate is the held value plus the time that is left,
 * in units of `unit`. */
#ifndef SPK_ENGINE_WINDOWS_MEMBRANES_H
#define SPK_ENGINE_WINDOWS_MEMBRANES_H

#include "engine/engine.h"
#include "models/form.h"

enum {
    SPK_GROUP = 64 /* the most neurons that a model is given at once */
};

/* It must stay where it is. */
struct spk_membranes {
    const struct spk_share *share;
    double unit; /* the slowest time constant */
    int arrays;  /* of values */

    struct spk_states kept;
    struct spk_states work, trial; /* for a pass that keeps nothing, and for looks ahead */
    /* At a later time in the window, which is what is read for that time. */
    struct spk_states seen;
    double seen_at;

    struct spk_group *groups; /* [populations] without rows */
    char *constants;

    /* Only where pulses are added up. */
    const struct spk_linear *linear;
    void *sums;
    double *quiet; /* [rows] propagators over a window without pulses, depth^2 numbers apart */
};

/* For the currents that the neurons have. With a `window`, pulses are added up over that. */
void spk_membranes_create(struct spk_membranes *membranes, const struct spk_neurons *neurons,
                          double window);
void spk_membranes_free(const struct spk_membranes *membranes);

bool spk_membranes_walk(struct spk_membranes *membranes, struct spk_mover mover);

/* After the kept states were changed. */
void spk_membranes_refresh(struct spk_membranes *membranes);

static inline void spk_membranes_copy(const struct spk_membranes *membranes, int row,
                                      const struct spk_states *from, const struct spk_states *to)
{
    for (int v = 0; v < membranes->arrays; v++)
        to->values[v][row] = from->values[v][row];
    to->rests[row] = from->rests[row];
    to->currents[row] = from->currents[row];
}

/* At a time that has not been seen, the start of the window stands in for it. */
static inline const struct spk_states *spk_membranes_at(const struct spk_membranes *membranes,
                                                        double now)
{
    return now > 0 && now == membranes->seen_at ? &membranes->seen : &membranes->kept;
}

/* Goes through the rows from `next` up to `end`, a group at a time. The rest starts as 0. */
struct spk_tour {
    const struct spk_membranes *membranes;
    const struct spk_states *states;
    int next, end;

    int population;
    const struct spk_model *model;
    struct spk_group group;
    int32_t rows[SPK_GROUP];
};

bool spk_tour_next(struct spk_tour *tour);

/* Of the coordinates of a group: d numbers each. */
void spk_membranes_velocities(const struct spk_membranes *membranes, const struct spk_model *model,
                              const struct spk_group *group, double *velocities);

/* Whether any may fire again without input. */
bool spk_membranes_may_fire(const struct spk_membranes *membranes);

#endif
