#include "tangent/monitor.h"

#include <math.h>
#include <stdlib.h>

#include "base/grid.h"
#include "base/memory.h"
#include "base/random.h"

void spk_monitor_create(struct spk_monitor *monitor, const struct spk_trajectory *trajectory,
                        struct spk_blocks blocks, uint64_t seed, bool sums_logs)
{
    *monitor = (struct spk_monitor){
        .probe = spk_alloc((size_t)trajectory->share->rows, sizeof(double)),
        .products = spk_alloc((size_t)trajectory->share->rows, sizeof(double)),
        .sums_logs = sums_logs,
        .trajectory = trajectory,
        .blocks = blocks,
        .seed = seed,
    };
}

void spk_monitor_free(struct spk_monitor *monitor)
{
    free(monitor->probe);
    free(monitor->products);
}

static double fresh_entry(const struct spk_monitor *monitor, int neuron, int64_t draw)
{
    double uniform =
        spk_random_uniform(monitor->seed, SPK_RANDOM_PROBE, (uint32_t)neuron, (uint64_t)draw);
    return 2 * uniform - 1;
}

/* Takes some parts through the batch's last spike. */
static inline void follow(struct spk_monitor *monitor, unsigned parts,
                          const struct spk_batch *batch, double source)
{
    const struct spk_spike *spike = &batch->spikes[batch->count - 1];
    const int32_t *targets = batch->targets + spike->first;
    const double *slopes = batch->slopes + spike->first;
    const struct spk_blocks blocks = monitor->blocks;
    double *restrict probe = monitor->probe, *restrict products = monitor->products;
    double largest = monitor->growth, least = 1;
    for (int e = 0; e < spike->pulses; e++) {
        int row = targets[e];
        if (parts & SPK_MONITOR_GROWTH) {
            probe[row] = slopes[e] * probe[row] +
                         spk_coupling(blocks, spike->neuron, row, slopes[e]) * source;
            largest = fabs(probe[row]) > largest ? fabs(probe[row]) : largest;
        }
        if (parts & SPK_MONITOR_CONTRACTION) {
            products[row] *= slopes[e];
            least = products[row] < least ? products[row] : least;
        }
    }
    monitor->growth = largest;
    monitor->contraction = fmax(monitor->contraction, 1 / least);
    if (parts & SPK_MONITOR_LOG_DET && monitor->sums_logs)
        monitor->unshared += monitor->trajectory->kernels->sum_logs(slopes, (size_t)spike->pulses);
}

void spk_monitor_reset(struct spk_monitor *monitor, unsigned parts, int64_t draw,
                       const struct spk_batch *held)
{
    const struct spk_share *share = monitor->trajectory->share;
    if (parts & SPK_MONITOR_GROWTH) {
        for (const struct spk_slice *slice = share->slices;
             slice < share->slices + share->network->count; slice++)
            for (int i = 0; i < slice->size; i++)
                monitor->probe[slice->row + i] = fresh_entry(monitor, slice->first + i, draw);
        monitor->growth = 1;
    }
    if (parts & SPK_MONITOR_CONTRACTION) {
        for (int row = 0; row < share->rows; row++)
            monitor->products[row] = 1;
        monitor->contraction = 1;
    }
    if (parts & SPK_MONITOR_LOG_DET)
        monitor->log_det = 0;
    if (!held || held->count == 0)
        return;
    follow(monitor, parts, held, fresh_entry(monitor, held->spikes[held->count - 1].neuron, draw));
    struct spk_rider rider = spk_monitor_offer(monitor, -1);
    MPI_Allreduce(MPI_IN_PLACE, rider.peaks, 2, MPI_DOUBLE, MPI_MAX, monitor->trajectory->comm);
    spk_sum(monitor->trajectory->comm, &rider.sum, 1);
    spk_monitor_accept(monitor, &rider);
}

struct spk_rider spk_monitor_offer(const struct spk_monitor *monitor, int row)
{
    return (struct spk_rider){row < 0 ? 0 : monitor->probe[row],
                              {monitor->growth, monitor->contraction},
                              monitor->unshared};
}

void spk_monitor_accept(struct spk_monitor *monitor, const struct spk_rider *agreed)
{
    monitor->growth = agreed->peaks[0];
    monitor->contraction = agreed->peaks[1];
    monitor->log_det += agreed->sum;
    monitor->unshared = 0;
}

void spk_monitor_observe(struct spk_monitor *monitor, const struct spk_batch *batch, double source)
{
    follow(monitor, SPK_MONITOR_ALL, batch, source);
}
