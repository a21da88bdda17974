#include "tangent/apply.h"

#include <stdlib.h>

#include "base/memory.h"

/* One strip's turn. */
struct work {
    struct spk_applier *applier;
    const struct spk_jacobian *jacobian;
    const struct spk_basis_kernels *kernels;
    enum spk_precision precision;
    int width;
    size_t row_bytes;
    const void *weights; /* W in the precision of the rows */
    char *rows, *shifts;
};

void spk_applier_free(const struct spk_applier *applier)
{
    free(applier->first_shifts);
    free(applier->shifts);
    free(applier->rounded);
    free(applier->link_start);
    free(applier->link_slots);
    free(applier->link_weights);
}

static void sort_links(const struct work *work, bool transposed)
{
    struct spk_applier *applier = work->applier;
    const struct spk_link *links = work->jacobian->links;
    size_t count = work->jacobian->link_count, slots = (size_t)work->jacobian->slots;
    int *start = applier->link_start = spk_resize(applier->link_start, slots + 2, sizeof *start);
    applier->link_slots = spk_resize(applier->link_slots, count, sizeof(int32_t));
    applier->link_weights = spk_resize(applier->link_weights, count, sizeof(double));
    memset(start, 0, (slots + 2) * sizeof *start);
    for (size_t l = 0; l < count; l++)
        start[(transposed ? links[l].from : links[l].to) + 2]++;
    for (size_t slot = 0; slot < slots; slot++)
        start[slot + 2] += start[slot + 1];
    for (size_t l = 0; l < count; l++) {
        int at = start[(transposed ? links[l].from : links[l].to) + 1]++;
        applier->link_slots[at] = transposed ? links[l].to : links[l].from;
        applier->link_weights[at] = links[l].weight;
    }
    spk_numbers_round(work->precision, applier->link_weights, count);
}

static void reserve_shifts(struct work *work, int slots)
{
    struct spk_applier *applier = work->applier;
    size_t bytes = (size_t)slots * work->row_bytes;
    if (bytes >= applier->shift_capacity) {
        free(applier->shifts);
        applier->shift_capacity = bytes + bytes / 4 + 1;
        applier->shifts = spk_alloc(applier->shift_capacity, 1);
    }
    work->shifts = applier->shifts;
}

static void prepare(struct work *work, bool transposed)
{
    struct spk_applier *applier = work->applier;
    const struct spk_jacobian *jacobian = work->jacobian;
    reserve_shifts(work, jacobian->slots);
    applier->first_shifts =
        spk_resize(applier->first_shifts, (size_t)jacobian->slots, sizeof(double));
    sort_links(work, transposed);
    work->weights = jacobian->weights;
    if (work->precision == SPK_DOUBLE)
        return;
    size_t count = jacobian->entries * (size_t)jacobian->stride;
    work->weights = applier->rounded =
        spk_reserve(applier->rounded, &applier->rounded_capacity, count, sizeof(float));
    for (size_t e = 0; e < count; e++)
        applier->rounded[e] = (float)jacobian->weights[e];
}

/* S, or its transpose. */
static void apply_sources(const struct work *work, bool transposed)
{
    const struct spk_jacobian *jacobian = work->jacobian;
    size_t width = (size_t)work->width;
    for (int k = 0, at = 0; k < jacobian->source_count; k++)
        for (int v = 0; v < jacobian->stride; v++, at++) {
            if (jacobian->source_rows[at] < 0)
                continue;
            char *row = work->rows + (size_t)jacobian->source_rows[at] * work->row_bytes,
                 *shift = work->shifts + (size_t)jacobian->source_slots[k] * work->row_bytes;
            if (transposed)
                work->kernels->add(width, jacobian->source_weights[at], shift, row);
            else
                (v == 0 ? work->kernels->scale
                        : work->kernels->add)(width, jacobian->source_weights[at], row, shift);
        }
}

static void gather_shifts(const struct work *work)
{
    const struct spk_jacobian *jacobian = work->jacobian;
    int parts = jacobian->space->share->parts;
    if (parts == 1)
        return;
    int *counts = spk_resize(NULL, 2 * (size_t)parts, sizeof *counts), *offsets = counts + parts;
    for (int part = 0; part < parts; part++) {
        offsets[part] = jacobian->first_slots[part] * work->width;
        counts[part] = jacobian->first_slots[part + 1] * work->width - offsets[part];
    }
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, work->shifts, counts, offsets,
                   spk_number_type(work->precision), jacobian->space->comm);
    spk_traffic_add((double)work->row_bytes * jacobian->slots);
    free(counts);
}

/* (I - L)^-1, or its transpose, by substitution. */
static void solve_links(const struct work *work, bool transposed)
{
    const struct spk_applier *applier = work->applier;
    const struct spk_jacobian *jacobian = work->jacobian;
    for (int k = 0; k < jacobian->slots; k++) {
        size_t slot =
            (size_t)
                jacobian->sequence[jacobian->inverse == transposed ? k : jacobian->slots - 1 - k];
        struct spk_mixture links = {1, applier->link_start + slot, NULL, applier->link_slots,
                                    applier->link_weights};
        if (links.start[0] < links.start[1])
            work->kernels->mix(&links, work->width, work->shifts,
                               work->shifts + slot * work->row_bytes);
    }
}

/* D and W, or their transposes. */
static void apply_by_row(const struct work *work, bool transposed)
{
    const struct spk_jacobian *jacobian = work->jacobian;
    if (jacobian->stride == 1 && !transposed) {
        work->kernels->mix(&(struct spk_mixture){jacobian->units, jacobian->start,
                                                 jacobian->diagonal, jacobian->indices,
                                                 work->weights},
                           work->width, work->shifts, work->rows);
        return;
    }
    size_t square = (size_t)jacobian->stride * (size_t)jacobian->stride;
    for (const struct spk_block *block = jacobian->blocks;
         block < jacobian->blocks + jacobian->block_count; block++) {
        struct spk_block_mixture mixture = {{block->count, jacobian->start + block->first,
                                             jacobian->diagonal + (size_t)block->first * square,
                                             jacobian->indices, work->weights},
                                            block->depth,
                                            jacobian->stride,
                                            block->rows};
        if (transposed)
            work->kernels->mix_blocks_back(&mixture, work->width, work->shifts, work->rows);
        else
            work->kernels->mix_blocks(&mixture, work->width, work->shifts, work->rows);
    }
}

/* Their transposes. */
static void apply_by_slot(const struct work *work)
{
    const struct spk_jacobian *jacobian = work->jacobian;
    const int *start = jacobian->start;
    for (int first = 0; first < jacobian->rows; first += jacobian->tile, start += jacobian->slots) {
        char *rows = work->rows + (size_t)first * work->row_bytes;
        work->kernels->scale_rows((int)fmin(jacobian->rows - first, jacobian->tile),
                                  jacobian->diagonal + first, work->width, rows);
        work->kernels->mix(
            &(struct spk_mixture){jacobian->slots, start, NULL, jacobian->indices, work->weights},
            work->width, rows, work->shifts);
    }
}

static void apply_by_spike(const struct work *work, bool transposed)
{
    const struct spk_batch *factors = &work->jacobian->factors;
    for (int s = 0; s < factors->count; s++) {
        struct spk_events events = spk_batch_events(factors, s);
        (transposed ? work->kernels->follow_trailing : work->kernels->follow)(&events, work->width,
                                                                              work->rows);
    }
}

static void go_back_by_spike(const struct work *work)
{
    const struct spk_batch *factors = &work->jacobian->factors;
    for (int s = factors->count - 1; s >= 0; s--) {
        struct spk_events events = spk_batch_events(factors, s);
        work->kernels->follow_back(&events, work->width, work->shifts + (size_t)s * work->row_bytes,
                                   work->rows);
    }
}

static void go_forward(const struct work *work, bool is_first)
{
    apply_sources(work, false);
    gather_shifts(work);
    solve_links(work, false);
    for (size_t slot = 0; is_first && slot < (size_t)work->jacobian->slots; slot++)
        work->applier->first_shifts[slot] =
            spk_number_get(work->precision, work->shifts, slot * (size_t)work->width);
    apply_by_row(work, false);
}

static void go_back(const struct work *work)
{
    const struct spk_jacobian *jacobian = work->jacobian;
    memset(work->shifts, 0, (size_t)jacobian->slots * work->row_bytes);
    if (jacobian->order == SPK_BY_SLOT)
        apply_by_slot(work);
    else
        apply_by_row(work, true);
    spk_sum_numbers(jacobian->space->comm, work->precision, work->shifts,
                    jacobian->slots * work->width);
    solve_links(work, true);
    apply_sources(work, true);
}

void spk_apply(struct spk_applier *applier, const struct spk_jacobian *jacobian, bool transposed,
               struct spk_strips strips)
{
    if (jacobian->order == SPK_BY_SPIKE ? jacobian->inverse && !transposed
                                        : jacobian->order == SPK_BY_SLOT && !transposed)
        spk_abort("a Jacobian was built in an order that does not serve its use");
    struct work work = {.applier = applier,
                        .jacobian = jacobian,
                        .kernels = jacobian->space->kernels->basis[strips.precision],
                        .precision = strips.precision,
                        .width = strips.width,
                        .row_bytes = (size_t)strips.width * spk_number_size(strips.precision)};
    unsigned state = spk_subnormals_off();
    if (jacobian->order != SPK_BY_SPIKE)
        prepare(&work, transposed);
    else if (transposed != jacobian->inverse)
        reserve_shifts(&work, jacobian->factors.count);
    for (int s = 0; s < strips.count; s++) {
        work.rows = spk_number_at(strips.precision, strips.data, (size_t)s * strips.step);
        if (jacobian->order == SPK_BY_SPIKE && transposed == jacobian->inverse)
            apply_by_spike(&work, transposed);
        else if (jacobian->order == SPK_BY_SPIKE)
            go_back_by_spike(&work);
        else if (transposed)
            go_back(&work);
        else
            go_forward(&work, s == 0);
    }
    spk_subnormals_restore(state);
}
