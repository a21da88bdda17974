/* Shows the Jacobians of a measurement from its last to its first.
 *
 * They are too large to keep. So a first pass only leaves snapshots, and the stretches between
 * those are then run again, the last one first. The snapshots together are kept about as large as
 * the Jacobians of one stretch, so both grow as the root of the duration. All calls are collective,
 * unless they say otherwise. */
#ifndef SPK_STUDIES_REWIND_H
#define SPK_STUDIES_REWIND_H

#include "engine/snapshot.h"
#include "studies/experiment.h"

/* Where a stretch begins. The tangent rows are in the norm there. */
struct spk_mark {
    struct spk_snapshot snapshot;
    double time; /* for which the trajectory has halted */
};

/* One batch. Unless the Jacobian is held by spike, the batch has only its spikes. */
struct spk_leg {
    struct spk_batch batch;
    struct spk_jacobian jacobian;
};

/* Its owner sets the first three, and the rest starts as 0. */
struct spk_rewind {
    struct spk_experiment *experiment;
    struct spk_batching batching;
    double room; /* in bytes, for snapshots and Jacobians */

    int flight_rows; /* of all ranks; enough for every batch */
    struct spk_mark *marks;
    int mark_count;
    size_t mark_capacity;
    struct spk_leg *legs, leg; /* the second is the one that was last returned */
    size_t leg_capacity;
    int legs_left;  /* of the stretch from the last mark on */
    double end;     /* of the stretch that comes next */
    int64_t spikes; /* before the leg that was last returned, those of sources too */
};

/* Not collective. The bytes that a rank is expected to need for snapshots and Jacobians. */
double spk_rewind_bytes(const struct spk_setup *setup, struct spk_shape shape,
                        struct spk_batching batching);

/* The first pass, from the start of the measurement to its end. It fails as soon as it finds that
 * the room is too small. */
enum spk_status spk_rewind_record(struct spk_rewind *rewind);

/* The leg before the one that it last returned, which lasts until the next call; or NULL. */
const struct spk_leg *spk_rewind_back(struct spk_rewind *rewind);

/* Not collective. */
void spk_rewind_free(struct spk_rewind *rewind);

#endif
