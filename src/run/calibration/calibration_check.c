/* Whether a run fired at the rates that it was calibrated to. */
#include "run/calibration/calibration.h"

#include <stdlib.h>

/* Allows twice the tolerance, and four times the Poisson noise of the count. */
static bool misses(double tolerance, double count, double wanted)
{
    return fabs(count - wanted) > 2 * tolerance * wanted + 4 * sqrt(wanted) + 1;
}

char *spk_calibration_check(const struct spk_calibration_goal *goal,
                            const struct spk_network *network, const int64_t *counts,
                            double duration)
{
    /* The rates were calibrated for the intact network, without tables that do not repeat. */
    if (goal->mode == SPK_CALIBRATE_NONE || network->intact ||
        (network->period == 0 && network->pulses.count + network->steps.count +
                                         network->spikes.count + network->signals.rows >
                                     0))
        return NULL;
    int *groups = spk_current_groups(network, goal->mode == SPK_CALIBRATE_COMMON);
    char *warning = NULL;
    for (int first = 0; !warning && first < network->count; first++) {
        const struct spk_population *populations = network->populations;
        double count = 0, wanted = 0, size = 0;
        for (int s = first; s < network->count; s++)
            if (groups[s] == first && !populations[s].model->is_source) {
                count += (double)counts[s];
                wanted += populations[s].size * populations[s].rate_hz;
                size += populations[s].size;
            }
        if (!misses(goal->tolerance, count, wanted * duration))
            continue;
        bool whole = size == network->neurons - network->sources;
        int named = first;
        while (populations[named].model->is_source)
            named++;
        warning =
            spk_format("%s%s%s fired at %.4g Hz, not at the calibrated %g Hz. The network "
                       "has several states, or its rates swing too slowly for this run to "
                       "average them.",
                       whole ? "The network" : "Population ", whole ? "" : populations[named].name,
                       !whole && size > populations[named].size ? ", with its group," : "",
                       count / size / duration, wanted / size);
    }
    free(groups);
    return warning;
}
