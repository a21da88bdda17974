#include "tangent/sort.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* Rows are filled a tile at a time, with about this many entries, so the writes stay in cache. */
enum {
    TILE_ENTRIES = 24000
};

void spk_sorted_free(struct spk_sorted *sorted)
{
    free(sorted->cuts);
    free(sorted->start);
    free(sorted->scale);
    free(sorted->weight);
    free(sorted->slot);
    free(sorted->cursors);
}

static void make_room(struct spk_sorted *sorted, const struct spk_batch *batch, int rows)
{
    if (!sorted->start) {
        sorted->start = spk_alloc((size_t)rows + 1, sizeof *sorted->start);
        sorted->scale = spk_alloc((size_t)rows, sizeof *sorted->scale);
    }
    if (!sorted->weight || batch->pulses > sorted->capacity) {
        free(sorted->weight);
        free(sorted->slot);
        sorted->capacity = batch->pulses + batch->pulses / 8;
        sorted->weight = spk_alloc(sorted->capacity, sizeof *sorted->weight);
        sorted->slot = spk_alloc(sorted->capacity, sizeof *sorted->slot);
    }
    sorted->cuts = spk_resize(sorted->cuts, (size_t)batch->count, sizeof *sorted->cuts);
    sorted->cursors = spk_resize(sorted->cursors, (size_t)batch->count, sizeof *sorted->cursors);
}

/* Leaves in start[i] the end of row i. Filling each row backwards then brings it to the start. */
static void find_ends(struct spk_sorted *sorted, const struct spk_batch *batch, int rows)
{
    int *start = sorted->start;
    memset(start, 0, ((size_t)rows + 1) * sizeof *start);
    for (size_t e = 0; e < batch->pulses; e++)
        start[batch->targets[e]]++;
    for (int i = 0; i < rows; i++) {
        start[i + 1] += start[i];
        sorted->scale[i] = 1;
    }
}

/* Going back in time, a row's scale so far is what the later pulses do to an entry. */
static void fill_tile(struct spk_sorted *sorted, const struct spk_batch *batch, int first, int end,
                      const uint16_t *slots)
{
    int *restrict start = sorted->start;
    double *restrict scale = sorted->scale, *restrict weight = sorted->weight;
    uint16_t *restrict slot = sorted->slot;
    for (int s = batch->count - 1; s >= 0; s--) {
        const struct spk_events events = spk_batch_events(batch, s);
        if (events.source >= first && events.source < end) {
            sorted->cuts[s] = (struct spk_cut){start[events.source], scale[events.source]};
            scale[events.source] = 1;
        }
        if (s >= 4) {
            size_t ahead = batch->spikes[s - 4].first + (size_t)sorted->cursors[s - 4];
            for (size_t line = 0; line < 48; line += 8) {
                __builtin_prefetch(batch->slopes + ahead + line);
                __builtin_prefetch(batch->targets + ahead + line);
            }
        }
        int e = sorted->cursors[s];
        for (uint16_t source = slots[s]; e < events.count && events.targets[e] < end; e++) {
            int row = events.targets[e], at = --start[row];
            weight[at] = spk_events_coupling(&events, e) * scale[row];
            slot[at] = source;
            scale[row] *= events.slopes[e];
        }
        sorted->cursors[s] = e;
    }
}

void spk_sort_batch(struct spk_sorted *sorted, const struct spk_batch *batch, int rows,
                    const uint16_t *slots)
{
    make_room(sorted, batch, rows);
    find_ends(sorted, batch, rows);
    for (int s = 0; s < batch->count; s++)
        sorted->cursors[s] = 0;
    for (int first = 0, filled = 0; first < rows;) {
        int end = first + 1;
        while (end < rows && sorted->start[end] - filled <= TILE_ENTRIES)
            end++;
        filled = sorted->start[end - 1];
        fill_tile(sorted, batch, first, end, slots);
        first = end;
    }
    sorted->mixture =
        (struct spk_mixture){rows, sorted->start, sorted->scale, sorted->slot, sorted->weight};
}

void spk_sorted_pass(struct spk_sorted *sorted, int s, int row)
{
    for (int e = sorted->start[row]; e < sorted->cuts[s].end; e++)
        sorted->weight[e] *= sorted->cuts[s].gain;
    sorted->scale[row] *= sorted->cuts[s].gain;
}
