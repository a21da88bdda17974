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
    return spk_flight_rows_for(spk_flight_rows_at_first(network),
                               (int)fmin(pace->most_flights, INT32_MAX / 4));
}
