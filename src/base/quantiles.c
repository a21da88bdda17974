#include "base/quantiles.h"

#include <math.h>

#include "base/exact.h"
#include "base/memory.h"

/* Of the tail beyond a point: from 2^-33 to 1/2. */
static double probability_at(int point)
{
    const int steps = 1 << SPK_QUANTILE_BITS;
    return ldexp(1 + (double)(point % steps) / steps, point / steps - 33);
}

static double normal_density(double x)
{
    return spk_exact_exp(-x * x / 2) / sqrt(2 * SPK_PI);
}

/* The probability above x, for 0 <= x < 7.5, by the series of the error function. */
static double normal_tail(double x)
{
    double sum = x, term = x;
    for (int k = 3; term > 1e-17 * sum; k += 2)
        sum += term *= x * x / k;
    return 0.5 - normal_density(x) * sum;
}

double spk_normal_tail(double x)
{
    return x < 7 ? normal_tail(x) : 0;
}

/* The value that has the probability p above it, by Newton's method on the tail's logarithm. */
static double normal_above(double p)
{
    double tail = fmin(p, 1 - p), wanted = spk_exact_log(tail);
    double x = sqrt(fmax(0, -2 * spk_exact_log(2 * tail)));
    for (int step = 0; step < 5; step++) {
        double reached = normal_tail(x);
        x = fmax(0, x + (spk_exact_log(reached) - wanted) * reached / normal_density(x));
    }
    return p < 0.5 ? x : -x;
}

struct spk_quantiles *spk_quantiles_exponential(void)
{
    struct spk_quantiles *table = spk_alloc(1, sizeof *table);
    for (int point = 0; point < SPK_QUANTILE_POINTS; point++) {
        table->tails[0][point] = -spk_exact_log_complement(probability_at(point));
        table->tails[1][point] = -spk_exact_log(probability_at(point));
    }
    return table;
}

struct spk_quantiles *spk_quantiles_standard_normal(void)
{
    struct spk_quantiles *table = spk_alloc(1, sizeof *table);
    for (int point = 0; point < SPK_QUANTILE_POINTS; point++) {
        table->tails[1][point] = normal_above(probability_at(point));
        table->tails[0][point] = -table->tails[1][point];
    }
    return table;
}

struct spk_quantiles *spk_quantiles_lognormal(double sd)
{
    struct spk_quantiles *table = spk_quantiles_standard_normal();
    double variance = spk_exact_log(1 + sd * sd);
    for (int side = 0; side < 2; side++)
        for (double *value = table->tails[side]; value < table->tails[side] + SPK_QUANTILE_POINTS;
             value++)
            *value = spk_exact_exp(sqrt(variance) * *value - variance / 2);
    return table;
}

struct spk_quantiles *spk_quantiles_positive_normal(double sd)
{
    struct spk_quantiles *table = spk_alloc(1, sizeof *table);
    double negative = sd > 1.0 / 7 ? normal_tail(1 / sd) : 0;
    for (int point = 0; point < SPK_QUANTILE_POINTS; point++) {
        double p = (1 - negative) * probability_at(point);
        table->tails[0][point] = fmax(0, 1 - sd * normal_above(negative + p));
        table->tails[1][point] = 1 + sd * normal_above(p);
    }
    return table;
}
