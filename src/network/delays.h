/* The delays that a network's synapses can have. A synapse names its own by a class: its place in
 * their list. */
#ifndef SPK_NETWORK_DELAYS_H
#define SPK_NETWORK_DELAYS_H

#include <stddef.h>

#include "base/quantiles.h"

/* Starts as {0}, for a network without delays. */
struct spk_delays {
    int count;
    double *ms; /* rising; the first is 0 */
    /* Where `sd` is positive the delays are drawn, and class k is k steps. */
    double sd, step_ms;
};

/* Lists the values, which it takes over. There is room for one more. */
struct spk_delays spk_delays_among(double *values, size_t count);

/* Lists all that can be drawn about means up to the given one. */
struct spk_delays spk_delays_drawn(double longest_mean_ms, double sd, double step_ms);

/* No drawn delay is longer than this many steps. */
double spk_delays_most_steps(double mean_ms, double sd, double step_ms);

/* Of a listed delay. */
int32_t spk_delays_class(const struct spk_delays *delays, double ms);

/* A normal distribution, in steps, without the part that would round to 0. */
struct spk_delay_law {
    double mean, sd;
    double cut; /* the probability of that part */
};

/* The mean is at least half a step. */
struct spk_delay_law spk_delay_law_for(const struct spk_delays *delays, double mean_ms);

/* The class that a random word gives. `normal` is the standard normal distribution. */
int32_t spk_delay_draw(const struct spk_delay_law *law, const struct spk_quantiles *normal,
                       uint32_t word);

/* The same for a stored synapse, which has a word of its own. The neurons are ids. */
int32_t spk_delay_of_pair(const struct spk_delay_law *law, const struct spk_quantiles *normal,
                          uint64_t seed, uint32_t source, uint32_t target);

#endif
