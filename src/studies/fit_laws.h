/* Laws fitted to points, by Levenberg and Marquardt's least squares. */
#ifndef SPK_STUDIES_FIT_LAWS_H
#define SPK_STUDIES_FIT_LAWS_H

#include "base/estimate.h"
#include "base/status.h"

enum spk_law {
    SPK_POWER_LAW, /* y = factor x^exponent */
    SPK_LIMIT_LAW, /* y = limit + factor x^exponent, with a negative exponent */
};

/* x is positive. Either every y has a positive error, or none counts. */
struct spk_datum {
    double x;
    struct spk_estimate y;
};

struct spk_fit {
    struct spk_estimate factor, exponent, limit;
    double chi_squared; /* per degree of freedom; NaN for points without errors */
};

/* The errors follow from those of the points, and widen if the points scatter more than that. */
enum spk_status spk_fit_law(struct spk_fit *fit, enum spk_law law, const struct spk_datum *points,
                            int count);

double spk_fit_at(const struct spk_fit *fit, double x);

#endif
