/* Differences between two states of a network. A difference has the entries of a struct spk_point.
 * It is perpendicular to the flow, unless the network is driven or silent. The experiment must not
 * be split. */
#ifndef SPK_STUDIES_TWINS_H
#define SPK_STUDIES_TWINS_H

#include "engine/point.h"
#include "engine/snapshot.h"
#include "studies/experiment.h"

/* A random difference of length 1 from the present state: the `index`-th of a trial. It is also
 * perpendicular to `other`, a difference of length 1, unless that is NULL. It has an entry for each
 * variable, and leaves the spikes in flight alone. */
void spk_experiment_direction(const struct spk_experiment *experiment, int trial, int index,
                              const double *other, double *difference);

/* Adds a multiple of such a difference to the experiment's state. A neuron that is pushed past its
 * threshold fires. */
void spk_experiment_displace(struct spk_experiment *experiment, const double *difference,
                             double factor);

/* The pulses of one spike to a row, or with -1 to all. */
struct spk_loss {
    double time;
    int32_t row;
    double *weights; /* of that spike, without them */
};

/* Two trajectories. They are compared after the same number of spikes, or in a driven network at
 * the same time. */
struct spk_twins {
    struct spk_experiment *experiment;
    struct spk_snapshot first, second;
    struct spk_point point;   /* of the first; its velocities are 0 where the flow is not neutral */
    double *difference;       /* second minus first */
    double distance;          /* its length */
    struct spk_censor censor; /* of the second, while it loses pulses */
    struct spk_loss loss;
};

void spk_twins_create(struct spk_twins *twins, struct spk_experiment *experiment);
void spk_twins_free(struct spk_twins *twins);

/* Gives the experiment the state of one of them. */
void spk_twins_restore(struct spk_twins *twins, bool second);

/* These take the state that the experiment holds as the first, and as the second. */
void spk_twins_keep_first(struct spk_twins *twins);
void spk_twins_compare(struct spk_twins *twins);

/* Both take the state that the experiment holds as the first. The second is at the distance `size`
 * from it: in a random direction, or in a neuron's first variable. */
void spk_twins_part(struct spk_twins *twins, int trial, double size);
void spk_twins_push(struct spk_twins *twins, int neuron, double size);

/* Takes twins at that distance through both warm-ups, to the start of the measurement. Their
 * difference turns into the direction that grows fastest. */
void spk_twins_start_turned(struct spk_twins *twins, int trial, double size);

/* As spk_experiment_run, for the first. The second keeps up with it. Twins that are driven go by
 * the time alone. */
void spk_twins_run(struct spk_twins *twins, double spikes, double until);

/* The same, but the second is brought back to its distance again and again, so that the difference
 * turns into the direction that grows fastest. Returns ln of its whole growth. */
double spk_twins_run_renormalised(struct spk_twins *twins, double spikes, double until);

/* The spike whose pulses are to be lost: the next one that has targets. */
struct spk_quarry {
    int neuron;              /* -1 for any but a source */
    struct spk_warmup limit; /* of the search */
    bool all;                /* its pulses; else those to a random target */
};

/* Both go on to that spike, and with delays until the lost pulses would have arrived. False if
 * there is none. */
bool spk_twins_lose_pulses(struct spk_twins *twins, int trial, const struct spk_quarry *quarry);

#endif
