/* The measurements behind a plan. They run the trajectory and a sample of the tangent work on one
 * rank, never the whole basis. */
#ifndef SPK_PLAN_PLAN_MEASURE_H
#define SPK_PLAN_PLAN_MEASURE_H

#include "plan/plan.h"

/* Fills in the plan's measurements and each forecast's speeds. It sets the number of exponents in
 * an input that leaves it open, by an estimate, and then each shape of {0, 0} to the default grid.
 */
enum spk_status spk_plan_measure(struct spk_plan *plan, const struct spk_kernels *kernels);

/* Part of that: the size of the sample of a rank's block, and its orthonormalisation, timed. */
struct spk_layout spk_plan_factor_sample(const struct spk_setup *setup, struct spk_layout real);
void spk_plan_time_factor(struct spk_speeds *speeds, const struct spk_setup *setup,
                          struct spk_layout layout);

#endif
