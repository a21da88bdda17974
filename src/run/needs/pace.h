/* How busy a network is. */
#ifndef SPK_RUN_NEEDS_PACE_H
#define SPK_RUN_NEEDS_PACE_H

#include "input/setup.h"

/* From the description alone. A sample of the network knows better. */
struct spk_pace spk_pace_guess(const struct spk_network *network);

/* The rows that the basis will come to have for spikes in flight. */
double spk_pace_flight_rows(const struct spk_network *network, const struct spk_pace *pace);

#endif
