/* Tells population bursts from an asynchronous state, by the network's spikes in short bins of
 * time. */
#ifndef SPK_ANALYSIS_BURSTS_H
#define SPK_ANALYSIS_BURSTS_H

#include "network/network.h"

/* Starts as {0}. */
struct spk_bin_counts {
    int64_t bin, spikes, peak; /* the present bin, its spikes, and the most in any */
    double squares;            /* over the finished bins */
};

static inline double spk_bin_width(const struct spk_network *network)
{
    return spk_network_slowest_tau(network) / 5;
}

static inline void spk_bin_counts_add(struct spk_bin_counts *counts, int64_t bin)
{
    if (bin > counts->bin) {
        counts->squares += (double)counts->spikes * (double)counts->spikes;
        counts->bin = bin;
        counts->spikes = 0;
    }
    if (++counts->spikes > counts->peak)
        counts->peak = counts->spikes;
}

struct spk_bursts {
    double peak_fraction; /* the most spikes in one bin, per neuron */
    double rate_cv;       /* of the network's rate from bin to bin, with Poisson noise taken out */
    bool found;
};

struct spk_bursts spk_bursts_find(const struct spk_bin_counts *counts,
                                  const struct spk_network *network, double spikes,
                                  double duration);

#endif
