/* The spike trains of one network, from one or several runs. Times are in ms. */
#ifndef SPK_ANALYSIS_SPIKE_TRAINS_H
#define SPK_ANALYSIS_SPIKE_TRAINS_H

#include "io/sheet.h"
#include "network/network.h"

struct spk_recording {
    double duration;
    size_t *start; /* [neurons + 1] */
    double *times; /* from 0, neuron after neuron, rising */
};

struct spk_spike_trains {
    struct spk_network network; /* its populations' names and sizes */
    /* [populations] its neurons' ids, rising; NULL where they count from 0 */
    int64_t **ids;
    char (*id_texts)[20]; /* [neurons] only if a double cannot hold them all */
    char **names;         /* [neurons] NULL for one without; only if a file has any */
    int count;
    struct spk_recording *recordings;
};

/* Not collective. A path names a spike file or a run's directory. Keeps the spikes from `from` up
 * to `to`; if that is infinite, to each run's end. `tells` prints what was assumed. Free the trains
 * even on failure. */
enum spk_status spk_spike_trains_load(struct spk_spike_trains *trains, const char *const *paths,
                                      int count, double from, double to, bool tells);
void spk_spike_trains_free(struct spk_spike_trains *trains);

/* Puts the columns population and node_id, and name if there are names. */
void spk_spike_trains_name(const struct spk_spike_trains *trains, int neuron,
                           struct spk_sheet *sheet);

/* The whole bins of a width that a recording holds. */
int64_t spk_recording_bins(const struct spk_recording *recording, double width);

#endif
