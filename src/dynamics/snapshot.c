#include "dynamics/snapshot.h"

#include <stdlib.h>

#include "base/memory.h"

/* Returns the number of words. Without `words` it only counts them. */
static size_t copy(struct spk_trajectory *trajectory, uint64_t *words, bool taking)
{
    const struct spk_fields tables[] = {spk_trajectory_state(trajectory),
                                        trajectory->neurons.model->state(&trajectory->neurons)};
    size_t count = 0;
    for (int t = 0; t < SPK_COUNT(tables); t++)
        for (const struct spk_field *field = tables[t].items; field->name; field++) {
            if (field->absent)
                continue;
            struct spk_field packed = {.data = words ? words + count : NULL, .count = field->count};
            if (words)
                spk_field_copy(taking ? &packed : field, taking ? field : &packed);
            count += (size_t)field->count;
        }
    return count;
}

void spk_snapshot_take(struct spk_snapshot *snapshot, struct spk_trajectory *trajectory)
{
    if (!snapshot->words)
        snapshot->words = spk_alloc(copy(trajectory, NULL, true), sizeof *snapshot->words);
    copy(trajectory, snapshot->words, true);
    snapshot->spikes = trajectory->spikes;
    snapshot->clock = spk_trajectory_clock(trajectory);
}

void spk_snapshot_restore(const struct spk_snapshot *snapshot, struct spk_trajectory *trajectory)
{
    copy(trajectory, snapshot->words, false);
    spk_trajectory_refresh(trajectory);
}

void spk_snapshot_free(struct spk_snapshot *snapshot)
{
    free(snapshot->words);
}
