/* How many leading exponents the entropy rate or the dimension needs, judged from short pilot runs.
 */
#ifndef SPK_RUN_NEEDS_PILOT_SIZE_H
#define SPK_RUN_NEEDS_PILOT_SIZE_H

#include "input/input.h"

enum {
    SPK_FIRST_PILOT_COUNT = 64
};

/* The model time of a pilot's measurement, and of its basis warm-up. */
double spk_count_pilot_time(const struct spk_input *input);

/* The exponents to compute if the result seems to need `needed`: more by a margin, or all of them
 * where two halves cost less. */
int spk_count_with_margin(const struct spk_input *input, double needed);

#endif
