/* The place where a noisy curve peaks or crosses a level. */
#ifndef SPK_STUDIES_FIT_LANDMARK_H
#define SPK_STUDIES_FIT_LANDMARK_H

#include <stdbool.h>

#include "base/estimate.h"

/* Independent repeats of a curve, at rising places. */
struct spk_scan {
    int count, repeats;
    double *places;
    double *values; /* [repeats][count] */
};

/* From a polynomial of degree 1 to 3 through the means. NaN if it has no such place in the scan.
 * The curve falls through the level, or with a negative sign it rises. */
struct spk_estimate spk_scan_crossing(const struct spk_scan *scan, int degree, double level,
                                      double sign);
struct spk_estimate spk_scan_peak(const struct spk_scan *scan, int degree);

/* That polynomial's value. */
struct spk_estimate spk_scan_value(const struct spk_scan *scan, int degree, double place);

#endif
