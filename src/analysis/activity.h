/* Running statistics of the measured spikes. */
#ifndef SPK_ANALYSIS_ACTIVITY_H
#define SPK_ANALYSIS_ACTIVITY_H

#include "analysis/bursts.h"
#include "base/state.h"
#include "engine/batch.h"
#include "network/share.h"

struct spk_activity {
    /* The state. */
    int64_t spikes;  /* without those of sources, as are the times and the bins */
    uint64_t digest; /* of every spike's time and neuron */
    int64_t *counts; /* [populations] */
    double earliest, latest, longest_gap; /* among the spikes of the whole network */

    /* For each of this rank's neurons. */
    int64_t *neuron_spikes;
    double *last_spike;
    double *interval_mean;
    double *interval_scatter; /* the sum of squared deviations */

    struct spk_bin_counts bins;

    const struct spk_share *share;
    double bin_width;
};

void spk_activity_create(struct spk_activity *activity, const struct spk_share *share);
void spk_activity_free(struct spk_activity *activity);

void spk_activity_add(struct spk_activity *activity, const struct spk_spike *spike);

/* With those of sources. */
int64_t spk_activity_all_spikes(const struct spk_activity *activity);

/* Whether the silence from the last spike up to a time is no mere gap. Unless it is `certain` that
 * no spike can come, it must be far longer. */
bool spk_activity_has_ended(const struct spk_activity *activity, double time, bool certain);

/* The coefficient of variation of a neuron's intervals; NaN with fewer than two of them. */
double spk_activity_cv(const struct spk_activity *activity, int row);

struct spk_fields spk_activity_state(struct spk_activity *activity);

#endif
