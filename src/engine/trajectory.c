/* The trajectory's state. advance.c moves it. */
#include "engine/trajectory.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"
#include "engine/next_event.h"
#include "engine/windows/windows.h"

void spk_trajectory_create(struct spk_trajectory *trajectory, const struct spk_share *share,
                           const struct spk_kernels *kernels, MPI_Comm comm)
{
    *trajectory = (struct spk_trajectory){
        .silent_at = INFINITY,
        .share = share,
        .kernels = kernels,
        .graph = spk_graph_create(share, kernels),
        .space = {.share = share,
                  .fan_out = spk_network_fan_out(share->network, NULL),
                  .kernels = kernels,
                  .comm = comm},
        .changed = spk_resize(NULL, (size_t)share->rows + SPK_PADDING, sizeof(int32_t)),
        .comm = comm,
    };
    spk_neurons_create(&trajectory->neurons, share, kernels);
    spk_queue_create(&trajectory->queue, kernels, trajectory->neurons.times, share->rows,
                     trajectory->space.fan_out);
    spk_outside_create(&trajectory->outside, share, kernels);
    if (spk_network_has_windows(share->network))
        spk_windows_create(trajectory);
    else if (trajectory->outside.length > 0)
        trajectory->taken = spk_alloc((size_t)share->rows, sizeof(bool));
    spk_next_event_prepare(trajectory);
}

void spk_trajectory_free(struct spk_trajectory *trajectory)
{
    MPI_Op_free(&trajectory->candidate_op);
    MPI_Type_free(&trajectory->candidate_type);
    if (trajectory->windows)
        spk_windows_free(trajectory->windows);
    spk_outside_free(&trajectory->outside);
    spk_queue_free(&trajectory->queue);
    spk_neurons_free(&trajectory->neurons);
    spk_graph_free(trajectory->graph);
    free(trajectory->changed);
    free(trajectory->undo);
    free(trajectory->taken);
    free(trajectory->row_components);
}

static struct spk_fields own_state(struct spk_trajectory *trajectory)
{
    return (struct spk_fields){{
        {SPK_VALUE("now", &trajectory->now)},
        {SPK_VALUE("origin", &trajectory->origin)},
        {SPK_VALUE("spikes", &trajectory->spikes)},
        {SPK_ARRAY("currents", trajectory->neurons.currents,
                   spk_network_intact(trajectory->share->network)->count)},
        {SPK_VALUE("epoch", &trajectory->epoch)},
        {SPK_VALUE("steps", &trajectory->steps)},
        {SPK_VALUE("in_norm", &trajectory->in_norm)},
        {SPK_VALUE("silent_at", &trajectory->silent_at)},
    }};
}

void spk_trajectory_walk(struct spk_trajectory *trajectory, enum spk_transfer transfer,
                         bool (*move)(void *self, struct spk_fields fields), void *self)
{
    struct spk_windows *windows = trajectory->windows;
    if (!move(self, own_state(trajectory)) ||
        (windows && !(move(self, spk_windows_state(windows)) &&
                      move(self, spk_flights_state(&windows->flights)))))
        return;
    if (transfer == SPK_LOADING)
        spk_trajectory_set_up(trajectory);
    if (transfer != SPK_SAVING && windows)
        spk_flights_make_room(&windows->flights);
    if (move(self, trajectory->neurons.model->state(&trajectory->neurons)) &&
        (!windows || move(self, spk_flights_spikes(&windows->flights))) && transfer != SPK_SAVING)
        spk_trajectory_refresh(trajectory);
}

void spk_trajectory_set_up(struct spk_trajectory *trajectory)
{
    spk_neurons_set_up(&trajectory->neurons);
    if (trajectory->windows)
        return;
    trajectory->space.units = trajectory->neurons.units;
    trajectory->space.row_units = trajectory->neurons.row_units;
}

void spk_trajectory_refresh(struct spk_trajectory *trajectory)
{
    if (trajectory->neurons.model->refresh)
        trajectory->neurons.model->refresh(&trajectory->neurons, trajectory->now);
    spk_queue_forget(&trajectory->queue);
    (trajectory->windows ? spk_windows_refresh : spk_next_event_seek)(trajectory);
}

void spk_trajectory_start(struct spk_trajectory *trajectory, const double *currents,
                          const struct spk_initial_state *initial)
{
    const struct spk_share *share = trajectory->share;
    struct spk_neurons *neurons = &trajectory->neurons;
    memmove(neurons->currents, currents,
            (size_t)spk_network_intact(share->network)->count * sizeof *currents);
    trajectory->now = trajectory->origin = 0;
    trajectory->spikes = trajectory->steps = 0;
    trajectory->epoch = SPK_EPOCH_WARMUP;
    trajectory->in_norm = 1;
    trajectory->silent_at = INFINITY;
    spk_trajectory_set_up(trajectory);
    if (trajectory->windows)
        spk_windows_start(trajectory->windows);
    for (int s = 0; s < share->count; s++)
        for (int i = 0; i < share->slices[s].size; i++) {
            int id = share->slices[s].first + i + share->network->populations[s].silenced_neurons;
            double uniform = spk_random_uniform(initial->seed, SPK_RANDOM_PHASE, (uint32_t)id, 0);
            neurons->model->place(neurons, share->slices[s].row + i, 0,
                                  initial->are_voltages ? SPK_READ_VOLTAGE : SPK_READ_PHASE,
                                  initial->values ? initial->values[id]
                                                  : SPK_PI * (2 * uniform - 1));
        }
    spk_trajectory_refresh(trajectory);
}

/* Windows start with the clock, so that states that the same input has brought together are equal
 * to the last bit. */
void spk_trajectory_begin(struct spk_trajectory *trajectory, enum spk_epoch epoch)
{
    struct spk_neurons *neurons = &trajectory->neurons;
    trajectory->epoch = epoch;
    if (trajectory->windows) {
        spk_windows_begin(trajectory);
        return;
    }
    if (isfinite(neurons->window)) {
        neurons->model->move_origin(neurons, trajectory->now);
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

void spk_trajectory_decouple(struct spk_trajectory *trajectory, const int32_t *components)
{
    const struct spk_share *share = trajectory->share;
    trajectory->components = components;
    free(trajectory->row_components);
    trajectory->row_components = NULL;
    if (!components)
        return;
    trajectory->row_components = spk_alloc((size_t)share->rows, sizeof *components);
    for (const struct spk_slice *slice = share->slices; slice < share->slices + share->count;
         slice++)
        memcpy(trajectory->row_components + slice->row, components + slice->first,
               (size_t)slice->size * sizeof *components);
}

bool spk_trajectory_has_pacemaker(const struct spk_trajectory *trajectory)
{
    int found = 0;
    for (int row = 0; !found && row < trajectory->share->rows; row++)
        found = spk_neurons_fires_alone(&trajectory->neurons, row);
    MPI_Allreduce(MPI_IN_PLACE, &found, 1, MPI_INT, MPI_LOR, trajectory->comm);
    return found;
}

double spk_trajectory_log_det(const struct spk_trajectory *trajectory,
                              const struct spk_batch *batch)
{
    if (!trajectory->windows)
        return trajectory->kernels->sum_logs(batch->slopes, batch->pulses);
    return trajectory->share->network->delays.count > 0 ? NAN : batch->journal.log_det;
}

bool spk_trajectory_awaits_input(const struct spk_trajectory *trajectory)
{
    const struct spk_network *network = trajectory->share->network;
    /* Without windows, a step at the very origin may have been made already. */
    size_t steps = trajectory->windows ? spk_stimuli_find(&network->steps, trajectory->origin)
                                       : (size_t)trajectory->steps;
    return trajectory->outside.gaps ||
           (trajectory->epoch == SPK_EPOCH_MEASUREMENT &&
            (steps < network->steps.count ||
             spk_stimuli_find(&network->pulses, trajectory->origin) < network->pulses.count));
}

enum spk_status spk_trajectory_check(const struct spk_trajectory *trajectory)
{
    if (!trajectory->windows || !spk_windows_ran_away(trajectory->windows))
        return SPK_OK;
    return spk_fail(SPK_BAD_INPUT,
                    "the network's rate has run away: %.3g s into this stage of the run, its "
                    "neurons fired faster than the limit of %g Hz on average. Weaken the "
                    "excitation or the drive%s",
                    spk_trajectory_clock(trajectory),
                    spk_timing_most_rate(trajectory->share->network),
                    trajectory->share->network->leaky ? ", or lengthen neuron.refractory_ms" : "");
}

double spk_trajectory_round_up(const struct spk_trajectory *trajectory, double time)
{
    const struct spk_windows *windows = trajectory->windows;
    if (!windows || !(fabs(time) < 1e12))
        return time;
    struct spk_moment moment = spk_windows_moment(windows, time);
    int64_t round = windows->timing.round, last = moment.window + (moment.offset > 0) + round - 1;
    return spk_windows_time(windows, (struct spk_moment){last - last % round, 0});
}

double spk_trajectory_round_down(const struct spk_trajectory *trajectory, double time)
{
    const struct spk_windows *windows = trajectory->windows;
    if (!windows || !isfinite(time))
        return time;
    return spk_windows_time(windows,
                            (struct spk_moment){spk_windows_moment(windows, time).window, 0});
}
