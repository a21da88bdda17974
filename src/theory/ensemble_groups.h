/* What the simulations share: the loop over neurons and groups. */
#ifndef SPK_THEORY_ENSEMBLE_GROUPS_H
#define SPK_THEORY_ENSEMBLE_GROUPS_H

#include "theory/ensemble.h"

struct spk_protocol {
    int width;      /* of a tally */
    double fastest; /* angular frequency that the steps must resolve, or 0 */
    double period;  /* that must be a whole number of steps */
    const void *context;
    /* Sets the walk's cell before each step of the warm-up; may be NULL. */
    void (*drive)(struct spk_walk *walk, const void *context);
    /* Takes a settled neuron from time 0, and adds what it sees to the tally. */
    void (*measure)(struct spk_walk *walk, const void *context, double *tally);
};

/* Gives every rank the mean tally of each group: SPK_GROUPS rows, which the caller frees. */
enum spk_status spk_ensemble_run(const struct spk_ensemble *ensemble,
                                 const struct spk_protocol *protocol, double **tallies);

/* The number of the walk's steps that make a duration. */
static inline int64_t spk_steps_in(const struct spk_walk *walk, double duration)
{
    return (int64_t)(duration / walk->step + 0.5);
}

#endif
