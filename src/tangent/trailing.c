/* A pulse with slope a and coupling b does  source -= (b / a) target,  and then  target /= a.
 *
 * If every row is divided by all its slopes of the batch first, a spike is just
 *     source -= sum of (b later(target)) target / later(source),
 * where later() is the product of a row's slopes after that spike. */
#include "tangent/trailing.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

/* Rows are summed a tile at a time. A tile stays in the cache, and has about TILE_TARGETS targets
 * of each spike. */
enum {
    LEAST_TILE = 512,
    MOST_TILE = 65536,
    TILE_TARGETS = 24,
};

/* The sum of spike `to` lacks `weight` times that of the earlier spike `from`. */
struct link {
    double weight;
    int32_t from, to;
};

struct spk_trailing {
    const struct spk_update_setup *setup;
    int tile, tiles;
    double *inverses; /* [rows] of the products of the slopes */
    int16_t *latest;  /* [rows] a row's last spike in the batch, or -1 */

    /* By spike. */
    int16_t previous[SPK_MOST_BATCH_SPIKES]; /* of the same row */
    int cursors[SPK_MOST_BATCH_SPIKES];
    double gains[SPK_MOST_BATCH_SPIKES]; /* -1 / later(source) */
    void *sums;                          /* [spike][width] of one strip */

    /* The pulses, by tile and then by spike. */
    int *start;
    uint16_t *slot;
    double *weight;
    size_t start_capacity, capacity;

    struct link *links;
    size_t link_count, link_capacity;
    int link_start[SPK_MOST_BATCH_SPIKES + 2];
    uint16_t *link_slot;
    double *link_weight;
};

struct spk_trailing *spk_trailing_create(const struct spk_update_setup *setup)
{
    const struct spk_share *share = setup->space->share;
    double spacing = share->total / fmax(1, setup->space->fan_out);
    struct spk_trailing *updater = spk_alloc(1, sizeof *updater);
    updater->setup = setup;
    updater->tile = (int)fmax(LEAST_TILE, fmin(TILE_TARGETS * spacing, MOST_TILE));
    updater->tiles = (share->rows + updater->tile - 1) / updater->tile;
    updater->inverses = spk_alloc((size_t)share->rows, sizeof *updater->inverses);
    updater->latest = spk_alloc((size_t)share->rows, sizeof *updater->latest);
    updater->sums = spk_alloc(SPK_MOST_BATCH_SPIKES, SPK_STRIP_BYTES);
    return updater;
}

void spk_trailing_free(struct spk_trailing *updater)
{
    free(updater->inverses);
    free(updater->latest);
    free(updater->sums);
    free(updater->start);
    free(updater->slot);
    free(updater->weight);
    free(updater->links);
    free(updater->link_slot);
    free(updater->link_weight);
    free(updater);
}

static void add_links(struct spk_trailing *updater, int row, int spike, double weight)
{
    for (int from = updater->latest[row]; from >= 0; from = updater->previous[from]) {
        if (from >= spike)
            continue;
        updater->links = spk_reserve(updater->links, &updater->link_capacity,
                                     updater->link_count + 1, sizeof *updater->links);
        updater->links[updater->link_count++] = (struct link){weight, from, spike};
    }
}

/* Goes back in time, and fills the entries before `at`. Returns where they start. */
static int fill_tile(struct spk_trailing *updater, const struct spk_batch *batch, int tile, int at)
{
    const int first = tile * updater->tile;
    double *later = updater->inverses;
    for (int s = batch->count - 1; s >= 0; s--) {
        const struct spk_events events = spk_batch_events(batch, s);
        if (events.source >= first && events.source - first < updater->tile)
            updater->gains[s] = -1 / later[events.source];
        size_t ahead = s >= 4 ? batch->spikes[s - 4].first + (size_t)updater->cursors[s - 4] : 0;
        for (size_t back = 0; back < 32 && back < ahead; back += 8) {
            __builtin_prefetch(batch->slopes + ahead - back);
            __builtin_prefetch(batch->targets + ahead - back);
        }
        int e = updater->cursors[s];
        for (; e > 0 && events.targets[e - 1] >= first; e--) {
            int row = events.targets[e - 1];
            double slope = events.slopes[e - 1];
            updater->weight[--at] = spk_events_coupling(&events, e - 1) * later[row];
            updater->slot[at] = (uint16_t)(row - first);
            later[row] *= slope;
            if (updater->latest[row] >= 0)
                add_links(updater, row, s, updater->weight[at]);
        }
        updater->cursors[s] = e;
        updater->start[(size_t)tile * (size_t)batch->count + (size_t)s] = at;
    }
    return at;
}

static void sort_pulses(struct spk_trailing *updater, const struct spk_batch *batch, int rows)
{
    size_t lists = (size_t)updater->tiles * (size_t)batch->count;
    updater->start = spk_reserve(updater->start, &updater->start_capacity, lists + 1, sizeof(int));
    updater->weight =
        spk_reserve(updater->weight, &updater->capacity, batch->pulses, sizeof(double));
    updater->slot = spk_resize(updater->slot, updater->capacity, sizeof *updater->slot);
    for (int row = 0; row < rows; row++) {
        updater->inverses[row] = 1;
        updater->latest[row] = -1;
    }
    for (int s = 0; s < batch->count; s++) {
        const struct spk_spike *spike = &batch->spikes[s];
        updater->cursors[s] = spike->pulses;
        if (spike->row >= 0) {
            updater->previous[s] = updater->latest[spike->row];
            updater->latest[spike->row] = (int16_t)s;
        }
    }
    updater->link_count = 0;
    int at = updater->start[lists] = (int)batch->pulses;
    for (int tile = updater->tiles - 1; tile >= 0; tile--)
        at = fill_tile(updater, batch, tile, at);
    for (int row = 0; row < rows; row++)
        updater->inverses[row] = 1 / updater->inverses[row];
    for (struct link *link = updater->links; link < updater->links + updater->link_count; link++)
        link->weight *= updater->gains[link->from];
}

/* A link is found by the rank that holds its earlier spike's row, and needed by all. */
static void share_links(struct spk_trailing *updater, MPI_Comm comm)
{
    int ranks = spk_ranks(comm), own = (int)(updater->link_count * sizeof(struct link));
    if (ranks == 1)
        return;
    int *bytes = spk_alloc(2 * (size_t)ranks + 1, sizeof *bytes), *offsets = bytes + ranks;
    MPI_Allgather(&own, 1, MPI_INT, bytes, 1, MPI_INT, comm);
    for (int rank = 0; rank < ranks; rank++)
        offsets[rank + 1] = offsets[rank] + bytes[rank];
    updater->link_capacity = updater->link_count = (size_t)offsets[ranks] / sizeof(struct link);
    struct link *all = spk_resize(NULL, updater->link_count, sizeof *all);
    MPI_Allgatherv(updater->links, own, MPI_BYTE, all, bytes, offsets, MPI_BYTE, comm);
    spk_traffic_add(4.0 * ranks);
    spk_traffic_add(offsets[ranks]);
    free(updater->links);
    updater->links = all;
    free(bytes);
}

static void sort_links(struct spk_trailing *updater, int spikes)
{
    int *start = updater->link_start;
    const struct link *links = updater->links;
    updater->link_slot = spk_resize(updater->link_slot, updater->link_count, sizeof(uint16_t));
    updater->link_weight = spk_resize(updater->link_weight, updater->link_count, sizeof(double));
    memset(start, 0, ((size_t)spikes + 2) * sizeof *start);
    for (size_t l = 0; l < updater->link_count; l++)
        start[links[l].to + 2]++;
    for (int s = 0; s < spikes; s++)
        start[s + 2] += start[s + 1];
    for (size_t l = 0; l < updater->link_count; l++) {
        int at = start[links[l].to + 1]++;
        updater->link_slot[at] = (uint16_t)links[l].from;
        updater->link_weight[at] = links[l].weight;
    }
}

static void update_strip(const struct spk_trailing *updater, const struct spk_batch *batch,
                         const struct spk_basis *basis, char *strip)
{
    const struct spk_basis_kernels *kernels = updater->setup->kernels;
    enum spk_precision precision = basis->layout.precision;
    int width = basis->layout.width, spikes = batch->count;
    size_t row_bytes = (size_t)width * spk_number_size(precision);
    memset(updater->sums, 0, (size_t)spikes * row_bytes);
    for (int tile = 0, first = 0; tile < updater->tiles; tile++, first += updater->tile) {
        char *rows = strip + (size_t)first * row_bytes;
        int count = basis->rows - first < updater->tile ? basis->rows - first : updater->tile;
        kernels->scale_rows(count, updater->inverses + first, width, rows);
        struct spk_mixture pulses = {spikes, updater->start + (size_t)tile * (size_t)spikes, NULL,
                                     updater->slot, updater->weight};
        kernels->mix(&pulses, width, rows, updater->sums);
    }
    spk_sum_numbers(basis->grid->down, precision, updater->sums, spikes * width);
    /* The rows are mixed in order, so each takes the finished sums of the earlier spikes. */
    struct spk_mixture links = {spikes, updater->link_start, NULL, updater->link_slot,
                                updater->link_weight};
    kernels->mix(&links, width, updater->sums, updater->sums);
    for (int s = 0; s < spikes; s++) {
        struct spk_mixture own = {1, (int[]){0, 1}, NULL, &(uint16_t){(uint16_t)s},
                                  spk_number_at(precision, updater->gains, (size_t)s)};
        if (batch->spikes[s].row >= 0)
            kernels->mix(&own, width, updater->sums,
                         strip + (size_t)batch->spikes[s].row * row_bytes);
    }
}

void spk_trailing_update(struct spk_trailing *updater, const struct spk_batch *batch,
                         struct spk_basis *basis)
{
    enum spk_precision precision = basis->layout.precision;
    memset(updater->gains, 0, (size_t)batch->count * sizeof *updater->gains);
    sort_pulses(updater, batch, basis->rows);
    share_links(updater, basis->grid->down);
    sort_links(updater, batch->count);
    spk_numbers_round(precision, updater->weight, batch->pulses);
    spk_numbers_round(precision, updater->link_weight, updater->link_count);
    spk_numbers_round(precision, updater->gains, (size_t)batch->count);
    for (int s = 0; s < basis->strips; s++)
        update_strip(updater, batch, basis, spk_basis_strip(basis, s));
}
