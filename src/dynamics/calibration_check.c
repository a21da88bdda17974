/* Whether a run fired at the rates that it was calibrated to. */
#include "dynamics/calibration.h"

/* Allows twice the tolerance, and four times the Poisson noise of the count. */
static bool misses(double tolerance, double count, double wanted)
{
    return fabs(count - wanted) > 2 * tolerance * wanted + 4 * sqrt(wanted) + 1;
}

char *spk_calibration_check(const struct spk_calibration_goal *goal,
                            const struct spk_network *network, const int64_t *counts,
                            double duration)
{
    /* The rates were calibrated for the intact network, without the tables. */
    if (network->intact || network->pulses.count + network->steps.count > 0)
        return NULL;
    const char *advice = "The warm-up may be too short, or the network may have several states.";
    double total = 0, spikes = 0;
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        total += population->size * population->rate_hz;
        spikes += (double)counts[s];
        double count = 0, wanted = 0, size = 0;
        for (int other = 0; other < network->count; other++)
            if (other == s ||
                (population->current_group > 0 &&
                 network->populations[other].current_group == population->current_group)) {
                count += (double)counts[other];
                wanted += network->populations[other].size * network->populations[other].rate_hz;
                size += network->populations[other].size;
            }
        if (goal->mode == SPK_CALIBRATE_EACH && misses(goal->tolerance, count, wanted * duration))
            return spk_format("Population %s%s fired at %.4g Hz, not at the calibrated %g Hz. %s",
                              population->name, size > population->size ? ", with its group," : "",
                              count / size / duration, wanted / size, advice);
    }
    if (goal->mode == SPK_CALIBRATE_COMMON && misses(goal->tolerance, spikes, total * duration))
        return spk_format("The network fired at %.4g Hz, not at the calibrated %g Hz. %s",
                          spikes / network->neurons / duration, total / network->neurons, advice);
    return NULL;
}
