/* The trajectory as one would first write it: stored adjacency, libm, and a binary heap that every
 * pulse touches. It is the baseline of the benchmarks and the check on the fast path. */
#ifndef SPK_BENCH_PLAIN_H
#define SPK_BENCH_PLAIN_H

#include "engine/trajectory.h"

struct spk_plain;

/* Copies the graph and the present state of a trajectory in the time form, on one rank. */
struct spk_plain *spk_plain_create(const struct spk_trajectory *trajectory);
void spk_plain_free(struct spk_plain *plain);

/* Fires the next spike. Its time is on the trajectory's clock. */
struct spk_spike spk_plain_fire(struct spk_plain *plain);

/* The sum of ln slope over all pulses so far. */
double spk_plain_log_det(const struct spk_plain *plain);

#endif
