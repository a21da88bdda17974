#include "analysis/activity.h"

#include <math.h>
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"

void spk_activity_create(struct spk_activity *activity, const struct spk_share *share)
{
    size_t rows = (size_t)share->rows;
    *activity = (struct spk_activity){
        .counts = spk_alloc((size_t)share->network->count, sizeof(int64_t)),
        .neuron_spikes = spk_alloc(rows, sizeof(int64_t)),
        .last_spike = spk_alloc(rows, sizeof(double)),
        .interval_mean = spk_alloc(rows, sizeof(double)),
        .interval_scatter = spk_alloc(rows, sizeof(double)),
        .share = share,
        .bin_width = spk_bin_width(share->network),
    };
}

void spk_activity_free(struct spk_activity *activity)
{
    free(activity->counts);
    free(activity->neuron_spikes);
    free(activity->last_spike);
    free(activity->interval_mean);
    free(activity->interval_scatter);
}

static void add_own(struct spk_activity *activity, const struct spk_spike *spike)
{
    if (activity->spikes++ == 0)
        activity->earliest = spike->time;
    else if (spike->time - activity->latest > activity->longest_gap)
        activity->longest_gap = spike->time - activity->latest;
    activity->latest = spike->time;
    spk_bin_counts_add(&activity->bins, (int64_t)(spike->time / activity->bin_width));
}

int64_t spk_activity_all_spikes(const struct spk_activity *activity)
{
    int64_t spikes = 0;
    for (int s = 0; s < activity->share->count; s++)
        spikes += activity->counts[s];
    return spikes;
}

void spk_activity_add(struct spk_activity *activity, const struct spk_spike *spike)
{
    if (!spike->is_given)
        add_own(activity, spike);
    activity->digest =
        spk_hash(spk_hash_real(activity->digest, spike->time), (uint64_t)spike->neuron);
    activity->counts[spk_network_population_of(activity->share->network, spike->neuron)]++;
    int row = spike->row;
    if (row < 0)
        return;
    int64_t intervals = activity->neuron_spikes[row]++;
    if (intervals > 0) {
        double interval = spike->time - activity->last_spike[row];
        double deviation = interval - activity->interval_mean[row];
        activity->interval_mean[row] += deviation / (double)intervals;
        activity->interval_scatter[row] += deviation * (interval - activity->interval_mean[row]);
    }
    activity->last_spike[row] = spike->time;
}

bool spk_activity_has_ended(const struct spk_activity *activity, double time, bool certain)
{
    double silence = time - activity->latest,
           tau = spk_network_slowest_tau(activity->share->network);
    return activity->spikes > 0 && silence > fmax(2 * activity->longest_gap, 10 * tau) &&
           (certain || silence > fmax(50 * tau, 20 * activity->latest / (double)activity->spikes));
}

double spk_activity_cv(const struct spk_activity *activity, int row)
{
    double intervals = (double)activity->neuron_spikes[row] - 1;
    if (intervals < 2)
        return NAN;
    return sqrt(activity->interval_scatter[row] / intervals) / activity->interval_mean[row];
}

struct spk_fields spk_activity_state(struct spk_activity *activity)
{
    int rows = activity->share->rows;
    return (struct spk_fields){{
        {SPK_VALUE("spikes", &activity->spikes)},
        {SPK_VALUE("digest", &activity->digest)},
        {SPK_VALUE("bin", &activity->bins.bin)},
        {SPK_VALUE("bin_spikes", &activity->bins.spikes)},
        {SPK_VALUE("peak_spikes", &activity->bins.peak)},
        {SPK_VALUE("bin_squares", &activity->bins.squares)},
        {SPK_VALUE("earliest", &activity->earliest)},
        {SPK_VALUE("latest", &activity->latest)},
        {SPK_VALUE("longest_gap", &activity->longest_gap)},
        {SPK_ARRAY("counts", activity->counts, activity->share->count)},
        {SPK_ROWS("neuron_spikes", activity->neuron_spikes, rows)},
        {SPK_ROWS("last_spike", activity->last_spike, rows)},
        {SPK_ROWS("interval_mean", activity->interval_mean, rows)},
        {SPK_ROWS("interval_scatter", activity->interval_scatter, rows)},
    }};
}
