/* The spike trains of one network, from one or several runs. Times are in ms. */
#ifndef SPK_SPIKES_SPIKE_TRAINS_H
#define SPK_SPIKES_SPIKE_TRAINS_H

#include "base/status.h"
#include "model/network.h"

struct spk_recording {
    double duration;
    size_t *start; /* [neurons + 1] */
    double *times; /* from 0, neuron after neuron, rising */
};

struct spk_spike_trains {
    struct spk_network network; /* its populations' names and sizes */
    int count;
    struct spk_recording *recordings;
};

/* Not collective. A path names a spike file or a run's directory. Keeps the spikes from `from` up
 * to `to`; if that is infinite, to each file's end. Free the trains even on failure. */
enum spk_status spk_spike_trains_load(struct spk_spike_trains *trains, const char *const *paths,
                                      int count, double from, double to);
void spk_spike_trains_free(struct spk_spike_trains *trains);

/* The whole bins of a width that a recording holds. */
int64_t spk_recording_bins(const struct spk_recording *recording, double width);

#endif
