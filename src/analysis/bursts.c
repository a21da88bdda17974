#include "analysis/bursts.h"

/* Fewer pairs of spikes that share a bin, or fewer spikes in the fullest one, may be chance. */
static const double LEAST_PAIRS = 20, LEAST_PEAK = 25;

struct spk_bursts spk_bursts_find(const struct spk_bin_counts *counts,
                                  const struct spk_network *network, double spikes, double duration)
{
    double bins = fmax(1, duration / spk_bin_width(network)), mean = spikes / bins;
    double last = (double)counts->spikes, peak = (double)counts->peak;
    double pairs = (counts->squares + last * last - spikes) / 2;
    struct spk_bursts bursts = {
        .peak_fraction = peak / (network->neurons - network->sources),
        .rate_cv = mean > 0 ? sqrt(fmax(0, 2 * pairs / bins - mean * mean)) / mean : 0,
    };
    /* Either the rate swings by well over its mean, or one bin holds a large part of the network.
     */
    bursts.found = (pairs >= LEAST_PAIRS && bursts.rate_cv > 1.5) ||
                   (peak >= LEAST_PEAK && bursts.peak_fraction > 0.2 && peak > 10 * mean);
    return bursts;
}
