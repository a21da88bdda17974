/* What theory expects of a network with its loop opened: each population gets Poisson input at the
 * wanted rates. The theory uses libm, so its results are rounded to where machines agree but for
 * odds of about 1e-9. */
#ifndef SPK_RUN_CALIBRATION_OPEN_LOOP_H
#define SPK_RUN_CALIBRATION_OPEN_LOOP_H

#include "engine/trajectory.h"

/* Sources are not calibrated, and count for nothing. */
static inline double spk_wanted_rate(const struct spk_population *population)
{
    return population->model->is_source ? 0 : population->rate_hz;
}

static inline double spk_wanted_spikes(const struct spk_population *population)
{
    return population->size * spk_wanted_rate(population);
}

struct spk_open_loop {
    double *
        feedback; /* [target * populations + source] tau K J: the mean input per Hz of the source */
    double *currents; /* [populations] that give the wanted rates */
    double *alone;    /* [populations] that would give them without any input */
    double *slopes;   /* [populations] d current / d ln rate */

    int *groups;    /* [populations] as from spk_current_groups */
    double *parts;  /* [populations] of its group's spikes */
    double *spikes; /* [populations] that its group should fire in a second */
    int group_count;

    /* The largest real part among the eigenvalues of the loop's gain between groups. Above 1 the
     * wanted rates are probably unstable. */
    double gain;
    bool inhibited; /* any population, by another or by itself */
    int rivals[2];  /* two groups of which one may silence the other; both 0 if there are none */
};

/* For each population, the first of those that share its current: those of one
 * drive.current_group, and clusters that are alike. With currents of their own, the search would
 * chase whichever cluster is active just then. The caller frees the array. */
int *spk_current_groups(const struct spk_network *network, bool one_group);

/* Collective. Walks through the whole graph. With `one_group`, all populations share a current. */
struct spk_open_loop spk_open_loop_find(struct spk_trajectory *trajectory, bool one_group);
void spk_open_loop_free(const struct spk_open_loop *loop);

#endif
