/* Turns a random word into a draw from a distribution, with the same bits on every machine. The
 * quantile function is tabulated at 128 points for each halving of a tail's probability, and is
 * good to a few parts in a million. The caller frees a table. */
#ifndef SPK_BASE_QUANTILES_H
#define SPK_BASE_QUANTILES_H

#include <stdint.h>
#include <string.h>

enum {
    SPK_QUANTILE_BITS = 7,
    SPK_QUANTILE_POINTS = (32 << SPK_QUANTILE_BITS) + 1,
};

struct spk_quantiles {
    double tails[2][SPK_QUANTILE_POINTS]; /* the lower and the upper, from the far end inwards */
};

/* With the mean 1. */
struct spk_quantiles *spk_quantiles_exponential(void);
struct spk_quantiles *spk_quantiles_lognormal(double sd);
/* The normal distribution with the mean 1, without its negative part. */
struct spk_quantiles *spk_quantiles_positive_normal(double sd);

struct spk_quantiles *spk_quantiles_standard_normal(void);

/* The probability above x >= 0, in that distribution. It counts as 0 from 7 on. */
double spk_normal_tail(double x);

/* Where a tail has the probability place / 2^33, for 1 <= place < 2^32. */
static inline double spk_quantile_at(const double *tail, double place)
{
    const int shift = 52 - SPK_QUANTILE_BITS;
    uint64_t bits;
    memcpy(&bits, &place, sizeof bits);
    const double *point = tail + ((bits >> shift) - (1023 << SPK_QUANTILE_BITS));
    double part =
        (double)(int64_t)(bits & ((UINT64_C(1) << shift) - 1)) / (double)(INT64_C(1) << shift);
    return point[0] + part * (point[1] - point[0]);
}

static inline double spk_quantile(const struct spk_quantiles *table, uint32_t word)
{
    return spk_quantile_at(table->tails[word & 1], word | 1);
}

#endif
