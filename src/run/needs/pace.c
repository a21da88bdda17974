#include "run/needs/pace.h"

#include <math.h>

/* Of a population for which no rate is wanted. */
static const double USUAL_RATE_HZ = 3;

struct spk_pace spk_pace_guess(const struct spk_network *network)
{
    struct spk_pace pace = {.fan_out = spk_network_fan_out(network, NULL)};
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        pace.spikes +=
            population->size * (population->rate_hz > 0 ? population->rate_hz : USUAL_RATE_HZ);
    }
    if (network->delays.count > 0)
        pace.flights = pace.spikes * network->delays.ms[network->delays.count - 1] / 1000;
    pace.most_flights = pace.first_flights = pace.flights;
    return pace;
}

double spk_pace_flight_rows(const struct spk_network *network, const struct spk_pace *pace)
{
    struct spk_journal fullest = {.kept_count = (int)fmin(pace->most_flights, INT32_MAX / 4)};
    return spk_flight_rows_for(spk_flight_rows_at_first(network), &fullest);
}

double spk_pace_batch_time(const struct spk_network *network, const struct spk_timing *timing,
                           const struct spk_pace *pace, int parts)
{
    int spikes =
        spk_batching_of_windows(network->neurons, spk_network_fan_out(network, NULL), parts).spikes;
    /* A batch goes on to the end of the round in which it has its spikes. */
    double round = timing->round * timing->window;
    return fmin(timing->most_legs * timing->window,
                fmax(round, (spikes - 1) / pace->spikes + round / 2));
}
