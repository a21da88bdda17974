#include "dynamics/by_delay.h"

#include <gsl/gsl_sort_ulong.h>
#include <stdlib.h>

#include "base/memory.h"

enum {
    MOST_COUNTED = 2048 /* classes */
};

_Static_assert(sizeof(unsigned long) == sizeof(uint64_t), "GSL sorts the keys as unsigned long");

static void sort_by_counting(struct spk_by_delay *sorted, struct spk_targets targets, int classes)
{
    /* Two tallies, so that neighbours with one delay do not wait for each other. */
    int32_t next[2][MOST_COUNTED];
    const int32_t *delays = targets.delays;
    memset(next[0], 0, (size_t)classes * sizeof **next);
    memset(next[1], 0, (size_t)classes * sizeof **next);
    int half = targets.count / 2;
    for (int e = 0; e < half; e++) {
        next[0][delays[e]]++;
        next[1][delays[half + e]]++;
    }
    if (targets.count % 2)
        next[1][delays[targets.count - 1]]++;
    for (int delay = 0, first = 0; delay < classes; delay++) {
        int32_t early = next[0][delay], late = next[1][delay];
        sorted->runs[sorted->count] = (struct spk_run_of_delay){delay, first};
        sorted->count += early + late > 0;
        next[0][delay] = first;
        next[1][delay] = first + early;
        first += early + late;
    }
    int32_t *restrict rows = sorted->rows;
    double *restrict weights = sorted->weights;
    for (int e = 0; e < half; e++) {
        int32_t early = next[0][delays[e]]++, late = next[1][delays[half + e]]++;
        rows[early] = targets.rows[e];
        weights[early] = targets.weights[e];
        rows[late] = targets.rows[half + e];
        weights[late] = targets.weights[half + e];
    }
    for (int e = 2 * half; e < targets.count; e++) {
        rows[next[1][delays[e]]] = targets.rows[e];
        weights[next[1][delays[e]]] = targets.weights[e];
    }
}

static void sort_by_keys(struct spk_by_delay *sorted, struct spk_targets targets)
{
    for (int e = 0; e < targets.count; e++)
        sorted->keys[e] = (uint64_t)targets.delays[e] << 32 | (uint32_t)e;
    gsl_sort_ulong((unsigned long *)sorted->keys, 1, (size_t)targets.count);
    for (int e = 0; e < targets.count; e++) {
        uint32_t from = (uint32_t)sorted->keys[e];
        if (e == 0 || targets.delays[from] != sorted->runs[sorted->count - 1].delay)
            sorted->runs[sorted->count++] = (struct spk_run_of_delay){targets.delays[from], e};
        sorted->rows[e] = targets.rows[from];
        sorted->weights[e] = targets.weights[from];
    }
}

void spk_by_delay_sort(struct spk_by_delay *sorted, struct spk_targets targets, int classes)
{
    if ((size_t)targets.count >= sorted->capacity) {
        sorted->rows = spk_reserve(sorted->rows, &sorted->capacity, (size_t)targets.count + 1,
                                   sizeof *sorted->rows);
        sorted->weights = spk_resize(sorted->weights, sorted->capacity, sizeof *sorted->weights);
        sorted->runs = spk_resize(sorted->runs, sorted->capacity, sizeof *sorted->runs);
        sorted->keys = spk_resize(sorted->keys, sorted->capacity, sizeof *sorted->keys);
    }
    sorted->count = 0;
    if (classes <= MOST_COUNTED && classes <= 16 * targets.count)
        sort_by_counting(sorted, targets, classes);
    else
        sort_by_keys(sorted, targets);
    sorted->runs[sorted->count] = (struct spk_run_of_delay){INT32_MAX, targets.count};
}

void spk_by_delay_free(const struct spk_by_delay *sorted)
{
    free(sorted->runs);
    free(sorted->rows);
    free(sorted->weights);
    free(sorted->keys);
}
