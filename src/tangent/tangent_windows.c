/* The tangent vectors of a network with windows. The schedule is asked after each batch. The growth
 * that it is told of is measured on the last vectors themselves. */
#include "tangent/tangent.h"

#include <stdlib.h>

#include "base/memory.h"

void spk_tangent_make_room(struct spk_tangent *tangent)
{
    const struct spk_share *share = tangent->space->share;
    if (tangent->flight_rows == tangent->flights.total)
        return;
    spk_share_free(&tangent->flights);
    spk_share_of_flights(&tangent->flights, (int)tangent->flight_rows, share);
    spk_basis_heighten(&tangent->basis, share->most_rows + tangent->flights.most_rows,
                       share->rows + tangent->flights.most_rows);
}

bool spk_tangent_is_erased(const struct spk_tangent *tangent)
{
    for (int j = 0; j < tangent->options.columns; j++)
        if (tangent->log_growth[j] != -INFINITY)
            return false;
    return true;
}

static void carry(struct spk_tangent *tangent, const struct spk_batch *batch)
{
    struct spk_basis *basis = &tangent->basis;
    struct spk_share before;
    spk_share_of_flights(&before, (int)tangent->flight_rows, tangent->space->share);
    tangent->flight_rows = spk_flight_rows_for((int)tangent->flight_rows, &batch->journal);
    spk_tangent_make_room(tangent);
    spk_carrier_load(&tangent->carrier, batch);
    for (int s = 0; s < basis->strips; s++)
        spk_carrier_apply(&tangent->carrier, batch,
                          &(struct spk_strip){basis->layout.precision, basis->layout.width,
                                              spk_basis_strip(basis, s), &before,
                                              &tangent->flights});
    spk_share_free(&before);
    tangent->orthonormal = 0;
}

static void sample_first_vector(struct spk_tangent *tangent)
{
    const struct spk_basis *basis = &tangent->basis;
    double *entries = spk_resize(NULL, (size_t)basis->rows, sizeof *entries);
    for (size_t row = 0; row < (size_t)basis->rows; row++)
        entries[row] =
            spk_number_get(basis->layout.precision, basis->data, row * (size_t)basis->layout.width);
    spk_tangent_sample(tangent, entries);
    free(entries);
}

/* Returns the least product of a variable's own factors. One that is erased starts afresh. */
static double multiply_factors(struct spk_tangent *tangent)
{
    const struct spk_carrier *carrier = &tangent->carrier;
    const struct spk_share *neurons = tangent->space->neurons;
    double least = 1;
    for (int s = 0; s < neurons->count; s++)
        for (int charges = 0; charges <= (carrier->charge_rows[s] >= 0); charges++) {
            const struct spk_flow *flows = carrier->flows + neurons->slices[s].row;
            double *products = tangent->monitor.products +
                               (charges ? carrier->charge_rows[s] : neurons->slices[s].row);
            for (int i = 0; i < neurons->slices[s].size; i++) {
                double factor = fabs(charges ? flows[i].decay : flows[i].keep);
                products[i] = factor > 0 ? products[i] * factor : 1;
                least = products[i] < least ? products[i] : least;
            }
        }
    return least;
}

/* Collective. The root mean square length of the vectors in the last strip. */
static double tail_length(const struct spk_basis *basis)
{
    const struct spk_layout *layout = &basis->layout;
    int last = (layout->columns - 1) / layout->width;
    double square = 0;
    if (last % layout->shape.columns == basis->grid->column)
        square = basis->kernels->sum_squares((size_t)basis->rows * (size_t)layout->width,
                                             spk_basis_strip(basis, basis->strips - 1));
    spk_sum(basis->grid->all, &square, 1);
    return sqrt(square / (layout->columns - last * layout->width));
}

static enum spk_due_work judge(struct spk_tangent *tangent)
{
    struct spk_monitor *monitor = &tangent->monitor;
    struct spk_stretching before = {log(monitor->growth), log(monitor->contraction)};
    double contraction = 1 / multiply_factors(tangent);
    MPI_Allreduce(MPI_IN_PLACE, &contraction, 1, MPI_DOUBLE, MPI_MAX, tangent->space->comm);
    if (spk_ranks(tangent->space->comm) > 1)
        spk_traffic_add(sizeof contraction);
    double growth = tail_length(&tangent->basis) / exp(tangent->schedule.carried);
    monitor->contraction = fmax(monitor->contraction, contraction);
    monitor->growth = isnan(growth) ? INFINITY : fmax(monitor->growth, growth);
    struct spk_stretching now = {log(monitor->growth), log(monitor->contraction)};
    return spk_schedule_judge_batch(
        &tangent->schedule, now,
        (struct spk_stretching){now.growth - before.growth, now.contraction - before.contraction});
}

void spk_tangent_absorb_journal(struct spk_tangent *tangent, const struct spk_batch *batch,
                                bool sample)
{
    tangent->due = SPK_DUE_NOTHING;
    bool moves = batch->journal.wanted && batch->journal.legs > 0;
    if (moves)
        carry(tangent, batch);
    if (sample && tangent->basis.grid->column == 0)
        sample_first_vector(tangent);
    if (!moves)
        return;
    /* Perturbations also shrink between spikes, so time counts too. */
    tangent->spikes += batch->count + (int64_t)ceil(spk_space_turn(tangent->space) *
                                                    batch->journal.legs * tangent->space->leg);
    if (!tangent->fixed_interval)
        tangent->due = judge(tangent);
    else if (tangent->spikes >= tangent->fixed_interval)
        tangent->due = SPK_DUE_WHOLE;
}
