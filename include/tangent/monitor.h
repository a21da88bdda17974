/* Bounds how far the tangent vectors have been stretched and squeezed since they were last
 * orthonormal, spike by spike: both come in bursts, so the past does not predict them.
 *
 * Growth is the peak of a random probe vector. Contraction is the peak of 1/p, where p is the
 * product of the slopes of one neuron's pulses. Both are the same to the last bit on every grid. */
#ifndef SPK_TANGENT_MONITOR_H
#define SPK_TANGENT_MONITOR_H

#include "dynamics/trajectory.h"

struct spk_monitor {
    /* The state. */
    double *probe;    /* [rows] */
    double *products; /* [rows] */
    double growth, contraction;

    const struct spk_share *share;
    uint64_t seed;
};

void spk_monitor_create(struct spk_monitor *monitor, const struct spk_share *share, uint64_t seed);
void spk_monitor_free(struct spk_monitor *monitor);

/* Collective over `comm`, a grid column. Starts the growth again, with probe number `draw`, and
 * perhaps the contraction. If `held` is not NULL, its last spike is the first of the new interval.
 */
void spk_monitor_reset(struct spk_monitor *monitor, int64_t draw, bool products_too,
                       const struct spk_batch *held, MPI_Comm comm);

/* The three parts of a spk_watcher's work. */
struct spk_rider spk_monitor_offer(const struct spk_monitor *monitor, int row);
void spk_monitor_accept(struct spk_monitor *monitor, const struct spk_rider *agreed);
void spk_monitor_observe(struct spk_monitor *monitor, const struct spk_batch *batch, double source);

#endif
