/* The inverse of a batch's Jacobian, for its transpose. There a pulse with slope a and coupling b
 * does  source -= (b / a) target,  and then  target /= a.
 *
 * If every row is divided by all its slopes of the batch first, a spike is just
 *     source -= sum of (b later(target)) target / later(source),
 * where later() is the product of a row's slopes after that spike. */
#include <stdlib.h>

#include "base/memory.h"
#include "engine/spikes/spikes.h"

/* Rows are summed a tile at a time. A tile stays in the cache, and has about TILE_TARGETS targets
 * of each spike. */
enum {
    LEAST_TILE = 512,
    MOST_TILE = 65536,
    TILE_TARGETS = 24,
};

struct sorting {
    int16_t *latest; /* [rows] a row's last spike in the batch, or -1 */
    /* By spike. */
    int16_t previous[SPK_MOST_BATCH_SPIKES]; /* of the same row */
    int cursors[SPK_MOST_BATCH_SPIKES];
    double gains[SPK_MOST_BATCH_SPIKES]; /* -1 / later(source) */
};

/* Goes back in time, and fills the entries before `at`. Returns where they start. */
static int fill_tile(struct spk_jacobian *jacobian, const struct spk_batch *batch, int tile, int at,
                     struct sorting *sorting)
{
    const int first = tile * jacobian->tile;
    double *restrict later = jacobian->diagonal, *restrict weights = jacobian->weights;
    int32_t *restrict indices = jacobian->indices;
    for (int s = batch->count - 1; s >= 0; s--) {
        const struct spk_events events = spk_batch_events(batch, s);
        if (events.source >= first && events.source - first < jacobian->tile)
            sorting->gains[s] = -1 / later[events.source];
        size_t ahead = s >= 4 ? batch->spikes[s - 4].first + (size_t)sorting->cursors[s - 4] : 0;
        for (size_t back = 0; back < 32 && back < ahead; back += 8) {
            __builtin_prefetch(batch->slopes + ahead - back);
            __builtin_prefetch(batch->targets + ahead - back);
        }
        int e = sorting->cursors[s];
        for (; e > 0 && events.targets[e - 1] >= first; e--) {
            int row = events.targets[e - 1];
            weights[--at] = spk_events_coupling(&events, e - 1) * later[row];
            indices[at] = row - first;
            later[row] *= events.slopes[e - 1];
            for (int to = sorting->latest[row]; to >= 0; to = sorting->previous[to])
                if (to < s)
                    spk_jacobian_add_link(jacobian, (struct spk_link){weights[at], s, to});
        }
        sorting->cursors[s] = e;
        jacobian->start[(size_t)tile * (size_t)batch->count + (size_t)s] = at;
    }
    return at;
}

void spk_spikes_by_slot(struct spk_jacobian *jacobian, const struct spk_batch *batch)
{
    const struct spk_share *share = jacobian->space->share;
    double spacing = share->total / fmax(1, jacobian->space->fan_out);
    jacobian->tile = (int)fmax(LEAST_TILE, fmin(TILE_TARGETS * spacing, MOST_TILE));
    int tiles = (share->rows + jacobian->tile - 1) / jacobian->tile;
    size_t lists = (size_t)tiles * (size_t)batch->count;
    spk_jacobian_open(jacobian, (struct spk_jacobian_size){0, batch->count, lists, batch->pulses});
    struct sorting sorting = {.latest = spk_resize(NULL, (size_t)share->rows, sizeof(int16_t))};
    for (int row = 0; row < share->rows; row++) {
        jacobian->diagonal[row] = 1;
        sorting.latest[row] = -1;
    }
    for (int s = 0; s < batch->count; s++) {
        const struct spk_spike *spike = &batch->spikes[s];
        jacobian->sequence[s] = s;
        sorting.cursors[s] = spike->pulses;
        if (spike->row >= 0) {
            sorting.previous[s] = sorting.latest[spike->row];
            sorting.latest[spike->row] = (int16_t)s;
        }
    }
    int at = jacobian->start[lists] = (int)batch->pulses;
    for (int tile = tiles - 1; tile >= 0; tile--)
        at = fill_tile(jacobian, batch, tile, at, &sorting);
    for (int row = 0; row < share->rows; row++)
        jacobian->diagonal[row] = 1 / jacobian->diagonal[row];
    for (size_t l = 0; l < jacobian->link_count; l++)
        jacobian->links[l].weight *= sorting.gains[jacobian->links[l].to];
    const struct spk_block all = {.depth = 1};
    for (int s = 0; s < batch->count; s++)
        if (batch->spikes[s].row >= 0)
            *spk_jacobian_add_source(jacobian, s, &all, batch->spikes[s].row) = sorting.gains[s];
    free(sorting.latest);
}
