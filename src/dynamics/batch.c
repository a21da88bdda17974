#include "dynamics/batch.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "kernels/kernels.h"

void spk_batch_free(struct spk_batch *batch)
{
    free(batch->spikes);
    free(batch->targets);
    free(batch->slopes);
}

struct spk_spike *spk_batch_add(struct spk_batch *batch, double time, int neuron, int row,
                                int pulses)
{
    size_t needed = batch->pulses + (size_t)pulses + SPK_PADDING;
    if (needed > batch->pulse_capacity) {
        batch->slopes =
            spk_reserve(batch->slopes, &batch->pulse_capacity, needed, sizeof *batch->slopes);
        batch->targets = spk_resize(batch->targets, batch->pulse_capacity, sizeof *batch->targets);
    }
    batch->spikes = spk_reserve(batch->spikes, &batch->spike_capacity, (size_t)batch->count + 1,
                                sizeof *batch->spikes);
    struct spk_spike *spike = &batch->spikes[batch->count++];
    *spike = (struct spk_spike){time, neuron, row, batch->pulses, pulses};
    batch->pulses += (size_t)pulses;
    return spike;
}

struct spk_batch spk_batch_head(const struct spk_batch *batch, int count)
{
    struct spk_batch head = *batch;
    head.count = count;
    if (count < batch->count)
        head.pulses = batch->spikes[count].first;
    return head;
}

void spk_batch_drop(struct spk_batch *batch, int count)
{
    size_t dropped = spk_batch_head(batch, count).pulses;
    batch->count -= count;
    batch->pulses -= dropped;
    if (batch->count == 0)
        return;
    memmove(batch->targets, batch->targets + dropped, batch->pulses * sizeof *batch->targets);
    memmove(batch->slopes, batch->slopes + dropped, batch->pulses * sizeof *batch->slopes);
    for (int s = 0; s < batch->count; s++) {
        batch->spikes[s] = batch->spikes[count + s];
        batch->spikes[s].first -= dropped;
    }
}
