/* The place where a noisy curve peaks or falls through zero. */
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

/* From a polynomial of degree 1 to 3 through the means. NaN if it has no such place in the scan. */
struct spk_estimate spk_scan_zero(const struct spk_scan *scan, int degree);
struct spk_estimate spk_scan_peak(const struct spk_scan *scan, int degree);

/* That polynomial's value. */
struct spk_estimate spk_scan_value(const struct spk_scan *scan, int degree, double place);

#endif
