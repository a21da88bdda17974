#include "tangent/update.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "tangent/sort.h"

enum {
    MOST_SPIKES = 2048
};

/* A source's slot is its place among the batch's spikes when these are grouped by owner. */
struct spk_updater {
    const struct spk_share *share;
    const struct spk_kernels *kernels;
    struct spk_sorted sorted;
    uint16_t slots[MOST_SPIKES]; /* by spike */
    int *first_slot;             /* [parts + 1] */
    int *counts, *offsets;       /* [parts] for MPI */

    /* Each source in terms of its row before the batch and of earlier sources; by slot. */
    int link_start[MOST_SPIKES + 1];
    uint16_t *link_slot;
    double *link_weight;
    size_t link_capacity;

    double *sources; /* [slot][width] of one strip */

    /* The sorted path skips the states within a batch, so a copy of one vector replays them. */
    double *replayed;                  /* [rows] */
    double first_sources[MOST_SPIKES]; /* by spike */
};

struct spk_batching spk_batching_for(const struct spk_network *network,
                                     const struct spk_layout *layout)
{
    double fan_out = fmax(1, spk_network_fan_out(network, NULL)), neurons = network->neurons;
    /* Sorting pays when a row is wide, and gets a pulse or more in a batch. */
    bool wide = layout && layout->width >= 8 && fan_out * MOST_SPIKES >= neurons;
    if (!layout || (layout->shape.rows == 1 && !wide))
        return (struct spk_batching){false, (int)fmax(16, fmin(32768 / fan_out, 1024))};
    /* Enough pulses for each row, few sources that depend on each other, and a bounded log. */
    double spikes = fmax(512, fmin(24 * neurons / fan_out, MOST_SPIKES));
    spikes = fmin(spikes, fmin(neurons / 4, 2.5e6 * layout->shape.rows / fan_out));
    return (struct spk_batching){true, (int)fmax(16, spikes)};
}

struct spk_updater *spk_updater_create(const struct spk_share *share,
                                       const struct spk_kernels *kernels)
{
    struct spk_updater *updater = spk_alloc(1, sizeof *updater);
    updater->share = share;
    updater->kernels = kernels;
    updater->first_slot = spk_alloc((size_t)share->parts + 1, sizeof(int));
    updater->counts = spk_alloc((size_t)share->parts, sizeof(int));
    updater->offsets = spk_alloc((size_t)share->parts, sizeof(int));
    updater->sources = spk_alloc((size_t)MOST_SPIKES * SPK_STRIP, sizeof(double));
    return updater;
}

void spk_updater_free(struct spk_updater *updater)
{
    spk_sorted_free(&updater->sorted);
    free(updater->first_slot);
    free(updater->counts);
    free(updater->offsets);
    free(updater->link_slot);
    free(updater->link_weight);
    free(updater->sources);
    free(updater->replayed);
    free(updater);
}

static void follow_spikes(const struct spk_kernels *kernels, const struct spk_batch *batch,
                          int first, int end, struct spk_basis *basis)
{
    for (int strip = 0; strip < basis->strips; strip++)
        for (int s = first; s < end; s++) {
            const struct spk_spike *spike = &batch->spikes[s];
            kernels->follow(spike->pulses, batch->targets + spike->first,
                            batch->slopes + spike->first, spike->row, basis->layout.width,
                            spk_basis_strip(basis, strip));
        }
}

static void update_directly(const struct spk_kernels *kernels, const struct spk_batch *batch,
                            struct spk_basis *basis, const struct spk_glimpses *glimpses)
{
    int done = 0;
    for (size_t g = 0; g < glimpses->count; done = glimpses->marks[g++]) {
        follow_spikes(kernels, batch, done, glimpses->marks[g], basis);
        glimpses->look(glimpses->self, basis->data, basis->layout.width);
    }
    follow_spikes(kernels, batch, done, batch->count, basis);
}

static void assign_slots(struct spk_updater *updater, const struct spk_batch *batch)
{
    int parts = updater->share->parts, *next = updater->counts;
    memset(updater->first_slot, 0, ((size_t)parts + 1) * sizeof(int));
    for (int s = 0; s < batch->count; s++)
        updater->first_slot[spk_share_owner(updater->share, batch->spikes[s].neuron) + 1]++;
    for (int part = 0; part < parts; part++) {
        next[part] = updater->first_slot[part];
        updater->first_slot[part + 1] += updater->first_slot[part];
    }
    for (int s = 0; s < batch->count; s++)
        updater->slots[s] =
            (uint16_t)next[spk_share_owner(updater->share, batch->spikes[s].neuron)]++;
}

/* Completes an array of which each rank has filled the part for its own slots. A slot's part starts
 * at starts[slot], or without `starts` at slot * each. */
static void share_slots(struct spk_updater *updater, void *data, MPI_Datatype type,
                        const int *starts, int each, MPI_Comm comm)
{
    if (updater->share->parts == 1)
        return;
    for (int part = 0; part < updater->share->parts; part++) {
        int first = updater->first_slot[part], end = updater->first_slot[part + 1];
        updater->offsets[part] = starts ? starts[first] : first * each;
        updater->counts[part] = (starts ? starts[end] : end * each) - updater->offsets[part];
    }
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, data, updater->counts, updater->offsets,
                   type, comm);
    int size, last = updater->share->parts - 1;
    MPI_Type_size(type, &size);
    spk_traffic_add((double)size * (updater->offsets[last] + updater->counts[last]));
}

static void link_sources(struct spk_updater *updater, const struct spk_batch *batch, MPI_Comm comm)
{
    const struct spk_sorted *sorted = &updater->sorted;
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
            updater->link_weight[to] = sorted->weight[e] / sorted->cuts[s].later_gain;
        }
    }
    share_slots(updater, updater->link_slot, MPI_UINT16_T, start, 0, comm);
    share_slots(updater, updater->link_weight, MPI_DOUBLE, start, 0, comm);
}

/* Finds one strip of each source row as it was at its spike. */
static void solve_sources(struct spk_updater *updater, const struct spk_batch *batch,
                          const double *strip, int width, MPI_Comm comm)
{
    for (int s = 0; s < batch->count; s++) {
        int row = batch->spikes[s].row;
        if (row < 0)
            continue;
        double gain = updater->sorted.scale[row] / updater->sorted.cuts[s].later_gain;
        double *source = updater->sources + (size_t)updater->slots[s] * (size_t)width;
        for (int c = 0; c < width; c++)
            source[c] = gain * strip[(size_t)row * (size_t)width + (size_t)c];
    }
    share_slots(updater, updater->sources, MPI_DOUBLE, NULL, width, comm);
    const double unscaled = 1;
    for (int s = 0; s < batch->count; s++) {
        size_t slot = updater->slots[s];
        struct spk_mixture link = {1, updater->link_start + slot, &unscaled, updater->link_slot,
                                   updater->link_weight};
        updater->kernels->mix(&link, width, updater->sources,
                              updater->sources + slot * (size_t)width);
    }
}

static void update_sorted(struct spk_updater *updater, const struct spk_batch *batch,
                          struct spk_basis *basis)
{
    if (basis->strips == 0 || batch->count == 0)
        return;
    if (batch->count > MOST_SPIKES)
        spk_abort("a batch of %d spikes is longer than the tangent kernel allows", batch->count);

    assign_slots(updater, batch);
    spk_sort_batch(&updater->sorted, batch, basis->rows, updater->slots);
    link_sources(updater, batch, basis->grid->down);
    for (int s = 0; s < basis->strips; s++) {
        double *strip = spk_basis_strip(basis, s);
        solve_sources(updater, batch, strip, basis->layout.width, basis->grid->down);
        for (int spike = 0; s == 0 && spike < batch->count; spike++)
            updater->first_sources[spike] =
                updater->sources[updater->slots[spike] * basis->layout.width];
        updater->kernels->mix(&updater->sorted.mixture, basis->layout.width, updater->sources,
                              strip);
    }
}

static void copy_first_vector(struct spk_updater *updater, const struct spk_basis *basis)
{
    if (!updater->replayed)
        updater->replayed = spk_alloc((size_t)basis->rows, sizeof(double));
    for (size_t row = 0; row < (size_t)basis->rows; row++)
        updater->replayed[row] = basis->data[row * (size_t)basis->layout.width];
}

static void replay(struct spk_updater *updater, const struct spk_batch *batch,
                   const struct spk_glimpses *glimpses)
{
    double *entries = updater->replayed;
    int s = 0;
    for (size_t g = 0; g < glimpses->count; g++) {
        for (; s < glimpses->marks[g]; s++) {
            const struct spk_spike *spike = &batch->spikes[s];
            double source = updater->first_sources[s];
            for (size_t e = spike->first; e < spike->first + (size_t)spike->pulses; e++)
                entries[batch->targets[e]] =
                    batch->slopes[e] * entries[batch->targets[e]] + (1 - batch->slopes[e]) * source;
        }
        glimpses->look(glimpses->self, entries, 1);
    }
}

void spk_update_looking(struct spk_updater *updater, bool sorted, const struct spk_batch *batch,
                        struct spk_basis *basis, const struct spk_glimpses *glimpses)
{
    static const struct spk_glimpses none = {0};
    if (!glimpses || basis->grid->column != 0)
        glimpses = &none;
    unsigned state = spk_subnormals_off();
    if (sorted) {
        if (glimpses->count > 0)
            copy_first_vector(updater, basis);
        update_sorted(updater, batch, basis);
        replay(updater, batch, glimpses);
    } else {
        update_directly(updater->kernels, batch, basis, glimpses);
    }
    spk_subnormals_restore(state);
}

void spk_update(struct spk_updater *updater, bool sorted, const struct spk_batch *batch,
                struct spk_basis *basis)
{
    spk_update_looking(updater, sorted, batch, basis, NULL);
}
