/* The trajectory's state. advance.c moves it. */
#include "dynamics/trajectory.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"
#include "dynamics/next_event.h"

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
    spk_outside_create(&trajectory->outside, share);
    if (trajectory->outside.length > 0)
        trajectory->taken = spk_alloc((size_t)share->rows, sizeof(bool));
    spk_next_event_prepare(trajectory);
}

void spk_trajectory_free(struct spk_trajectory *trajectory)
{
    MPI_Op_free(&trajectory->candidate_op);
    MPI_Type_free(&trajectory->candidate_type);
    spk_outside_free(&trajectory->outside);
    spk_queue_free(&trajectory->queue);
    spk_neurons_free(&trajectory->neurons);
    spk_graph_free(trajectory->graph);
    free(trajectory->changed);
    free(trajectory->undo);
    free(trajectory->taken);
    free(trajectory->row_components);
}

struct spk_fields spk_trajectory_state(struct spk_trajectory *trajectory)
{
    return (struct spk_fields){{
        {SPK_VALUE("now", &trajectory->now)},
        {SPK_VALUE("origin", &trajectory->origin)},
        {SPK_VALUE("spikes", &trajectory->spikes)},
        {SPK_ARRAY("currents", trajectory->neurons.currents,
                   spk_network_intact(trajectory->share->network)->count)},
        {SPK_VALUE("epoch", &trajectory->epoch), .since = 2},
        {SPK_VALUE("steps", &trajectory->steps), .since = 2},
        {SPK_VALUE("in_norm", &trajectory->in_norm), .since = 2},
        {SPK_VALUE("silent_at", &trajectory->silent_at), .since = 2},
    }};
}

void spk_trajectory_set_up(struct spk_trajectory *trajectory)
{
    spk_neurons_set_up(&trajectory->neurons);
    trajectory->space.units = trajectory->neurons.units;
    trajectory->space.row_units = trajectory->neurons.row_units;
}

void spk_trajectory_refresh(struct spk_trajectory *trajectory)
{
    if (trajectory->neurons.model->refresh)
        trajectory->neurons.model->refresh(&trajectory->neurons, trajectory->now);
    spk_queue_forget(&trajectory->queue);
    spk_next_event_seek(trajectory);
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
    trajectory->row_components = spk_alloc((size_t)share->rows, sizeof *components);
    for (const struct spk_slice *slice = share->slices; slice < share->slices + share->count;
         slice++)
        memcpy(trajectory->row_components + slice->row, components + slice->first,
               (size_t)slice->size * sizeof *components);
}
