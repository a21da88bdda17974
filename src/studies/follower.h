/* One tangent vector, with an account of where it grows. */
#ifndef SPK_STUDIES_FOLLOWER_H
#define SPK_STUDIES_FOLLOWER_H

#include "base/exact.h"
#include "studies/experiment.h"
#include "tangent/apply.h"

struct spk_follower {
    struct spk_experiment *experiment;
    int bins;
    /* The rows of the variables, and then those of the spikes in flight. Of length 1 in the norm
     * after each batch. */
    double *entries;
    int height;
    int *populations; /* [rows] */
    double participation;

    /* The account, by population and phase. */
    double *counts, *growths, *peaks;

    struct spk_gain *pulses; /* spike by spike */
    size_t capacity;
    struct spk_jacobian jacobian; /* cycle by cycle */
    struct spk_applier applier;
};

static inline int spk_follower_cell(const struct spk_follower *follower, int row, double phase)
{
    double cycle = 0.5 + phase / (2 * SPK_PI);
    return follower->populations[row] * follower->bins +
           (int)fmax(0, fmin(cycle * follower->bins, follower->bins - 1));
}

/* Both go through a stretch, and return ln of the growth. Before it is `accounted` for, the
 * vector may have any length. */
double spk_follow_spikes(struct spk_follower *follower, struct spk_stretch stretch, bool accounted);
double spk_follow_cycles(struct spk_follower *follower, struct spk_stretch stretch, bool accounted);

#endif
