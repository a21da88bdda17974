/* The arc tangent of a fraction, in two steps. */
#ifndef SPK_KERNELS_VECTOR_ARC_H
#define SPK_KERNELS_VECTOR_ARC_H

#include "base/exact.h"
#include "kernels/vector/vector.h"

static const double TAN_EIGHTH = 0.41421356237309503; /* tan(pi/8) */

/* atan z = z + z^3 A(z^2) to 3e-18 on |z| <= tan(pi/8), by interpolation at Chebyshev's nodes. */
static const double atan_series[] = {
    -0.3333333333333333,   0.19999999999995519,  -0.14285714284666184,  0.11111111015227572,
    -0.09090904576954117,  0.07692183163650894,  -0.06664511064599371,  0.05858145587628202,
    -0.050854323376990765, 0.039231155619872296, -0.019176271517526336,
};

/* atan(|rise| / run) = *angle + atan of the result, which is at most tan(pi/8) in magnitude. */
INLINE reals reduce(reals rise, reals run, reals *angle)
{
    rise = magnitude(rise);
    reals low = run * TAN_EIGHTH, high = run * (1 / TAN_EIGHTH);
    *angle = if_less(high, rise, all(SPK_PI / 2), if_less(low, rise, all(SPK_PI / 4), all(0)));
    return if_less(high, rise, -run, if_less(low, rise, rise - run, rise)) /
           if_less(high, rise, rise, if_less(low, rise, rise + run, run));
}

INLINE reals small_atan(reals z)
{
    reals square = z * z;
    return fused(z * square, polynomial(atan_series, 11, square), z);
}

#endif
