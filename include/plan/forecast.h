/* From a short run of a few tangent vectors to the factorisations that many will need. */
#ifndef SPK_PLAN_FORECAST_H
#define SPK_PLAN_FORECAST_H

#include "plan/sizing.h"

enum {
    SPK_SKETCH_COLUMNS = 128
};

/* What that run has shown. All are in 1/s, with the signs that the vectors see: negated for
 * trailing ones. */
struct spk_sketch {
    int columns;
    double exponents[SPK_SKETCH_COLUMNS]; /* largest first */
    double mean;
    double growth;      /* of the last vectors' length */
    double contraction; /* of the most extreme neuron */
    double wholes;      /* orthonormalisations */
};

/* Exponent number `count`, from 1: the sketch's own, or one on a curve from its last to the mean.
 */
double spk_forecast_exponent(const struct spk_sketch *sketch, int neurons, int count);

/* About how many exponents it takes for themselves, or for their sum, to fall below zero. */
int spk_forecast_count(const struct spk_sketch *sketch, int neurons, enum spk_wanted wanted);

/* Fills in the load's wholes and staggered steps, for `stretches` stretches of model time that each
 * end with a whole orthonormalisation. Those are not counted. */
void spk_forecast_steps(struct spk_load *load, const struct spk_sketch *sketch, int neurons,
                        double length, double stretches);

#endif
