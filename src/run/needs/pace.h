/* How busy a network is, and what follows from that where it is followed window by window. */
#ifndef SPK_RUN_NEEDS_PACE_H
#define SPK_RUN_NEEDS_PACE_H

#include "engine/windows/timing.h"
#include "input/setup.h"

struct spk_pace {
    double spikes;                /* in a second; an entry for the flow counts as one */
    double fan_out;               /* pulses for each of those */
    double flights, most_flights; /* spikes in flight: usually, and at the most */
    double first_flights;         /* the most in the burst with which a run may begin */
};

/* From the description alone. A sample of the network knows better. */
struct spk_pace spk_pace_guess(const struct spk_network *network);

/* The rows that the basis will come to have for spikes in flight. */
double spk_pace_flight_rows(const struct spk_network *network, const struct spk_pace *pace);

/* The model time in a batch that tangent vectors follow, if `parts` ranks share the neurons of a
 * network with windows. */
double spk_pace_batch_time(const struct spk_network *network, const struct spk_timing *timing,
                           const struct spk_pace *pace, int parts);

#endif
