#include "tangent/monitor.h"

#include <math.h>
#include <stdlib.h>

#include "base/grid.h"
#include "base/memory.h"
#include "base/random.h"

void spk_monitor_create(struct spk_monitor *monitor, const struct spk_phase_space *space,
                        uint64_t seed, bool sums_logs)
{
    *monitor = (struct spk_monitor){
        .probes = spk_alloc((size_t)space->share->rows, sizeof(spk_probes)),
        .products = spk_alloc((size_t)space->share->rows, sizeof(double)),
        .sums_logs = sums_logs,
        .space = space,
        .seed = seed,
    };
}

void spk_monitor_free(struct spk_monitor *monitor)
{
    free(monitor->probes);
    free(monitor->products);
}

static spk_probes fresh_entry(const struct spk_monitor *monitor, int variable, int64_t draw)
{
    uint32_t words[4],
        counter[4] = {(uint32_t)draw, (uint32_t)(draw >> 32), (uint32_t)variable, SPK_RANDOM_PROBE};
    spk_random_words(monitor->seed, counter, words);
    return (spk_probes){(float)words[0], (float)words[1], (float)words[2], (float)words[3]} *
               0x1p-31F -
           1;
}

static inline spk_probes larger_magnitudes(spk_probes peaks, spk_probes entries)
{
    typedef int32_t bits __attribute__((vector_size(16)));
    bits magnitudes = (bits)entries & INT32_MAX, larger = magnitudes > (bits)peaks;
    return (spk_probes)((larger & magnitudes) | (~larger & (bits)peaks));
}

/* Takes some parts through the batch's last spike. */
static inline void follow(struct spk_monitor *monitor, unsigned parts,
                          const struct spk_batch *batch, spk_probes source)
{
    const struct spk_events events = spk_batch_events(batch, batch->count - 1);
    const double *slopes = events.slopes;
    spk_probes *restrict probes = monitor->probes, peaks = {0};
    double *restrict products = monitor->products, least = 1;
    for (int e = 0; e < events.count; e++) {
        int row = events.targets[e];
        if (parts & SPK_MONITOR_GROWTH) {
            probes[row] =
                (float)slopes[e] * probes[row] + (float)spk_events_coupling(&events, e) * source;
            peaks = larger_magnitudes(peaks, probes[row]);
        }
        if (parts & SPK_MONITOR_CONTRACTION) {
            products[row] *= slopes[e];
            least = products[row] < least ? products[row] : least;
        }
    }
    for (int k = 0; k < 4; k++)
        monitor->growth = isnan(peaks[k]) ? INFINITY : fmax(monitor->growth, peaks[k]);
    monitor->contraction = fmax(monitor->contraction, 1 / least);
    if (parts & SPK_MONITOR_LOG_DET && monitor->sums_logs)
        monitor->unshared += monitor->space->kernels->sum_logs(slopes, (size_t)events.count);
}

void spk_monitor_reset(struct spk_monitor *monitor, unsigned parts, int64_t draw,
                       const struct spk_batch *held)
{
    const struct spk_share *share = monitor->space->share;
    if (parts & SPK_MONITOR_GROWTH) {
        for (const struct spk_slice *slice = share->slices; slice < share->slices + share->count;
             slice++)
            for (int i = 0; i < slice->size; i++)
                monitor->probes[slice->row + i] = fresh_entry(monitor, slice->first + i, draw);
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
    follow(monitor, parts, held,
           fresh_entry(monitor, spk_batch_source(held, held->count - 1), draw));
    struct spk_payload payload = spk_monitor_offer(monitor, -1);
    MPI_Allreduce(MPI_IN_PLACE, payload.peaks, 2, MPI_DOUBLE, MPI_MAX, monitor->space->comm);
    spk_sum(monitor->space->comm, &payload.sum, 1);
    spk_monitor_accept(monitor, &payload);
}

struct spk_payload spk_monitor_offer(const struct spk_monitor *monitor, int row)
{
    struct spk_payload payload = {.peaks = {monitor->growth, monitor->contraction},
                                  .sum = monitor->unshared};
    if (row >= 0)
        memcpy(payload.source, &monitor->probes[row], sizeof payload.source);
    return payload;
}

void spk_monitor_accept(struct spk_monitor *monitor, const struct spk_payload *agreed)
{
    monitor->growth = agreed->peaks[0];
    monitor->contraction = agreed->peaks[1];
    monitor->log_det += agreed->sum;
    monitor->unshared = 0;
}

void spk_monitor_observe(struct spk_monitor *monitor, const struct spk_batch *batch,
                         const struct spk_payload *agreed)
{
    spk_probes source;
    memcpy(&source, agreed->source, sizeof source);
    follow(monitor, SPK_MONITOR_ALL, batch, source);
}

struct spk_fields spk_monitor_state(struct spk_monitor *monitor)
{
    int rows = monitor->space->share->rows;
    /* A row's four floats go as two words. */
    uint64_t *words = (uint64_t *)monitor->probes;
    return (struct spk_fields){{
        {SPK_VALUE("growth", &monitor->growth)},
        {SPK_VALUE("contraction", &monitor->contraction)},
        {SPK_VALUE("log_det", &monitor->log_det)},
        {SPK_ROWS("probes_1_2", words, rows), .gap = 1},
        {SPK_ROWS("probes_3_4", words + 1, rows), .gap = 1},
        {SPK_ROWS("products", monitor->products, rows)},
    }};
}
