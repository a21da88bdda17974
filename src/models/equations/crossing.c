/* Halves the interval until the polynomial is either surely not positive in a piece, or rises all
 * through it. */
#include "models/equations/crossing.h"

#include <math.h>
#include <string.h>

#include "kernels/series.h"

enum {
    MOST_HALVINGS = 30,
    MOST_ITERATIONS = 100,
};

/* Newton's method, kept within a bracket. `end` is the value at 1, which is positive. */
static double solve(const double *c, int order, double end)
{
    double low = 0, high = 1, x = c[0] / (c[0] - end);
    for (int n = 0; n < MOST_ITERATIONS; n++) {
        double value = c[order], slope = 0;
        for (int k = order - 1; k >= 0; k--) {
            slope = slope * x + value;
            value = value * x + c[k];
        }
        *(value > 0 ? &high : &low) = x;
        double next = x - value / slope;
        bool inside = next >= low && next <= high;
        if (inside && fabs(next - x) <= 1e-9 * x)
            return next;
        x = inside ? next : 0.5 * (low + high);
    }
    return x;
}

/* The polynomial over a piece, as one over the whole interval. */
static void cut_out(const double *whole, int order, double start, double length, double *c)
{
    memcpy(c, whole, (size_t)(order + 1) * sizeof *c);
    for (int i = 0; start > 0 && i < order; i++)
        for (int k = order - 1; k >= i; k--)
            c[k] += start * c[k + 1];
    double power = 1;
    for (int k = 1; k <= order; k++)
        c[k] *= power *= length;
}

double spk_first_crossing(const double *coefficients, int order)
{
    for (double start = 0, length = 1; start < 1;) {
        double c[SPK_HIGHEST_ORDER + 1];
        cut_out(coefficients, order, start, length, c);
        if (c[0] > 0)
            return start;
        double highest = c[0], end = c[0], least_slope = c[1];
        for (int k = 1; k <= order; k++) {
            highest += c[k] > 0 ? c[k] : 0;
            least_slope += k > 1 && c[k] < 0 ? k * c[k] : 0;
            end += c[k];
        }
        if (highest > 0 && least_slope <= 0 && length > 1.0 / (1 << MOST_HALVINGS)) {
            length /= 2;
            continue;
        }
        if (end > 0)
            return start + length * solve(c, order, end);
        start += length;
        while (start < 1 && start / (2 * length) == floor(start / (2 * length)))
            length *= 2;
    }
    return INFINITY;
}
