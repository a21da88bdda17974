/* From a short run of a few tangent vectors to the factorisations that many will need. */
#ifndef SPK_PLAN_PLAN_FORECAST_H
#define SPK_PLAN_PLAN_FORECAST_H

#include "plan/sample.h"
#include "run/needs/cost.h"

/* About how many exponents it takes for themselves, or for their sum, to fall below zero. */
int spk_forecast_count(const struct spk_short_spectrum *spectrum, const struct spk_network *network,
                       enum spk_wanted wanted);

/* Fills in the load's wholes and staggered steps, for `stretches` stretches of model time that each
 * end with a whole orthonormalisation. Those are not counted. */
void spk_forecast_steps(struct spk_load *load, const struct spk_short_spectrum *spectrum,
                        const struct spk_network *network, double length, double stretches);

#endif
