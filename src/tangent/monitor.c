#include "tangent/monitor.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"

void spk_monitor_create(struct spk_monitor *monitor, const struct spk_share *share, uint64_t seed)
{
    *monitor = (struct spk_monitor){
        .probe = spk_alloc((size_t)share->rows, sizeof(double)),
        .products = spk_alloc((size_t)share->rows, sizeof(double)),
        .share = share,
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

void spk_monitor_reset(struct spk_monitor *monitor, int64_t draw, bool products_too,
                       const struct spk_batch *held, MPI_Comm comm)
{
    for (int s = 0; s < monitor->share->network->count; s++) {
        const struct spk_slice *slice = &monitor->share->slices[s];
        for (int i = 0; i < slice->size; i++)
            monitor->probe[slice->row + i] = fresh_entry(monitor, slice->first + i, draw);
    }
    monitor->growth = 1;
    if (products_too) {
        for (int row = 0; row < monitor->share->rows; row++)
            monitor->products[row] = 1;
        monitor->contraction = 1;
    }
    if (!held)
        return;
    const struct spk_spike *spike = &held->spikes[held->count - 1];
    /* Products that are kept have this spike in them already, and are about to get it again. */
    for (size_t e = spike->first; !products_too && e < held->pulses; e++)
        monitor->products[held->targets[e]] /= held->slopes[e];
    spk_monitor_observe(monitor, held, fresh_entry(monitor, spike->neuron, draw));
    struct spk_rider rider = spk_monitor_offer(monitor, -1);
    MPI_Allreduce(MPI_IN_PLACE, rider.peaks, 2, MPI_DOUBLE, MPI_MAX, comm);
    spk_monitor_accept(monitor, &rider);
}

struct spk_rider spk_monitor_offer(const struct spk_monitor *monitor, int row)
{
    return (struct spk_rider){row < 0 ? 0 : monitor->probe[row],
                              {monitor->growth, monitor->contraction}};
}

void spk_monitor_accept(struct spk_monitor *monitor, const struct spk_rider *agreed)
{
    monitor->growth = agreed->peaks[0];
    monitor->contraction = agreed->peaks[1];
}

void spk_monitor_observe(struct spk_monitor *monitor, const struct spk_batch *batch, double source)
{
    const struct spk_spike *spike = &batch->spikes[batch->count - 1];
    const int32_t *targets = batch->targets + spike->first;
    const double *slopes = batch->slopes + spike->first;
    double *restrict probe = monitor->probe, *restrict products = monitor->products;
    double largest = monitor->growth, least = 1;
    for (int e = 0; e < spike->pulses; e++) {
        double entry = slopes[e] * probe[targets[e]] + (1 - slopes[e]) * source;
        double product = slopes[e] * products[targets[e]];
        probe[targets[e]] = entry;
        products[targets[e]] = product;
        largest = fabs(entry) > largest ? fabs(entry) : largest;
        least = product < least ? product : least;
    }
    monitor->growth = largest;
    monitor->contraction = fmax(monitor->contraction, 1 / least);
}
