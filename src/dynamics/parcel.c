#include "dynamics/parcel.h"

#include <gsl/gsl_sort_ulong.h>
#include <stdlib.h>

#include "base/memory.h"

enum {
    MOST_COUNTED = 2048 /* classes */
};

_Static_assert(sizeof(unsigned long) == sizeof(uint64_t), "GSL sorts the keys as unsigned long");

static struct spk_parcel *make(size_t runs, size_t count)
{
    size_t bytes = sizeof(struct spk_parcel) + (runs + 1) * sizeof(struct spk_run_of_delay) +
                   count * (sizeof(double) + sizeof(int32_t));
    struct spk_parcel *parcel = spk_resize(NULL, bytes, 1);
    double *weights = (void *)(parcel->runs + runs + 1);
    *parcel = (struct spk_parcel){bytes, weights, (void *)(weights + count), parcel->runs,
                                  parcel->runs};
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
    int runs = 0;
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
        parcel->runs[runs] = (struct spk_run_of_delay){delay, first};
        runs += early + late > 0;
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
    return runs;
}

static int sort_by_keys(struct spk_parcel *parcel, struct spk_targets targets)
{
    unsigned long *keys = spk_resize(NULL, (size_t)targets.count, sizeof *keys);
    int runs = 0;
    for (int e = 0; e < targets.count; e++)
        keys[e] = (uint64_t)targets.delays[e] << 32 | (uint32_t)e;
    gsl_sort_ulong(keys, 1, (size_t)targets.count);
    for (int e = 0; e < targets.count; e++) {
        uint32_t from = (uint32_t)keys[e];
        if (e == 0 || targets.delays[from] != parcel->runs[runs - 1].delay)
            parcel->runs[runs++] = (struct spk_run_of_delay){targets.delays[from], e};
        parcel->rows[e] = targets.rows[from];
        parcel->weights[e] = targets.weights[from];
    }
    free(keys);
    return runs;
}

struct spk_parcel *spk_parcel_sort(struct spk_targets targets, int classes)
{
    struct spk_parcel *parcel =
        make((size_t)(classes < targets.count ? classes : targets.count), (size_t)targets.count);
    int runs = classes <= MOST_COUNTED && classes <= 16 * targets.count
                   ? sort_by_counting(parcel, targets, classes)
                   : sort_by_keys(parcel, targets);
    parcel->runs[runs] = (struct spk_run_of_delay){INT32_MAX, targets.count};
    parcel->end += runs;
    return parcel;
}

struct spk_parcel *spk_parcel_cut(const struct spk_parcel *parcel,
                                  const struct spk_run_of_delay *end)
{
    int32_t first = parcel->next->first;
    size_t runs = (size_t)(end - parcel->next), count = (size_t)(end->first - first);
    struct spk_parcel *copy = make(runs, count);
    memcpy(copy->weights, parcel->weights + first, count * sizeof *copy->weights);
    memcpy(copy->rows, parcel->rows + first, count * sizeof *copy->rows);
    for (size_t r = 0; r <= runs; r++)
        copy->runs[r] = (struct spk_run_of_delay){parcel->next[r].delay, parcel->next[r].first - first};
    copy->end += runs;
    return copy;
}
