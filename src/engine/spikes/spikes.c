#include "engine/spikes/spikes.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "engine/next_event.h"

static void create(struct spk_trajectory *trajectory)
{
    trajectory->changed =
        spk_resize(NULL, (size_t)trajectory->share->rows + SPK_PADDING, sizeof(int32_t));
    if (trajectory->outside.length > 0)
        trajectory->taken = spk_alloc((size_t)trajectory->share->rows, sizeof(bool));
}

static void release(struct spk_trajectory *trajectory)
{
    free(trajectory->changed);
    free(trajectory->undo);
    free(trajectory->taken);
}

static void set_up(struct spk_trajectory *trajectory)
{
    spk_neurons_set_up(&trajectory->neurons);
    trajectory->space.units = trajectory->neurons.units;
    trajectory->space.row_units = trajectory->neurons.row_units;
    trajectory->may_rest = trajectory->neurons.factors != NULL;
    trajectory->halts_between_spikes = isfinite(trajectory->neurons.window);
}

static bool walk(struct spk_trajectory *trajectory, enum spk_transfer transfer,
                 struct spk_mover mover)
{
    (void)transfer;
    return mover.move(mover.self, trajectory->neurons.form->state(&trajectory->neurons));
}

static void refresh(struct spk_trajectory *trajectory)
{
    if (trajectory->neurons.form->refresh)
        trajectory->neurons.form->refresh(&trajectory->neurons, trajectory->now);
    spk_queue_forget(&trajectory->queue);
    spk_next_event_seek(trajectory);
}

/* Windows start with the clock, so that states that the same input has brought together are equal
 * to the last bit. */
static void begin(struct spk_trajectory *trajectory)
{
    struct spk_neurons *neurons = &trajectory->neurons;
    if (isfinite(neurons->window)) {
        neurons->form->move_origin(neurons, trajectory->now);
        trajectory->now = 0;
        for (int row = 0; neurons->factors && row < trajectory->share->rows; row++)
            neurons->factors[row] = 1;
        trajectory->in_norm = 1;
        trajectory->silent_at = INFINITY;
    }
    trajectory->origin = 0 - trajectory->now;
    spk_queue_forget(&trajectory->queue);
    spk_next_event_seek(trajectory);
}

static void read_rows(const struct spk_trajectory *trajectory, enum spk_reading what, int first,
                      int count, double now, double *values)
{
    spk_neurons_read(&trajectory->neurons, what, first, count, now, values);
}

static void place(struct spk_trajectory *trajectory, int row, enum spk_reading what, double value)
{
    trajectory->neurons.form->place(&trajectory->neurons, row, trajectory->now, what,
                                    what == SPK_READ_PHASE ? fmax(-SPK_PI, fmin(value, SPK_PI))
                                                           : value);
}

static bool fires_alone(const struct spk_trajectory *trajectory, int row)
{
    const struct spk_neurons *neurons = &trajectory->neurons;
    return !neurons->form->fires_alone || neurons->form->fires_alone(neurons, row);
}

static void build_jacobian(struct spk_jacobian *jacobian, const struct spk_batch *batch)
{
    if (jacobian->order == SPK_BY_SPIKE) {
        jacobian->factors = *batch;
        return;
    }
    if (batch->count > SPK_MOST_BATCH_SPIKES)
        spk_abort("a batch of %d spikes is longer than the tangent kernel allows", batch->count);
    if (jacobian->order == SPK_BY_SLOT && jacobian->inverse) {
        spk_spikes_by_slot(jacobian, batch);
        return;
    }
    jacobian->order = SPK_BY_ROW;
    spk_spikes_by_row(jacobian, batch);
    if (jacobian->inverse)
        spk_jacobian_invert(jacobian);
}

static double log_det(const struct spk_trajectory *trajectory, const struct spk_batch *batch)
{
    return trajectory->kernels->sum_logs(batch->slopes, batch->pulses);
}

const struct spk_engine spk_spike_engine = {
    .by_spike = true,
    .create = create,
    .free = release,
    .set_up = set_up,
    .walk = walk,
    .refresh = refresh,
    .begin = begin,
    .advance = spk_spikes_advance,
    .read = read_rows,
    .place = place,
    .fires_alone = fires_alone,
    .read_point = spk_spikes_read_point,
    .subtract = spk_spikes_subtract,
    .displace = spk_spikes_displace,
    .jacobian = build_jacobian,
    .log_det = log_det,
    .batching = spk_spikes_batching,
    .needs = spk_spikes_needs,
};
