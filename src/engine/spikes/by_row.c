/* Sorts a batch's pulses by their targets, so that each row is read and written once. Nothing is
 * divided by a slope, so a slope may be 0. */
#include "engine/spikes/spikes.h"

/* Rows are filled a tile at a time, with about this many entries, so the writes stay in cache. */
enum {
    TILE_ENTRIES = 24000
};

/* Where a spike falls among the entries of its source's row. */
struct cut {
    int end;     /* the entries before it are the events that came earlier */
    double gain; /* the product of the row's slopes from here to its next spike, or to the end */
};

/* By spike. */
struct sorting {
    struct cut cuts[SPK_MOST_BATCH_SPIKES];
    int cursors[SPK_MOST_BATCH_SPIKES];
};

/* Leaves in start[i] the end of row i. Filling each row backwards then brings it to the start. */
static void find_ends(const struct spk_jacobian *jacobian, const struct spk_batch *batch)
{
    int *start = jacobian->start;
    memset(start, 0, ((size_t)jacobian->units + 1) * sizeof *start);
    for (size_t e = 0; e < batch->pulses; e++)
        start[batch->targets[e]]++;
    for (int i = 0; i < jacobian->units; i++) {
        start[i + 1] += start[i];
        jacobian->diagonal[i] = 1;
    }
}

/* Going back in time, a row's scale so far is what the later pulses do to an entry. A row that is a
 * source is left as it was at its first spike. */
static void fill_tile(const struct spk_jacobian *jacobian, const struct spk_batch *batch, int first,
                      int end, struct sorting *sorting)
{
    int *restrict start = jacobian->start;
    double *restrict scale = jacobian->diagonal, *restrict weight = jacobian->weights;
    int32_t *restrict slot = jacobian->indices;
    for (int s = batch->count - 1; s >= 0; s--) {
        const struct spk_events events = spk_batch_events(batch, s);
        if (events.source >= first && events.source < end) {
            sorting->cuts[s] = (struct cut){start[events.source], scale[events.source]};
            scale[events.source] = 1;
        }
        if (s >= 4) {
            size_t ahead = batch->spikes[s - 4].first + (size_t)sorting->cursors[s - 4];
            for (size_t line = 0; line < 48; line += 8) {
                __builtin_prefetch(batch->slopes + ahead + line);
                __builtin_prefetch(batch->targets + ahead + line);
            }
        }
        int e = sorting->cursors[s];
        for (int32_t source = jacobian->sequence[s]; e < events.count && events.targets[e] < end;
             e++) {
            int row = events.targets[e], at = --start[row];
            weight[at] = spk_events_coupling(&events, e) * scale[row];
            slot[at] = source;
            scale[row] *= events.slopes[e];
        }
        sorting->cursors[s] = e;
    }
}

/* A spike's shift is its source's row as it is then. The row goes on to its next spike. */
static void add_source(struct spk_jacobian *jacobian, int32_t slot, int row, struct cut cut)
{
    const struct spk_block all = {.depth = 1};
    *spk_jacobian_add_source(jacobian, slot, &all, row) = jacobian->diagonal[row];
    jacobian->diagonal[row] *= cut.gain;
    for (int e = jacobian->start[row]; e < cut.end; e++) {
        spk_jacobian_add_link(jacobian,
                              (struct spk_link){jacobian->weights[e], jacobian->indices[e], slot});
        jacobian->weights[e] *= cut.gain;
    }
}

void spk_spikes_by_row(struct spk_jacobian *jacobian, const struct spk_batch *batch)
{
    const struct spk_share *share = jacobian->space->share;
    struct sorting sorting = {0};
    spk_jacobian_open(
        jacobian, (struct spk_jacobian_size){0, batch->count, (size_t)share->rows, batch->pulses});
    for (int s = 0; s < batch->count; s++)
        jacobian->sequence[s] = spk_share_owner(share, batch->spikes[s].neuron);
    spk_jacobian_deal(jacobian);
    find_ends(jacobian, batch);
    for (int first = 0, filled = 0; first < share->rows;) {
        int end = first + 1;
        while (end < share->rows && jacobian->start[end] - filled <= TILE_ENTRIES)
            end++;
        filled = jacobian->start[end - 1];
        fill_tile(jacobian, batch, first, end, &sorting);
        first = end;
    }
    for (int s = 0; s < batch->count; s++)
        if (batch->spikes[s].row >= 0)
            add_source(jacobian, jacobian->sequence[s], batch->spikes[s].row, sorting.cuts[s]);
}
