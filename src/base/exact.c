#include "base/exact.h"

#include <math.h>

/* ln((1 + z)/(1 - z)) by its series, for |z| < 0.18. */
static double log_ratio(double z)
{
    double sum = 0;
    for (int k = 23; k >= 1; k -= 2)
        sum = sum * (z * z) + 1.0 / k;
    return 2 * z * sum;
}

double spk_exact_log(double x)
{
    int exponent;
    double mantissa = frexp(x, &exponent);
    if (mantissa < 0.70710678118654752) {
        mantissa *= 2;
        exponent--;
    }
    return exponent * SPK_LN2 + log_ratio((mantissa - 1) / (mantissa + 1));
}

double spk_exact_log_complement(double p)
{
    return p < 0.25 ? log_ratio(-p / (2 - p)) : spk_exact_log(1 - p);
}

double spk_exact_exp(double x)
{
    double twos = rint(x / SPK_LN2);
    double rest = fma(-twos, SPK_LN2, x);
    double sum = 1;
    for (int k = 14; k >= 1; k--)
        sum = 1 + sum * rest / k;
    return ldexp(sum, (int)twos);
}

static double sine(double x)
{
    double sum = 1;
    for (int k = 24; k >= 2; k -= 2)
        sum = 1 - sum * (x * x) / (k * (k + 1));
    return x * sum;
}

double spk_exact_tan(double x)
{
    return sine(x) / fmax(sine(SPK_PI / 2 - x), 1e-17);
}

double spk_power_of_two_below(double x)
{
    return ldexp(1, ilogb(x));
}
