#include "tangent/leading.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "tangent/sort.h"

/* A source's slot is its place among the batch's spikes when these are grouped by owner. */
struct spk_leading {
    const struct spk_update_setup *setup;
    struct spk_sorted sorted;
    uint16_t slots[SPK_MOST_BATCH_SPIKES]; /* by spike */
    int *first_slot;                       /* [parts + 1] */
    int *counts, *offsets;                 /* [parts] for MPI */

    /* Each source in terms of its row before the batch and of earlier sources; by slot. */
    int link_start[SPK_MOST_BATCH_SPIKES + 1];
    uint16_t *link_slot;
    double *link_weight;
    size_t link_capacity;
    double own_weight[SPK_MOST_BATCH_SPIKES]; /* by spike */

    char *sources;                               /* [slot][width] of one strip */
    double first_sources[SPK_MOST_BATCH_SPIKES]; /* by spike */
};

struct spk_leading *spk_leading_create(const struct spk_update_setup *setup)
{
    const struct spk_share *share = setup->space->share;
    struct spk_leading *updater = spk_alloc(1, sizeof *updater);
    updater->setup = setup;
    updater->first_slot = spk_alloc((size_t)share->parts + 1, sizeof(int));
    updater->counts = spk_alloc((size_t)share->parts, sizeof(int));
    updater->offsets = spk_alloc((size_t)share->parts, sizeof(int));
    updater->sources = spk_alloc(SPK_MOST_BATCH_SPIKES, SPK_STRIP_BYTES);
    return updater;
}

void spk_leading_free(struct spk_leading *updater)
{
    spk_sorted_free(&updater->sorted);
    free(updater->first_slot);
    free(updater->counts);
    free(updater->offsets);
    free(updater->link_slot);
    free(updater->link_weight);
    free(updater->sources);
    free(updater);
}

static void assign_slots(struct spk_leading *updater, const struct spk_batch *batch)
{
    int parts = updater->setup->space->share->parts, *next = updater->counts;
    memset(updater->first_slot, 0, ((size_t)parts + 1) * sizeof(int));
    for (int s = 0; s < batch->count; s++)
        updater
            ->first_slot[spk_share_owner(updater->setup->space->share, spk_batch_source(batch, s)) +
                         1]++;
    for (int part = 0; part < parts; part++) {
        next[part] = updater->first_slot[part];
        updater->first_slot[part + 1] += updater->first_slot[part];
    }
    for (int s = 0; s < batch->count; s++)
        updater->slots[s] = (uint16_t)
            next[spk_share_owner(updater->setup->space->share, spk_batch_source(batch, s))]++;
}

/* Completes an array of which each rank has filled the part for its own slots. A slot's part starts
 * at starts[slot], or without `starts` at slot * each. */
static void share_slots(struct spk_leading *updater, void *data, MPI_Datatype type,
                        const int *starts, int each, MPI_Comm comm)
{
    if (updater->setup->space->share->parts == 1)
        return;
    for (int part = 0; part < updater->setup->space->share->parts; part++) {
        int first = updater->first_slot[part], end = updater->first_slot[part + 1];
        updater->offsets[part] = starts ? starts[first] : first * each;
        updater->counts[part] = (starts ? starts[end] : end * each) - updater->offsets[part];
    }
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, data, updater->counts, updater->offsets,
                   type, comm);
    int size, last = updater->setup->space->share->parts - 1;
    MPI_Type_size(type, &size);
    spk_traffic_add((double)size * (updater->offsets[last] + updater->counts[last]));
}

static void link_sources(struct spk_leading *updater, const struct spk_batch *batch, MPI_Comm comm)
{
    struct spk_sorted *sorted = &updater->sorted;
    int *start = updater->link_start;
    for (int s = 0; s < batch->count; s++)
        if (batch->spikes[s].row >= 0)
            start[updater->slots[s] + 1] =
                sorted->cuts[s].end - sorted->start[batch->spikes[s].row];
    share_slots(updater, start + 1, MPI_INT, NULL, 1, comm);
    for (int slot = 0; slot < batch->count; slot++)
        start[slot + 1] += start[slot];

    updater->link_weight = spk_reserve(updater->link_weight, &updater->link_capacity,
                                       (size_t)start[batch->count], sizeof(double));
    updater->link_slot = spk_resize(updater->link_slot, updater->link_capacity, sizeof(uint16_t));
    for (int s = 0; s < batch->count; s++) {
        if (batch->spikes[s].row < 0)
            continue;
        int to = start[updater->slots[s]];
        for (int e = sorted->start[batch->spikes[s].row]; e < sorted->cuts[s].end; e++, to++) {
            updater->link_slot[to] = sorted->slot[e];
            updater->link_weight[to] = sorted->weight[e];
        }
        updater->own_weight[s] = sorted->scale[batch->spikes[s].row];
        spk_sorted_pass(sorted, s, batch->spikes[s].row);
    }
    share_slots(updater, updater->link_slot, MPI_UINT16_T, start, 0, comm);
    share_slots(updater, updater->link_weight, MPI_DOUBLE, start, 0, comm);
}

/* Finds one strip of each source row as it was at its spike. */
static void solve_sources(struct spk_leading *updater, const struct spk_batch *batch,
                          const struct spk_basis *basis, const char *strip)
{
    const struct spk_basis_kernels *kernels = updater->setup->kernels;
    int width = basis->layout.width;
    size_t row_bytes = (size_t)width * spk_number_size(basis->layout.precision);
    for (int s = 0; s < batch->count; s++) {
        int row = batch->spikes[s].row;
        if (row >= 0)
            kernels->scale((size_t)width, updater->own_weight[s], strip + (size_t)row * row_bytes,
                           updater->sources + updater->slots[s] * row_bytes);
    }
    share_slots(updater, updater->sources, spk_number_type(basis->layout.precision), NULL, width,
                basis->grid->down);
    for (int s = 0; s < batch->count; s++) {
        size_t slot = updater->slots[s];
        struct spk_mixture link = {1, updater->link_start + slot, NULL, updater->link_slot,
                                   updater->link_weight};
        kernels->mix(&link, width, updater->sources, updater->sources + slot * row_bytes);
    }
}

const double *spk_leading_update(struct spk_leading *updater, const struct spk_batch *batch,
                                 struct spk_basis *basis)
{
    enum spk_precision precision = basis->layout.precision;
    int width = basis->layout.width;
    assign_slots(updater, batch);
    spk_sort_batch(&updater->sorted, batch, basis->rows, updater->slots);
    link_sources(updater, batch, basis->grid->down);
    spk_numbers_round(precision, updater->sorted.weight, batch->pulses);
    spk_numbers_round(precision, updater->link_weight, (size_t)updater->link_start[batch->count]);
    for (int s = 0; s < basis->strips; s++) {
        void *strip = spk_basis_strip(basis, s);
        solve_sources(updater, batch, basis, strip);
        for (int spike = 0; s == 0 && spike < batch->count; spike++)
            updater->first_sources[spike] = spk_number_get(
                precision, updater->sources, (size_t)updater->slots[spike] * (size_t)width);
        updater->setup->kernels->mix(&updater->sorted.mixture, width, updater->sources, strip);
    }
    return updater->first_sources;
}
