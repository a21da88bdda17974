/* Follows a vector cycle by cycle. A cycle's growth is shared among the neurons by what each adds
 * to the squared length of the variables, and counts for their phases at its start. */
#include "studies/follower.h"

#include <stdlib.h>

#include "base/memory.h"
#include "models/survey.h"

static void carry(struct spk_follower *follower, const struct spk_batch *batch)
{
    spk_jacobian_build(&follower->jacobian, batch);
    follower->entries =
        spk_resize(follower->entries, (size_t)follower->jacobian.rows, sizeof(double));
    while (follower->height < follower->jacobian.rows)
        follower->entries[follower->height++] = 0;
    spk_apply(&follower->applier, &follower->jacobian, false,
              (struct spk_strips){SPK_DOUBLE, 1, 1, follower->entries, 0});
}

/* Finds each neuron's squared length. Returns the sum of those of all ranks. */
static double find_squares(const struct spk_follower *follower, double *squares)
{
    const struct spk_share *share = &follower->experiment->share;
    double total = 0;
    spk_square_by_neuron(share, follower->entries, squares);
    for (int row = 0; row < share->rows; row++)
        total += squares[row];
    spk_sum(follower->experiment->comm, &total, 1);
    return total;
}

/* By slot: whether it holds a spike's shift, and not a number that the spike carries. The caller
 * frees them. */
static bool *mark_shifts(const struct spk_jacobian *jacobian)
{
    bool *is_shift = spk_alloc((size_t)jacobian->slots, sizeof *is_shift);
    int each = spk_network_spike_rows(jacobian->space->neurons->network);
    for (int k = 0; k < jacobian->slots; k += each)
        is_shift[jacobian->sequence[k]] = true;
    return is_shift;
}

static void carry_and_account(struct spk_follower *follower, const struct spk_batch *batch,
                              const double *phases)
{
    int rows = follower->experiment->share.rows;
    double *gains = spk_alloc(2 * (size_t)rows, sizeof *gains), *squares = gains + rows;
    double before = find_squares(follower, squares);
    carry(follower, batch);
    double after = find_squares(follower, gains);
    double per_gain = !(before > 0 && after > 0) ? 0
                      : after == before          ? 0.5 / before
                                        : 0.5 * log1p((after - before) / before) / (after - before);
    const struct spk_jacobian *jacobian = &follower->jacobian;
    bool *is_shift = mark_shifts(jacobian);
    for (int row = 0; row < rows; row++) {
        int cell = spk_follower_cell(follower, row, phases[row]);
        gains[row] -= squares[row];
        for (int e = jacobian->start[row]; e < jacobian->start[row + 1]; e++)
            follower->counts[cell] += is_shift[jacobian->indices[e]];
        follower->growths[cell] += per_gain * gains[row];
        follower->peaks[cell] = fmax(follower->peaks[cell], per_gain * gains[row]);
    }
    free(is_shift);
    free(gains);
}

/* Returns ln of the length that it had. The participation ratio is that of the variables. */
static double normalise(struct spk_follower *follower)
{
    int variables = follower->experiment->trajectory.space.share->rows;
    double sums[3] = {0, 0, 0};
    for (int row = 0; row < follower->height; row++) {
        double square = follower->entries[row] * follower->entries[row];
        sums[row < variables ? 0 : 2] += square;
        sums[1] += row < variables ? square * square : 0;
    }
    spk_sum(follower->experiment->comm, sums, 3);
    double length = sqrt(sums[0] + sums[2]);
    for (int row = 0; length > 0 && row < follower->height; row++)
        follower->entries[row] /= length;
    follower->participation = sums[0] / sums[1] * sums[0];
    return log(length);
}

double spk_follow_cycles(struct spk_follower *follower, struct spk_stretch stretch, bool accounted)
{
    struct spk_experiment *experiment = follower->experiment;
    const struct spk_trajectory *trajectory = &experiment->trajectory;
    struct spk_batch *batch = &experiment->batch;
    double *phases = spk_alloc((size_t)experiment->share.rows, sizeof *phases);
    double growth = isfinite(normalise(follower)) ? 0 : -INFINITY;
    batch->journal.wanted = true;
    while (!stretch.over && isfinite(growth)) {
        if (accounted)
            spk_trajectory_read(trajectory, SPK_READ_PHASE, 0, experiment->share.rows, phases);
        spk_experiment_advance(experiment, &stretch, 1, NULL);
        if (batch->journal.passes > 0 && !experiment->runaway && accounted)
            carry_and_account(follower, batch, phases);
        else if (batch->journal.passes > 0 && !experiment->runaway)
            carry(follower, batch);
        growth += normalise(follower);
        spk_batch_drop(batch, batch->count);
    }
    batch->journal.wanted = false;
    free(phases);
    return growth;
}
