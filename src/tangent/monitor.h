/* Follows how far the tangent vectors are stretched and squeezed, spike by spike: both come in
 * bursts, so the past does not predict them. */
#ifndef SPK_TANGENT_MONITOR_H
#define SPK_TANGENT_MONITOR_H

#include "base/state.h"
#include "engine/watcher.h"

/* One row's entries of four random tangent vectors. A single one misses a burst too often, when
 * it happens to be small on the rows that take part. */
typedef float spk_probes __attribute__((vector_size(16)));

struct spk_monitor {
    /* The state. */
    spk_probes *probes; /* [rows] */
    double *products;   /* [rows] of the slopes of each row's events */
    double growth;      /* the peak of the probes' entries */
    double contraction; /* the peak of 1 / product */
    double log_det;     /* the sum of ln slope over all pulses, if `sums_logs` */

    double unshared; /* this rank's part of log_det, between a spike and the next agreement */
    bool sums_logs;
    const struct spk_phase_space *space;
    uint64_t seed;
};

enum spk_monitor_part {
    SPK_MONITOR_GROWTH = 1,
    SPK_MONITOR_CONTRACTION = 2,
    SPK_MONITOR_LOG_DET = 4,
    SPK_MONITOR_ALL = 7,
};

void spk_monitor_create(struct spk_monitor *monitor, const struct spk_phase_space *space,
                        uint64_t seed, bool sums_logs);
void spk_monitor_free(struct spk_monitor *monitor);

/* Collective over a grid column. Starts some parts again, the growth with probes number `draw`. A
 * spike in `held` has been observed already, and is the first of the new interval. */
void spk_monitor_reset(struct spk_monitor *monitor, unsigned parts, int64_t draw,
                       const struct spk_batch *held);

/* The three parts of a spk_watcher's work. */
struct spk_payload spk_monitor_offer(const struct spk_monitor *monitor, int row);
void spk_monitor_accept(struct spk_monitor *monitor, const struct spk_payload *agreed);
void spk_monitor_observe(struct spk_monitor *monitor, const struct spk_batch *batch,
                         const struct spk_payload *agreed);

struct spk_fields spk_monitor_state(struct spk_monitor *monitor);

#endif
