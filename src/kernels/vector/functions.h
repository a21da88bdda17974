/* Elementary functions of vectors, good to a few units in the last place. */
#ifndef SPK_KERNELS_VECTOR_FUNCTIONS_H
#define SPK_KERNELS_VECTOR_FUNCTIONS_H

#include "vector.h"

/* A number below 2^51 that is added to this becomes the whole number in the last bits. */
#define ROUNDER 0x1.8p52
#define LN2_HIGH 0x1.62e42fefa39efp-1
#define LN2_LOW 0x1.abc9e3b39803fp-56
/* Within this of 0, exprel is not taken as a quotient. */
#define NEAR_ZERO 0.25

/* (e^x - 1) / x, for |x| <= ln 2 / 2. */
INLINE reals small_exprel(reals x)
{
    static const double series[] = {1,
                                    1.0 / 2,
                                    1.0 / 6,
                                    1.0 / 24,
                                    1.0 / 120,
                                    1.0 / 720,
                                    1.0 / 5040,
                                    1.0 / 40320,
                                    1.0 / 362880,
                                    1.0 / 3628800,
                                    1.0 / 39916800,
                                    1.0 / 479001600,
                                    1.0 / 6227020800};
    return polynomial(series, 13, x);
}

INLINE reals exponential(reals x)
{
    reals within = larger(all(-708), smaller(all(709), x));
    reals shifted = fused(within, all(1 / LN2_HIGH), all(ROUNDER)), twos = shifted - ROUNDER;
    reals rest = fused(twos, all(-LN2_LOW), fused(twos, all(-LN2_HIGH), within));
    reals value = fused(rest, small_exprel(rest), all(1)) * (reals)(((words)shifted + 1023) << 52);
    return if_less(x, all(-708), all(0), if_less(all(709), x, all(INFINITY), value));
}

INLINE reals logarithm(reals x)
{
    static const double series[] = {2,        2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9, 2.0 / 11,
                                    2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21};
    /* The mantissa is taken between the roots of 1/2 and of 2. */
    words moved = (words)x + ((words)all(1) - (words)all(0x1.6a09e667f3bcdp-1));
    reals twos = (reals)(moved >> 52 | (words)all(0x1p52)) - (0x1p52 + 1023);
    reals mantissa = (reals)((moved & MANTISSA_BITS) + (words)all(0x1.6a09e667f3bcdp-1));
    reals s = (mantissa - 1) / (mantissa + 1);
    reals value =
        fused(twos, all(LN2_HIGH), fused(s, polynomial(series, 11, s * s), twos * LN2_LOW));
    value = if_less(x, all(0x1p-1022), if_less(x, all(0), all(NAN), all(-INFINITY)), value);
    return if_less(x, all(INFINITY), value, x);
}

/* sin(x + quarters pi / 2). It is NaN where x is so large that its last place is near a radian. */
INLINE reals sine(reals x, unsigned quarters)
{
    static const double odd[] = {1,
                                 -1.0 / 6,
                                 1.0 / 120,
                                 -1.0 / 5040,
                                 1.0 / 362880,
                                 -1.0 / 39916800,
                                 1.0 / 6227020800,
                                 -1.0 / 1307674368000,
                                 1.0 / 355687428096000},
                        even[] = {1,
                                  -1.0 / 2,
                                  1.0 / 24,
                                  -1.0 / 720,
                                  1.0 / 40320,
                                  -1.0 / 3628800,
                                  1.0 / 479001600,
                                  -1.0 / 87178291200,
                                  1.0 / 20922789888000};
    reals shifted = fused(x, all(0x1.45f306dc9c883p-1), all(ROUNDER)), turns = shifted - ROUNDER;
    reals rest =
        fused(turns, all(-0x1.1a62633145c07p-54), fused(turns, all(-0x1.921fb54442d18p0), x));
    words quarter = (words)shifted + quarters, is_odd = -(quarter & 1);
    words value = (is_odd & (words)polynomial(even, 9, rest * rest)) |
                  (~is_odd & (words)(rest * polynomial(odd, 9, rest * rest)));
    return if_less(magnitude(x), all(0x1p50), (reals)(value ^ (quarter & 2) << 62), all(NAN));
}

INLINE reals hyperbolic_tangent(reals x)
{
    reals y = -2 * magnitude(x);
    reals less = if_less(all(-NEAR_ZERO), y, y * small_exprel(y), exponential(y) - 1);
    return (reals)((words)magnitude(less / (2 + less)) | ((words)x & ~(uint64_t)INT64_MAX));
}

/* The derivatives of exprel near 0, from the `first` up to the `last`, `gap` numbers apart. The
 * recurrence shrinks the error of its start. */
INLINE void exprel_derivatives(reals x, int first, int last, double *values, size_t gap)
{
    reals power = fused(x, small_exprel(x), all(1)), value = power * (1.0 / (last + 13));
    for (int n = last + 12; n > first; n--) {
        value = fused(-x, value, power) * (1.0 / n);
        if (n - 1 <= last)
            store(values + (size_t)(n - 1 - first) * gap, value);
    }
}

INLINE reals relative_exponential(reals x, bool slope)
{
    double near[LANES];
    exprel_derivatives(x, slope, slope, near, 0);
    reals power = exponential(x), far = (power - 1) / x;
    return if_less(magnitude(x), all(NEAR_ZERO), load(near), slope ? (power - far) / x : far);
}

#endif
