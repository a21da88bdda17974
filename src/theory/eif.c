#include "theory/eif.h"

#include <math.h>

/* r solves r - ln(1 + r) = ratio - 1. That is -W(-exp(-ratio)) - 1 on Lambert's lower branch, but
 * the exponential would underflow. The left side is convex, so Newton's steps fall to the root. */
double spk_eif_slope_rapidness(double ratio)
{
    double rapidness = 2 * ratio + 1;
    for (;;) {
        double miss = rapidness - log1p(rapidness) - (ratio - 1);
        double next = rapidness - miss * (1 + rapidness) / rapidness;
        if (!(next < rapidness))
            return rapidness;
        rapidness = next;
    }
}
