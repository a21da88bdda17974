#include "engine/batch.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

void spk_batch_free(struct spk_batch *batch)
{
    spk_journal_free(&batch->journal);
    free(batch->spikes);
    free(batch->targets);
    free(batch->slopes);
    free(batch->couplings);
}

struct spk_spike *spk_batch_add(struct spk_batch *batch, struct spk_spike spike, bool coupled)
{
    size_t needed = batch->pulses + (size_t)spike.pulses + SPK_PADDING;
    if (needed > batch->pulse_capacity || (coupled && !batch->couplings)) {
        batch->slopes =
            spk_reserve(batch->slopes, &batch->pulse_capacity, needed, sizeof *batch->slopes);
        batch->targets = spk_resize(batch->targets, batch->pulse_capacity, sizeof *batch->targets);
        if (coupled)
            batch->couplings = spk_resize(batch->couplings, batch->pulse_capacity, sizeof(double));
    }
    if (!coupled && batch->couplings) {
        free(batch->couplings);
        batch->couplings = NULL;
    }
    batch->spikes = spk_reserve(batch->spikes, &batch->spike_capacity, (size_t)batch->count + 1,
                                sizeof *batch->spikes);
    spike.first = batch->pulses;
    batch->pulses += (size_t)spike.pulses;
    batch->spikes[batch->count] = spike;
    return &batch->spikes[batch->count++];
}

struct spk_batch spk_batch_head(const struct spk_batch *batch, int count)
{
    struct spk_batch head = *batch;
    head.count = count;
    if (count < batch->count)
        head.pulses = batch->spikes[count].first;
    return head;
}

struct spk_tally spk_batch_tally(const struct spk_batch *batch, int first, int end)
{
    struct spk_tally tally = {0};
    for (const struct spk_spike *spike = batch->spikes + first; spike < batch->spikes + end;
         spike++) {
        tally.spikes += !spike->is_flow && !spike->is_given;
        tally.given += spike->is_given;
        tally.pulses += spike->is_flow ? 0 : (size_t)spike->pulses;
    }
    return tally;
}

void spk_batch_drop(struct spk_batch *batch, int count)
{
    size_t dropped = spk_batch_head(batch, count).pulses;
    spk_journal_clear(&batch->journal);
    batch->count -= count;
    batch->pulses -= dropped;
    if (batch->count == 0)
        return;
    memmove(batch->targets, batch->targets + dropped, batch->pulses * sizeof *batch->targets);
    memmove(batch->slopes, batch->slopes + dropped, batch->pulses * sizeof *batch->slopes);
    if (batch->couplings)
        memmove(batch->couplings, batch->couplings + dropped, batch->pulses * sizeof(double));
    for (int s = 0; s < batch->count; s++) {
        batch->spikes[s] = batch->spikes[count + s];
        batch->spikes[s].first -= dropped;
    }
}
