/* How fast the estimate of the neutral exponent falls to zero. */
#ifndef SPK_STUDIES_FIT_NEUTRAL_H
#define SPK_STUDIES_FIT_NEUTRAL_H

#include "studies/fit_laws.h"

/* Fits a power of the time to its mean magnitude over runs, given by their directories. The errors
 * come from the scatter between the runs. The caller frees the points even on failure. */
enum spk_status spk_fit_neutral(struct spk_fit *fit, const char *const *runs, int run_count,
                                struct spk_datum **points, int *count);

#endif
