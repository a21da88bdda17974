#include "engine/snapshot.h"

#include <stdlib.h>

#include "base/memory.h"

struct copier {
    struct spk_snapshot *taken; /* NULL to restore */
    uint64_t *words;
    size_t count;
};

static bool copy(void *self, struct spk_fields fields)
{
    struct copier *copier = self;
    struct spk_snapshot *taken = copier->taken;
    for (const struct spk_field *field = fields.items;
         field < fields.items + SPK_MOST_FIELDS && field->name; field++) {
        if (field->absent)
            continue;
        if (taken)
            copier->words = taken->words =
                spk_reserve(taken->words, &taken->capacity, copier->count + (size_t)field->count,
                            sizeof *taken->words);
        struct spk_field packed = {.data = copier->words + copier->count, .count = field->count};
        spk_field_copy(taken ? &packed : field, taken ? field : &packed);
        copier->count += (size_t)field->count;
    }
    return true;
}

void spk_snapshot_take(struct spk_snapshot *snapshot, struct spk_trajectory *trajectory)
{
    struct copier copier = {.taken = snapshot};
    spk_trajectory_walk(trajectory, SPK_SAVING, copy, &copier);
    snapshot->count = copier.count;
    snapshot->spikes = trajectory->spikes;
    snapshot->clock = spk_trajectory_clock(trajectory);
}

void spk_snapshot_restore(const struct spk_snapshot *snapshot, struct spk_trajectory *trajectory)
{
    spk_trajectory_walk(trajectory, SPK_LOADING_WITH_SAME_CURRENTS, copy,
                        &(struct copier){.words = snapshot->words});
}

void spk_snapshot_free(struct spk_snapshot *snapshot)
{
    free(snapshot->words);
}
