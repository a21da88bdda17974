#include "analysis/spectrum.h"

#include <gsl/gsl_fit.h>
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

enum {
    NEIGHBOURS = 64, /* whose scatter stands in for an exponent's blocks */
};

/* A sum has an error if no more than this part of its terms lack blocks. */
static const double MOST_WITHOUT_BLOCKS = 0.05;

/* A neutral vector keeps its length to within this many factors of e. */
static const double NEUTRAL_GROWTH = 5;
/* A transient has shrunk the first vector by at least this, and by this many times its swings. */
static const double LEAST_TRANSIENT = 0.3, SWINGS = 3;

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
    /* A remainder of less than half a block joins its neighbour. */
    for (int64_t row = 0; row < last; row++)
        if (fmod(history->times[row], length) == 0 &&
            history->times[row] - history->start >= length / 2 &&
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
    double scatter = 0, sum = 0, time = blocks->history->start, duration = times[last] - time;
    struct spk_estimate rate = {sums[last * stride] / duration, NAN};
    for (int b = 0; b < blocks->count; b++) {
        int64_t row = blocks->rows[b];
        double excess = sums[row * stride] - sum - rate.value * (times[row] - time);
        scatter += excess * excess / (times[row] - time);
        sum = sums[row * stride];
        time = times[row];
    }
    if (blocks->count >= SPK_LEAST_BLOCKS)
        rate.error = sqrt(scatter / (blocks->count - 1) / duration);
    return rate;
}

static bool has_blocks(const struct blocks *blocks, int column)
{
    for (int b = 0; b < blocks->count; b++)
        if (isnan(blocks->history->log_growth[blocks->rows[b] * blocks->history->columns + column]))
            return false;
    return true;
}

/* The scatter of some exponents about a straight line. */
static double scatter_of(const struct spk_estimate *exponents, int count)
{
    double intercept, slope, covariances[3], squares, places[NEIGHBOURS], values[NEIGHBOURS];
    for (int k = 0; k < count; k++) {
        places[k] = k;
        values[k] = exponents[k].value;
    }
    gsl_fit_linear(places, 1, values, 1, (size_t)count, &intercept, &slope, &covariances[0],
                   &covariances[1], &covariances[2], &squares);
    return sqrt(squares / (count - 2));
}

/* A long spectrum is smooth, so in Gram-Schmidt order the scatter of neighbours shows the noise of
 * each. What they have in common is taken to be the noise of the mean exponent. */
static void estimate_from_neighbours(struct spk_spectrum *spectrum, const struct blocks *blocks)
{
    for (int j = 0; j < spectrum->count && spectrum->count >= 4 * NEIGHBOURS; j++) {
        int first = (int)fmax(0, fmin(j - 0.5 * NEIGHBOURS, spectrum->count - NEIGHBOURS));
        if (!has_blocks(blocks, j))
            spectrum->exponents[j].error =
                hypot(scatter_of(spectrum->exponents + first, NEIGHBOURS), spectrum->mean.error);
    }
}

/* The ranks first..end-1 of the neutral exponents, counted from the largest exponent. */
struct neutral {
    int first, end;
};

static bool is_neutral(struct neutral neutral, int k)
{
    return k >= neutral.first && k < neutral.end;
}

/* The sum of the `count` largest exponents, plus a part of the next, without the neutral ones.
 * Summing block by block keeps their correlations in the error. */
static struct spk_estimate estimate_sum(const struct spk_spectrum *spectrum,
                                        const struct blocks *blocks, struct neutral neutral,
                                        int count, double part)
{
    const struct spk_history *history = blocks->history;
    double *sums = spk_alloc((size_t)history->count, sizeof *sums);
    int without_blocks = 0;
    for (int k = 0; k < count + (part > 0) && k < spectrum->count; k++) {
        int column = spectrum->order[k];
        bool steady = !has_blocks(blocks, column);
        without_blocks += steady;
        for (int64_t row = 0; row < history->count && !is_neutral(neutral, k); row++)
            sums[row] +=
                (k < count ? 1 : part) *
                (steady ? spectrum->exponents[column].value * (history->times[row] - history->start)
                        : history->log_growth[row * history->columns + column]);
    }
    struct spk_estimate estimate = estimate_rate(blocks, sums, 1);
    if (without_blocks > MOST_WITHOUT_BLOCKS * count)
        estimate.error = NAN;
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

static int nearest_zero(const struct spk_spectrum *spectrum)
{
    int nearest = 0;
    for (int k = 1; k < spectrum->count; k++)
        if (fabs(ranked(spectrum, k).value) < fabs(ranked(spectrum, nearest).value))
            nearest = k;
    return nearest;
}

static const struct neutral NOT_REACHED = {-1, -1};

static bool may_be_neutral(const struct spk_spectrum *spectrum, struct spk_estimate exponent)
{
    return fabs(exponent.value) <= fmax(3 * exponent.error, NEUTRAL_GROWTH / spectrum->duration);
}

/* Where it is in doubt, the exponents tell, if they go on beyond zero. */
static int count_neutral(const struct spk_spectrum *spectrum, struct spk_spectrum_frame frame)
{
    struct spk_estimate last = ranked(spectrum, spectrum->count - 1);
    if (spectrum->count < frame.variables && (last.value > 0 || may_be_neutral(spectrum, last)))
        return frame.most_neutral;
    int count = 0;
    for (int j = 0; j < spectrum->count && count < frame.most_neutral; j++)
        count += may_be_neutral(spectrum, spectrum->exponents[j]);
    return count > frame.least_neutral ? count : frame.least_neutral;
}

/* Those nearest zero, unless a partial spectrum may end before the last of them. */
static struct neutral find_neutral(const struct spk_spectrum *spectrum, bool partial)
{
    int wanted = spectrum->neutral_count;
    int positive = 0;
    while (positive < spectrum->count && ranked(spectrum, positive).value > 0)
        positive++;
    if (wanted == 0)
        return partial && positive == spectrum->count ? NOT_REACHED
                                                      : (struct neutral){positive, positive};
    struct neutral found = {nearest_zero(spectrum), nearest_zero(spectrum) + 1};
    while (found.end - found.first < wanted && (found.end < spectrum->count || !partial))
        if (found.end == spectrum->count ||
            (found.first > 0 &&
             ranked(spectrum, found.first - 1).value < -ranked(spectrum, found.end).value))
            found.first--;
        else
            found.end++;
    bool ends_early = positive == spectrum->count || found.end - found.first < wanted ||
                      (wanted > 1 && found.end == spectrum->count);
    return partial && ends_early ? NOT_REACHED : found;
}

static struct spk_estimate kaplan_yorke(const struct spk_spectrum *spectrum,
                                        const struct blocks *blocks, struct neutral neutral,
                                        int variables)
{
    double sum = 0;
    for (int k = 0; k < spectrum->count; k++) {
        double next = is_neutral(neutral, k) ? 0 : ranked(spectrum, k).value;
        if (sum + next < 0) {
            double part = sum / -next;
            return (struct spk_estimate){
                k + part, estimate_sum(spectrum, blocks, neutral, k, part).error / -next};
        }
        sum += next;
    }
    return spectrum->count == variables ? (struct spk_estimate){variables, NAN} : UNKNOWN;
}

bool spk_spectrum_is_chaotic(const struct spk_spectrum *spectrum)
{
    return spectrum->largest.value > 0 && !may_be_neutral(spectrum, spectrum->largest);
}

static void derive(struct spk_spectrum *spectrum, const struct blocks *blocks,
                   struct spk_spectrum_frame frame)
{
    int zeros = spectrum->neutral_count = count_neutral(spectrum, frame);
    struct neutral neutral = find_neutral(spectrum, spectrum->count < frame.variables);
    spectrum->largest = ranked(spectrum, 0);
    if (neutral.end < 0) {
        bool all_positive = ranked(spectrum, spectrum->count - 1).value > 0;
        if ((all_positive && spectrum->count > zeros) || spk_spectrum_is_chaotic(spectrum))
            spectrum->transverse = spectrum->largest;
        return;
    }
    if (zeros > 0) {
        spectrum->neutral = ranked(spectrum, nearest_zero(spectrum));
        spectrum->unsettled = !may_be_neutral(spectrum, spectrum->neutral);
    }
    if (spectrum->count > zeros)
        spectrum->transverse = ranked(spectrum, neutral.first == 0 ? neutral.end : 0);
    /* All that rank above those nearest zero are positive, and all below them negative. */
    spectrum->positive = neutral.first;
    spectrum->entropy = estimate_sum(spectrum, blocks, neutral, neutral.first, 0);
    spectrum->dimension = kaplan_yorke(spectrum, blocks, neutral, frame.variables);
    if (spectrum->count == frame.variables && isfinite(spectrum->mean.value))
        spectrum->log_det_residual =
            estimate_sum(spectrum, blocks, (struct neutral){0, 0}, frame.variables, 0).value -
            spectrum->mean.value * frame.variables;
}

void spk_spectrum_skip_transient(struct spk_history *history, double block_length)
{
    if (history->count == 0 || history->columns == 0)
        return;
    struct blocks blocks = find_blocks(history, block_length);
    int half = blocks.count / 2, later = blocks.count - half;
    /* The first vector's growth from the start of each block to the end of the last. */
    double *rest = spk_alloc((size_t)blocks.count + 1, sizeof *rest), squares = 0;
    rest[0] = history->log_growth[(history->count - 1) * history->columns];
    for (int b = 0; b < blocks.count; b++)
        rest[b + 1] = rest[0] - history->log_growth[blocks.rows[b] * history->columns];
    for (int b = half; b < blocks.count; b++)
        squares += pow(rest[b] - rest[b + 1] - rest[half] / later, 2);
    double bound = fmax(LEAST_TRANSIENT, SWINGS * sqrt(squares / fmax(1, later - 1)));
    int skipped = 0;
    while (skipped <= half && rest[skipped] < -bound)
        skipped++;
    if (skipped > 0 && skipped <= half && later >= SPK_LEAST_BLOCKS)
        spk_history_start_at(history, blocks.rows[skipped - 1]);
    free(rest);
    free(blocks.rows);
}

void spk_spectrum_create(struct spk_spectrum *spectrum, const struct spk_history *history,
                         struct spk_spectrum_frame frame)
{
    int variables = frame.variables, count = history->count > 0 ? history->columns : 0;
    *spectrum = (struct spk_spectrum){
        .count = count,
        .first = frame.first,
        .exponents = spk_alloc((size_t)count, sizeof(struct spk_estimate)),
        .order = spk_alloc((size_t)count, sizeof(int)),
        .largest = UNKNOWN,
        .transverse = UNKNOWN,
        .neutral = UNKNOWN,
        .mean = UNKNOWN,
        .entropy = UNKNOWN,
        .dimension = UNKNOWN,
        .positive = NAN,
        .neutral_count = frame.most_neutral,
        .log_det_residual = NAN,
    };
    if (history->count == 0)
        return;
    struct blocks blocks = find_blocks(history, frame.block_length);
    spectrum->duration = history->times[history->count - 1] - history->start;
    spectrum->blocks = blocks.count;
    struct spk_estimate total = estimate_rate(&blocks, history->log_dets, 1);
    spectrum->mean = (struct spk_estimate){total.value / variables, total.error / variables};
    for (int j = 0; j < count; j++) {
        spectrum->exponents[j] = estimate_rate(&blocks, history->log_growth + j, count);
        spectrum->order[j] = j;
        spectrum->erased += spectrum->exponents[j].value == -INFINITY;
    }
    estimate_from_neighbours(spectrum, &blocks);
    qsort_r(spectrum->order, (size_t)count, sizeof(int), larger_first, spectrum->exponents);
    if (count > 0 && frame.first == 0)
        derive(spectrum, &blocks, frame);
    free(blocks.rows);
}

void spk_spectrum_free(struct spk_spectrum *spectrum)
{
    free(spectrum->exponents);
    free(spectrum->order);
}
