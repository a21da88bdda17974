#include "dynamics/trajectory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/exact.h"
#include "base/grid.h"
#include "base/memory.h"
#include "base/random.h"

/* The origin moves after every N spikes, but small networks wait for this many. */
enum {
    LEAST_SPIKES_PER_ORIGIN = 64
};

/* A rank's candidate for the next spike. All doubles, which makes the MPI type plain. */
struct bid {
    double time;
    double neuron;
    struct spk_rider rider;
};

/* NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature. */
static void merge_bids(void *offered, void *kept, int *count, MPI_Datatype *type)
{
    (void)type;
    const struct bid *a = offered;
    struct bid *b = kept;
    for (int i = 0; i < *count; i++, a++, b++) {
        if (a->time < b->time || (a->time == b->time && a->neuron < b->neuron)) {
            b->time = a->time;
            b->neuron = a->neuron;
            memcpy(b->rider.source, a->rider.source, sizeof b->rider.source);
        }
        for (int k = 0; k < SPK_COUNT(a->rider.peaks); k++)
            b->rider.peaks[k] = fmax(a->rider.peaks[k], b->rider.peaks[k]);
        b->rider.sum += a->rider.sum;
    }
}

void spk_trajectory_create(struct spk_trajectory *trajectory, const struct spk_share *share,
                           const struct spk_kernels *kernels, MPI_Comm comm)
{
    size_t populations = (size_t)share->network->count;
    *trajectory = (struct spk_trajectory){
        .times = spk_alloc((size_t)share->rows, sizeof(double)),
        .currents = spk_alloc(populations, sizeof(double)),
        .share = share,
        .kernels = kernels,
        .graph = spk_graph_create(share, kernels),
        .neurons = spk_alloc(populations, sizeof(struct spk_neuron)),
        .early = spk_resize(NULL, (size_t)share->rows, sizeof(int32_t)),
        .comm = comm,
    };
    spk_queue_create(&trajectory->queue, kernels, trajectory->times, share->rows,
                     spk_network_fan_out(share->network, NULL));
    MPI_Type_contiguous(sizeof(struct bid) / sizeof(double), MPI_DOUBLE, &trajectory->bid_type);
    MPI_Type_commit(&trajectory->bid_type);
    MPI_Op_create(merge_bids, 1, &trajectory->bid_op);
}

void spk_trajectory_free(struct spk_trajectory *trajectory)
{
    MPI_Op_free(&trajectory->bid_op);
    MPI_Type_free(&trajectory->bid_type);
    spk_queue_free(&trajectory->queue);
    spk_graph_free(trajectory->graph);
    free(trajectory->early);
    free(trajectory->neurons);
    free(trajectory->currents);
    free(trajectory->times);
}

void spk_trajectory_refresh(struct spk_trajectory *trajectory)
{
    const struct spk_network *network = trajectory->share->network;
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        trajectory->neurons[s] = spk_neuron_make(population->rapidness, population->tau_ms / 1000,
                                                 trajectory->currents[s]);
    }
    spk_queue_forget(&trajectory->queue);
}

void spk_trajectory_start(struct spk_trajectory *trajectory, const double *currents, uint64_t seed,
                          const double *phases)
{
    const struct spk_share *share = trajectory->share;
    memmove(trajectory->currents, currents, (size_t)share->network->count * sizeof *currents);
    trajectory->now = trajectory->origin = 0;
    trajectory->spikes = 0;
    spk_trajectory_refresh(trajectory);
    for (int s = 0; s < share->network->count; s++) {
        const struct spk_slice *slice = &share->slices[s];
        for (int i = 0; i < slice->size; i++) {
            int neuron = slice->first + i;
            double uniform = spk_random_uniform(seed, SPK_RANDOM_PHASE, (uint32_t)neuron, 0);
            double phase = phases ? phases[neuron] : SPK_PI * (2 * uniform - 1);
            trajectory->times[slice->row + i] = spk_neuron_wait(&trajectory->neurons[s], phase);
        }
    }
}

static struct bid agree_on_next(struct spk_trajectory *trajectory,
                                const struct spk_watcher *watcher)
{
    struct spk_due due = spk_queue_first(&trajectory->queue);
    struct bid bid = {
        .time = due.time,
        .neuron = due.row < 0 ? -1 : spk_share_neuron(trajectory->share, due.row),
    };
    if (watcher)
        bid.rider = watcher->offer(watcher->self, due.row);
    if (trajectory->share->parts > 1) {
        MPI_Allreduce(MPI_IN_PLACE, &bid, 1, trajectory->bid_type, trajectory->bid_op,
                      trajectory->comm);
        spk_traffic_add(sizeof bid);
    }
    return bid;
}

static void move_origin(struct spk_trajectory *trajectory)
{
    for (int row = 0; row < trajectory->share->rows; row++)
        trajectory->times[row] -= trajectory->now;
    trajectory->origin += trajectory->now;
    trajectory->now = 0;
    spk_queue_forget(&trajectory->queue);
}

static void fire(struct spk_trajectory *trajectory, int neuron, double now, struct spk_batch *batch)
{
    const struct spk_network *network = trajectory->share->network;
    struct spk_queue *queue = &trajectory->queue;
    int row = spk_share_row(trajectory->share, neuron);
    trajectory->now = now;
    if (row >= 0) {
        double period = trajectory->neurons[spk_network_population_of(network, neuron)].period;
        trajectory->times[row] = now + period;
        spk_queue_add(queue, row);
    }

    struct spk_targets targets = spk_graph_targets(trajectory->graph, neuron);
    size_t first =
        spk_batch_add(batch, spk_trajectory_clock(trajectory), neuron, row, targets.count)->first;
    memcpy(batch->targets + first, targets.rows, (size_t)targets.count * sizeof *targets.rows);
    int early = 0;
    for (const struct spk_fan *fan = targets.fans; fan < targets.fans + targets.fan_count; fan++) {
        early += trajectory->kernels->pulse(&trajectory->neurons[fan->population], now, fan->count,
                                            fan->rows, fan->weight, fan->weights, trajectory->times,
                                            batch->slopes + first, queue->horizon,
                                            trajectory->early + early);
        first += (size_t)fan->count;
    }
    for (int i = 0; i < early; i++)
        spk_queue_add(queue, trajectory->early[i]);

    int cycle =
        network->neurons > LEAST_SPIKES_PER_ORIGIN ? network->neurons : LEAST_SPIKES_PER_ORIGIN;
    if (++trajectory->spikes % cycle == 0)
        move_origin(trajectory);
}

enum spk_halt spk_trajectory_advance(struct spk_trajectory *trajectory, int spikes, double until,
                                     const struct spk_watcher *watcher, struct spk_batch *batch)
{
    for (int fired = 0;; fired++) {
        /* A watcher must also judge the last spike, which takes one more agreement. */
        if (fired == spikes && !watcher)
            return SPK_HALT_SPIKES;
        struct bid next = agree_on_next(trajectory, watcher);
        if (watcher && !watcher->proceed(watcher->self, &next.rider))
            return SPK_HALT_WATCHER;
        if (fired == spikes)
            return SPK_HALT_SPIKES;
        if (trajectory->origin + next.time >= until)
            return SPK_HALT_TIME;
        fire(trajectory, (int)next.neuron, next.time, batch);
        if (watcher)
            watcher->observe(watcher->self, batch, &next.rider);
    }
}
