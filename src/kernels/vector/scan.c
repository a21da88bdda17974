/* Single passes over long arrays. */
#include "base/exact.h"
#include "vector.h"

enum {
    STRIDE = 4 * LANES
};

int KERNEL(find_below)(const double *values, int from, int count, double limit)
{
    for (; from + STRIDE <= count; from += STRIDE) {
        unsigned lanes = 0;
        UNROLL
        for (int k = 0; k < STRIDE; k += LANES)
            lanes |= below(load(values + from + k), all(limit)) << k;
        if (lanes)
            return from + __builtin_ctz(lanes);
    }
    while (from < count && !(values[from] < limit))
        from++;
    return from;
}

/* Multiplies the values, and moves the product's exponent into an integer before it overflows. */
double KERNEL(sum_logs)(const double *values, size_t count)
{
    reals product = all(1);
    words exponents = {0};
    size_t done = 0;
    for (; done + STRIDE <= count; done += STRIDE) {
        const double *at = values + done;
        product *= (load(at) * load(at + LANES)) * (load(at + 2 * LANES) * load(at + 3 * LANES));
        exponents += ((words)product >> 52) - 1023;
        product = (reals)(((words)product & MANTISSA_BITS) | (words)all(1));
    }
    double mantissa = 1, twos = 0;
    for (int lane = 0; lane < LANES; lane++) {
        mantissa *= product[lane];
        twos += (double)(int64_t)exponents[lane];
    }
    for (; done < count; done++) {
        int exponent;
        mantissa = frexp(mantissa * values[done], &exponent);
        twos += exponent;
    }
    return twos * SPK_LN2 + log(mantissa);
}
