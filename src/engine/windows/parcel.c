#include "engine/windows/parcel.h"

#include <gsl/gsl_sort_ulong.h>
#include <stdlib.h>

#include "base/memory.h"

enum {
    MOST_COUNTED = 2048, /* classes */
};

_Static_assert(sizeof(unsigned long) == sizeof(uint64_t), "GSL sorts the keys as unsigned long");

static struct spk_parcel *make(size_t packets, size_t count)
{
    packets += 2 - packets % 2; /* for the empty one, and to align the weights */
    size_t bytes = sizeof(struct spk_parcel) + packets * sizeof(struct spk_packet) +
                   count * (sizeof(double) + sizeof(int32_t));
    struct spk_parcel *parcel = spk_resize(NULL, bytes, 1);
    double *weights = (void *)(parcel->packets + packets);
    *parcel = (struct spk_parcel){bytes, weights, (void *)(weights + count), parcel->packets,
                                  parcel->packets};
    return parcel;
}

/* Two halves are taken in turns, so that neighbours with one delay do not wait for each other. The
 * parcel's memory is fetched while they are counted. */
static int sort_by_counting(struct spk_parcel *parcel, struct spk_targets targets, int classes)
{
    int32_t next[2][MOST_COUNTED];
    const int32_t *restrict delays = targets.delays;
    int32_t *restrict rows = parcel->rows;
    double *restrict weights = parcel->weights;
    memset(next[0], 0, (size_t)classes * sizeof **next);
    memset(next[1], 0, (size_t)classes * sizeof **next);
    size_t half = (size_t)targets.count / 4 * 2;
    int packets = 0;
    for (size_t e = 0; e < half; e += 2) {
        __builtin_prefetch((char *)weights + 24 * e, 1, 2);
        next[0][delays[e]]++;
        next[1][delays[half + e]]++;
        next[0][delays[e + 1]]++;
        next[1][delays[half + e + 1]]++;
    }
    for (size_t e = 2 * half; e < (size_t)targets.count; e++)
        next[1][delays[e]]++;
    for (int delay = 0, first = 0; delay < classes; delay++) {
        int32_t early = next[0][delay], late = next[1][delay];
        parcel->packets[packets] = (struct spk_packet){delay, first, early + late};
        packets += early + late > 0;
        next[0][delay] = first;
        next[1][delay] = first + early;
        first += early + late;
    }
    for (size_t e = 0; e < half; e++) {
        int32_t early = next[0][delays[e]]++, late = next[1][delays[half + e]]++;
        rows[early] = targets.rows[e];
        weights[early] = targets.weights[e];
        rows[late] = targets.rows[half + e];
        weights[late] = targets.weights[half + e];
    }
    for (size_t e = 2 * half; e < (size_t)targets.count; e++) {
        int32_t late = next[1][delays[e]]++;
        rows[late] = targets.rows[e];
        weights[late] = targets.weights[e];
    }
    return packets;
}

static int sort_by_keys(struct spk_parcel *parcel, struct spk_targets targets)
{
    unsigned long *keys = spk_resize(NULL, (size_t)targets.count, sizeof *keys);
    int packets = 0;
    for (int e = 0; e < targets.count; e++)
        keys[e] = (uint64_t)targets.delays[e] << 32 | (uint32_t)e;
    gsl_sort_ulong(keys, 1, (size_t)targets.count);
    for (int e = 0; e < targets.count; e++) {
        uint32_t from = (uint32_t)keys[e];
        if (e == 0 || targets.delays[from] != parcel->packets[packets - 1].delay)
            parcel->packets[packets++] = (struct spk_packet){targets.delays[from], e, 0};
        parcel->packets[packets - 1].count++;
        parcel->rows[e] = targets.rows[from];
        parcel->weights[e] = targets.weights[from];
    }
    free(keys);
    return packets;
}

static struct spk_parcel *close_up(struct spk_parcel *parcel, int packets, int32_t end)
{
    parcel->packets[packets] = (struct spk_packet){INT32_MAX, end, 0};
    parcel->end += packets;
    return parcel;
}

/* A run is copied in whole strides, so the parcel has room for one more. */
static struct spk_parcel *sort_runs(const struct spk_random_kernels *kernels,
                                    struct spk_targets targets, int classes)
{
    struct {
        int32_t runs, synapses;
    } totals[MOST_COUNTED];
    int packets = 0;
    memset(totals, 0, (size_t)classes * sizeof *totals);
    for (int r = 0; r < targets.run_count; r++) {
        packets += totals[targets.runs[r].delay].runs++ == 0;
        totals[targets.runs[r].delay].synapses += targets.runs[r].count;
    }
    struct spk_parcel *parcel = make((size_t)packets, (size_t)targets.count + SPK_RUN_STRIDE);
    int32_t next[MOST_COUNTED];
    for (int delay = 0, packet = 0, run = 0, first = 0; packet < packets; delay++) {
        parcel->packets[packet] = (struct spk_packet){delay, first, totals[delay].synapses};
        packet += totals[delay].runs > 0;
        next[delay] = run;
        run += totals[delay].runs;
        first += totals[delay].synapses;
    }
    struct spk_excerpt *sorted = spk_resize(NULL, (size_t)targets.run_count, sizeof *sorted);
    for (int r = 0, first = 0; r < targets.run_count; first += targets.runs[r++].count)
        sorted[next[targets.runs[r].delay]++] = (struct spk_excerpt){first, targets.runs[r].count};
    kernels->join(targets.run_count, sorted, targets.rows, targets.weights, parcel->rows,
                  parcel->weights);
    free(sorted);
    return close_up(parcel, packets, targets.count);
}

struct spk_parcel *spk_parcel_sort(struct spk_targets targets, int classes)
{
    struct spk_parcel *parcel =
        make((size_t)(classes < targets.count ? classes : targets.count), (size_t)targets.count);
    int packets = classes <= MOST_COUNTED && classes <= 16 * targets.count
                      ? sort_by_counting(parcel, targets, classes)
                      : sort_by_keys(parcel, targets);
    return close_up(parcel, packets, targets.count);
}

struct spk_parcel *spk_parcel_of(struct spk_graph *graph, int source, int classes)
{
    if (classes > MOST_COUNTED)
        return spk_parcel_sort(spk_graph_targets(graph, source), classes);
    struct spk_targets targets = spk_graph_runs(graph, source);
    return targets.run_count > 0 ? sort_runs(spk_graph_kernels(graph)->random, targets, classes)
                                 : spk_parcel_sort(targets, classes);
}

struct spk_parcel *spk_parcel_cut(const struct spk_parcel *parcel, const struct spk_packet *end)
{
    int32_t first = parcel->next->first;
    size_t packets = (size_t)(end - parcel->next), count = (size_t)(end->first - first);
    struct spk_parcel *copy = make(packets, count);
    memcpy(copy->weights, parcel->weights + first, count * sizeof *copy->weights);
    memcpy(copy->rows, parcel->rows + first, count * sizeof *copy->rows);
    for (size_t r = 0; r <= packets; r++)
        copy->packets[r] = (struct spk_packet){parcel->next[r].delay, parcel->next[r].first - first,
                                               r < packets ? parcel->next[r].count : 0};
    copy->end += packets;
    return copy;
}
