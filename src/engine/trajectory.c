/* What the engines have in common. */
#include "engine/trajectory.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"
#include "engine/next_event.h"

void spk_trajectory_create(struct spk_trajectory *trajectory, const struct spk_share *share,
                           const struct spk_kernels *kernels, MPI_Comm comm)
{
    *trajectory = (struct spk_trajectory){
        .silent_at = INFINITY,
        .engine = spk_engine_for(share->network),
        .share = share,
        .kernels = kernels,
        .graph = spk_graph_create(share, kernels),
        .space = {.share = share,
                  .neurons = share,
                  .engine = spk_engine_for(share->network),
                  .fan_out = spk_network_fan_out(share->network, NULL),
                  .kernels = kernels,
                  .comm = comm},
        .comm = comm,
    };
    spk_neurons_create(&trajectory->neurons, share, kernels);
    spk_queue_create(&trajectory->queue, kernels, trajectory->neurons.times, share->rows,
                     trajectory->space.fan_out);
    spk_outside_create(&trajectory->outside, share, kernels);
    trajectory->engine->create(trajectory);
    spk_next_event_prepare(trajectory);
}

void spk_trajectory_free(struct spk_trajectory *trajectory)
{
    MPI_Op_free(&trajectory->candidate_op);
    MPI_Type_free(&trajectory->candidate_type);
    trajectory->engine->free(trajectory);
    spk_outside_free(&trajectory->outside);
    spk_queue_free(&trajectory->queue);
    spk_neurons_free(&trajectory->neurons);
    spk_graph_free(trajectory->graph);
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
    if (!move(self, own_state(trajectory)))
        return;
    if (transfer == SPK_LOADING)
        spk_trajectory_set_up(trajectory);
    if (trajectory->engine->walk(trajectory, transfer, (struct spk_mover){self, move}) &&
        transfer != SPK_SAVING)
        spk_trajectory_refresh(trajectory);
}

void spk_trajectory_set_up(struct spk_trajectory *trajectory)
{
    trajectory->engine->set_up(trajectory);
}

void spk_trajectory_refresh(struct spk_trajectory *trajectory)
{
    trajectory->engine->refresh(trajectory);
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
    if (trajectory->engine->start)
        trajectory->engine->start(trajectory, initial->seed);
    for (int s = 0; s < share->count; s++)
        for (int i = 0; i < share->slices[s].size; i++) {
            int id = share->slices[s].first + i + share->network->populations[s].silenced_neurons;
            double uniform = spk_random_uniform(initial->seed, SPK_RANDOM_PHASE, (uint32_t)id, 0);
            int row = share->slices[s].row + i;
            if (!share->network->populations[s].model->stepwise)
                trajectory->engine->place(
                    trajectory, row, initial->are_voltages ? SPK_READ_VOLTAGE : SPK_READ_PHASE,
                    initial->values ? initial->values[id] : SPK_PI * (2 * uniform - 1));
            for (int v = 0; initial->states && v < initial->width; v++) {
                double value = initial->states[(size_t)id * (size_t)initial->width + (size_t)v];
                if (!isnan(value))
                    trajectory->engine->place(trajectory, row, spk_reading_of_variable(v), value);
            }
        }
    spk_trajectory_refresh(trajectory);
}

void spk_trajectory_begin(struct spk_trajectory *trajectory, enum spk_epoch epoch)
{
    trajectory->epoch = epoch;
    trajectory->engine->begin(trajectory);
}

enum spk_halt spk_trajectory_advance(struct spk_trajectory *trajectory, int spikes, double until,
                                     const struct spk_watcher *watcher, struct spk_batch *batch)
{
    return trajectory->engine->advance(trajectory, (struct spk_goal){spikes, until, false}, watcher,
                                       batch);
}

enum spk_halt spk_trajectory_advance_to_norm(struct spk_trajectory *trajectory, int spikes,
                                             double until, const struct spk_watcher *watcher,
                                             struct spk_batch *batch)
{
    return trajectory->engine->advance(trajectory, (struct spk_goal){spikes, until, true}, watcher,
                                       batch);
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
        found = trajectory->engine->fires_alone(trajectory, row);
    MPI_Allreduce(MPI_IN_PLACE, &found, 1, MPI_INT, MPI_LOR, trajectory->comm);
    return found;
}

double spk_trajectory_log_det(const struct spk_trajectory *trajectory,
                              const struct spk_batch *batch)
{
    return trajectory->engine->log_det(trajectory, batch);
}

bool spk_trajectory_awaits_input(const struct spk_trajectory *trajectory, size_t steps)
{
    const struct spk_network *network = trajectory->share->network;
    return trajectory->outside.gaps || network->noisy || network->period > 0 ||
           (trajectory->epoch == SPK_EPOCH_MEASUREMENT &&
            (steps < network->steps.count ||
             spk_signals_find(&network->signals, trajectory->origin) < network->signals.rows ||
             spk_stimuli_find(&network->pulses, trajectory->origin) < network->pulses.count));
}

enum spk_status spk_trajectory_check(const struct spk_trajectory *trajectory)
{
    return trajectory->engine->check ? trajectory->engine->check(trajectory) : SPK_OK;
}

double spk_trajectory_look(struct spk_trajectory *trajectory, const int *neurons, int count,
                           double now)
{
    return trajectory->engine->look ? trajectory->engine->look(trajectory, neurons, count, now)
                                    : now;
}

double spk_trajectory_round_up(const struct spk_trajectory *trajectory, double time)
{
    return trajectory->engine->align ? trajectory->engine->align(trajectory, time, true) : time;
}

double spk_trajectory_round_down(const struct spk_trajectory *trajectory, double time)
{
    return trajectory->engine->align ? trajectory->engine->align(trajectory, time, false) : time;
}

bool spk_trajectory_is_aligned(const struct spk_trajectory *trajectory)
{
    return !trajectory->engine->is_aligned || trajectory->engine->is_aligned(trajectory);
}
