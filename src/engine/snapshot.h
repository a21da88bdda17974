/* A copy of a trajectory's state, to go back to. It starts as {0}. */
#ifndef SPK_ENGINE_SNAPSHOT_H
#define SPK_ENGINE_SNAPSHOT_H

#include "engine/trajectory.h"

struct spk_snapshot {
    uint64_t *words;
    size_t count, capacity;
    int64_t spikes;
    double clock;
};

void spk_snapshot_take(struct spk_snapshot *snapshot, struct spk_trajectory *trajectory);
/* The trajectory has the same currents as then. */
void spk_snapshot_restore(const struct spk_snapshot *snapshot, struct spk_trajectory *trajectory);
void spk_snapshot_free(struct spk_snapshot *snapshot);

#endif
