/* Carries the basis through a batch. Leading vectors go by its Jacobian. Trailing ones go by the
 * transpose of the inverse, which has the same exponents, negated and in reverse order. */
#include <stdlib.h>

#include "base/memory.h"
#include "engine/engine.h"
#include "tangent/tangent.h"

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

void spk_tangent_update(struct spk_tangent *tangent, const struct spk_batch *batch)
{
    struct spk_jacobian *jacobian = &tangent->jacobian;
    jacobian->order = !tangent->batching.sorted   ? SPK_BY_SPIKE
                      : tangent->options.trailing ? SPK_BY_SLOT
                                                  : SPK_BY_ROW;
    jacobian->flight_rows = (int)tangent->flight_rows;
    spk_jacobian_build(jacobian, batch);
    tangent->flight_rows = jacobian->flight_rows;
    spk_tangent_make_room(tangent);
    spk_apply(&tangent->applier, jacobian, tangent->options.trailing,
              spk_strips_of(&tangent->basis));
    tangent->orthonormal = 0;
}

static double *copy_first_vector(struct spk_tangent *tangent)
{
    const struct spk_basis *basis = &tangent->basis;
    size_t rows = (size_t)tangent->space->share->rows;
    tangent->first = spk_resize(tangent->first, rows, sizeof(double));
    for (size_t row = 0; row < rows; row++)
        tangent->first[row] =
            spk_number_get(basis->layout.precision, basis->data, row * (size_t)basis->layout.width);
    return tangent->first;
}

/* Adds a sample of the first vector, given this rank's entries. Collective over a grid column. */
static void sample(struct spk_tangent *tangent, const double *entries)
{
    const struct spk_phase_space *space = tangent->space;
    double sums[2] = {0, 0};
    for (int s = 0; s < space->share->count; s++) {
        const struct spk_slice *slice = &space->share->slices[s];
        double weight = 1 / space->units[s], squares = 0, fourths = 0;
        for (int row = slice->row; row < slice->row + slice->size; row++) {
            double entry = (space->row_units ? 1 / space->row_units[row] : weight) * entries[row],
                   square = entry * entry;
            squares += square;
            fourths += square * square;
        }
        sums[0] += squares;
        sums[1] += fourths;
    }
    spk_sum(space->comm, sums, 2);
    if (sums[1] == 0)
        return;
    tangent->participation_sum += sums[0] / sums[1] * sums[0];
    tangent->participation_samples++;
}

static bool holds_first_vector(const struct spk_tangent *tangent)
{
    return tangent->basis.grid->column == 0 && !tangent->options.trailing;
}

void spk_tangent_sample(struct spk_tangent *tangent)
{
    const struct spk_basis *basis = &tangent->basis;
    if (!holds_first_vector(tangent))
        return;
    bool as_it_lies = basis->layout.width == 1 && basis->layout.precision == SPK_DOUBLE;
    unsigned state = spk_subnormals_off();
    sample(tangent, as_it_lies ? basis->data : copy_first_vector(tangent));
    spk_subnormals_restore(state);
}

static void update_part(struct spk_tangent *tangent, const struct spk_batch *batch, int first,
                        int end)
{
    struct spk_batch part = spk_batch_head(batch, end);
    part.spikes += first;
    part.count -= first;
    if (part.count > 0 && tangent->basis.strips > 0)
        spk_tangent_update(tangent, &part);
}

/* A sorted update skips the states within a batch, so the copy of the first vector replays them. */
static void replay(struct spk_tangent *tangent, const struct spk_batch *batch, const int *marks,
                   size_t mark_count)
{
    double *entries = tangent->first;
    unsigned state = spk_subnormals_off();
    for (int s = 0; mark_count > 0; marks++, mark_count--) {
        for (; s < *marks && s < batch->count; s++) {
            struct spk_events events = spk_batch_events(batch, s);
            double shift = tangent->applier.first_shifts[tangent->jacobian.sequence[s]];
            for (int e = 0; e < events.count; e++)
                entries[events.targets[e]] = events.slopes[e] * entries[events.targets[e]] +
                                             spk_events_coupling(&events, e) * shift;
        }
        sample(tangent, entries);
    }
    spk_subnormals_restore(state);
}

void spk_tangent_update_sampling(struct spk_tangent *tangent, const struct spk_batch *batch,
                                 const int *marks, size_t mark_count)
{
    int done = 0;
    if (!holds_first_vector(tangent))
        mark_count = 0;
    for (; !tangent->batching.sorted && mark_count > 0; done = *marks++, mark_count--) {
        update_part(tangent, batch, done, *marks);
        spk_tangent_sample(tangent);
    }
    if (mark_count > 0)
        copy_first_vector(tangent);
    update_part(tangent, batch, done, batch->count);
    replay(tangent, batch, marks, mark_count);
}
