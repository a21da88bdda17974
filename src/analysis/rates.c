#include "analysis/statistics.h"

#include <math.h>

struct firing {
    double spikes, cv;
};

static struct firing firing_of(const struct spk_spike_trains *trains, int neuron)
{
    double spikes = 0, intervals = 0, mean = 0, scatter = 0;
    for (const struct spk_recording *at = trains->recordings;
         at < trains->recordings + trains->count; at++) {
        spikes += (double)(at->start[neuron + 1] - at->start[neuron]);
        for (size_t s = at->start[neuron] + 1; s < at->start[neuron + 1]; s++) {
            double interval = at->times[s] - at->times[s - 1], deviation = interval - mean;
            mean += deviation / ++intervals;
            scatter += deviation * (interval - mean);
        }
    }
    return (struct firing){spikes, intervals < 2 ? NAN : sqrt(scatter / intervals) / mean};
}

void spk_spike_trains_rates(const struct spk_spike_trains *trains, struct spk_findings *findings)
{
    const struct spk_network *network = &trains->network;
    struct spk_sheet *neurons = spk_findings_table(findings, "neurons");
    struct spk_sheet *populations = spk_findings_table(findings, "populations");
    double seconds = 0, total = 0;
    for (int r = 0; r < trains->count; r++)
        seconds += trains->recordings[r].duration / 1000;
    for (const struct spk_population *at = network->populations;
         at < network->populations + network->count; at++) {
        double spikes = 0, silent = 0, cvs = 0, with_cv = 0;
        for (int i = 0; i < at->size; i++) {
            struct firing firing = firing_of(trains, at->first + i);
            spikes += firing.spikes;
            silent += firing.spikes == 0;
            with_cv += !isnan(firing.cv);
            cvs += isnan(firing.cv) ? 0 : firing.cv;
            spk_spike_trains_name(trains, at->first + i, neurons);
            spk_sheet_put(neurons, "rate_hz", firing.spikes / seconds);
            spk_sheet_put(neurons, "cv", firing.cv);
            spk_sheet_end_row(neurons);
        }
        spk_sheet_put_text(populations, "population", at->name);
        spk_sheet_put(populations, "neurons", at->size);
        spk_sheet_put(populations, "silent", silent);
        spk_sheet_put(populations, "rate_hz", spikes / at->size / seconds);
        spk_sheet_put(populations, "cv", cvs / with_cv);
        spk_sheet_end_row(populations);
        total += spikes;
    }
    spk_sheet_put(&findings->summary, "neurons", network->neurons);
    spk_sheet_put(&findings->summary, "spikes", total);
    spk_sheet_put(&findings->summary, "duration_s", seconds);
    spk_sheet_put(&findings->summary, "rate_hz", total / fmax(network->neurons, 1) / seconds);
}
