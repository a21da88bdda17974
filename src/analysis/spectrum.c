#include "analysis/spectrum.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

enum {
    LEAST_BLOCKS = 4
};

static const struct spk_estimate UNKNOWN = {NAN, NAN};

struct blocks {
    const struct spk_history *history;
    int count;
    int64_t *rows; /* that end them */
};

static struct blocks find_blocks(const struct spk_history *history, double length)
{
    struct blocks blocks = {history, 0, spk_alloc((size_t)history->count, sizeof(int64_t))};
    int64_t last = history->count - 1;
    /* A remainder of less than half a block joins the block before it. */
    for (int64_t row = 0; row < last; row++)
        if (fmod(history->times[row], length) == 0 &&
            history->times[last] - history->times[row] >= length / 2)
            blocks.rows[blocks.count++] = row;
    blocks.rows[blocks.count++] = last;
    return blocks;
}

/* The rate of a running sum, given at every `stride`-th place, and its error from the blocks. */
static struct spk_estimate estimate_rate(const struct blocks *blocks, const double *sums,
                                         int64_t stride)
{
    const double *times = blocks->history->times;
    int64_t last = blocks->history->count - 1;
    struct spk_estimate rate = {sums[last * stride] / times[last], NAN};
    double scatter = 0, sum = 0, time = 0;
    for (int b = 0; b < blocks->count; b++) {
        int64_t row = blocks->rows[b];
        double excess = sums[row * stride] - sum - rate.value * (times[row] - time);
        scatter += excess * excess / (times[row] - time);
        sum = sums[row * stride];
        time = times[row];
    }
    if (blocks->count >= LEAST_BLOCKS)
        rate.error = sqrt(scatter / (blocks->count - 1) / times[last]);
    return rate;
}

/* The sum of the `count` largest exponents, plus a part of the next, without the neutral one.
 * Summing block by block keeps their correlations in the error. */
static struct spk_estimate estimate_sum(const struct spk_spectrum *spectrum,
                                        const struct blocks *blocks, int neutral, int count,
                                        double part)
{
    const struct spk_history *history = blocks->history;
    double *sums = spk_alloc((size_t)history->count, sizeof *sums);
    for (int64_t row = 0; row < history->count; row++)
        for (int k = 0; k <= count && k < spectrum->count; k++)
            if (k != neutral)
                sums[row] += (k < count ? 1 : part) *
                             history->log_growth[row * history->columns + spectrum->order[k]];
    struct spk_estimate estimate = estimate_rate(blocks, sums, 1);
    free(sums);
    return estimate;
}

static int larger_first(const void *a, const void *b, void *context)
{
    const struct spk_estimate *exponents = context;
    int i = *(const int *)a, j = *(const int *)b;
    if (exponents[i].value != exponents[j].value)
        return exponents[i].value > exponents[j].value ? -1 : 1;
    return i - j;
}

static struct spk_estimate ranked(const struct spk_spectrum *spectrum, int k)
{
    return spectrum->exponents[spectrum->order[k]];
}

/* The rank of the exponent nearest zero, or -1 if a partial spectrum ends before zero. */
static int find_neutral(const struct spk_spectrum *spectrum, int neurons)
{
    if (spectrum->count < neurons && ranked(spectrum, spectrum->count - 1).value > 0)
        return -1;
    int nearest = 0;
    for (int k = 1; k < spectrum->count; k++)
        if (fabs(ranked(spectrum, k).value) < fabs(ranked(spectrum, nearest).value))
            nearest = k;
    return nearest;
}

static struct spk_estimate kaplan_yorke(const struct spk_spectrum *spectrum,
                                        const struct blocks *blocks, int neutral, int neurons)
{
    double sum = 0;
    for (int k = 0; k < spectrum->count; k++) {
        double next = k == neutral ? 0 : ranked(spectrum, k).value;
        if (sum + next < 0) {
            double part = sum / -next;
            return (struct spk_estimate){
                k + part, estimate_sum(spectrum, blocks, neutral, k, part).error / -next};
        }
        sum += next;
    }
    return spectrum->count == neurons ? (struct spk_estimate){neurons, NAN} : UNKNOWN;
}

/* A lone positive exponent is transverse only if it is too large to be the neutral one, whose
 * vector keeps its length to within a few factors of e. */
static bool is_clearly_positive(const struct spk_spectrum *spectrum)
{
    return spectrum->largest.value > fmax(3 * spectrum->largest.error, 5 / spectrum->duration);
}

static void derive(struct spk_spectrum *spectrum, const struct blocks *blocks, int neurons)
{
    int neutral = find_neutral(spectrum, neurons);
    spectrum->largest = ranked(spectrum, 0);
    if (neutral < 0) {
        if (spectrum->count > 1 || is_clearly_positive(spectrum))
            spectrum->transverse = spectrum->largest;
        return;
    }
    spectrum->neutral = ranked(spectrum, neutral);
    if (spectrum->count > 1)
        spectrum->transverse = ranked(spectrum, neutral == 0 ? 1 : 0);
    /* All that rank above the one nearest zero are positive, and all below it negative. */
    spectrum->positive = neutral;
    spectrum->entropy = estimate_sum(spectrum, blocks, neutral, neutral, 0);
    spectrum->dimension = kaplan_yorke(spectrum, blocks, neutral, neurons);
    if (spectrum->count == neurons)
        spectrum->log_det_residual =
            estimate_sum(spectrum, blocks, -1, neurons, 0).value - spectrum->mean.value * neurons;
}

void spk_spectrum_create(struct spk_spectrum *spectrum, const struct spk_history *history,
                         int neurons, double block_length)
{
    int count = history->count > 0 ? history->columns : 0;
    *spectrum = (struct spk_spectrum){
        .count = count,
        .exponents = spk_alloc((size_t)count, sizeof(struct spk_estimate)),
        .order = spk_alloc((size_t)count, sizeof(int)),
        .largest = UNKNOWN,
        .transverse = UNKNOWN,
        .neutral = UNKNOWN,
        .mean = UNKNOWN,
        .entropy = UNKNOWN,
        .dimension = UNKNOWN,
        .positive = NAN,
        .log_det_residual = NAN,
    };
    if (history->count == 0)
        return;
    struct blocks blocks = find_blocks(history, block_length);
    spectrum->duration = history->times[history->count - 1];
    spectrum->blocks = blocks.count;
    struct spk_estimate total = estimate_rate(&blocks, history->log_dets, 1);
    spectrum->mean = (struct spk_estimate){total.value / neurons, total.error / neurons};
    for (int j = 0; j < count; j++) {
        spectrum->exponents[j] = estimate_rate(&blocks, history->log_growth + j, count);
        spectrum->order[j] = j;
    }
    qsort_r(spectrum->order, (size_t)count, sizeof(int), larger_first, spectrum->exponents);
    if (count > 0)
        derive(spectrum, &blocks, neurons);
    free(blocks.rows);
}

void spk_spectrum_free(struct spk_spectrum *spectrum)
{
    free(spectrum->exponents);
    free(spectrum->order);
}
