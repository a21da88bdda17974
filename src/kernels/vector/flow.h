/* The flow of rapid theta neurons at any current, on both branches. */
#ifndef SPK_KERNELS_VECTOR_FLOW_H
#define SPK_KERNELS_VECTOR_FLOW_H

#include "kernels/vector/arc.h"

/* As struct spk_theta_rates. */
struct rates {
    reals drive, bend, norm, rapidness;
};

/* Over a time x on one branch, with w^2 = drive bend: cos(w x) and sin(w x) / w. The voltage u
 * becomes (cosine u + drive sine) / (cosine - bend sine u), whatever the sign of the drive. */
struct turn {
    reals cosine, sine;
};

/* Taylor's series in -(w x)^2. */
static const double cosine_series[] = {
    1,
    1.0 / 2,
    1.0 / 24,
    1.0 / 720,
    1.0 / 40320,
    1.0 / 3628800,
    1.0 / 479001600,
    1.0 / 87178291200,
    1.0 / 20922789888000,
    1.0 / 6402373705728000,
    1 / 2432902008176640000.0,
    1 / 1124000727777607680000.0,
};
static const double sine_series[] = {
    1,
    1.0 / 6,
    1.0 / 120,
    1.0 / 5040,
    1.0 / 362880,
    1.0 / 39916800,
    1.0 / 6227020800,
    1.0 / 1307674368000,
    1.0 / 355687428096000,
    1 / 121645100408832000.0,
    1 / 51090942171709440000.0,
};
/* atanh z = z times this series in z^2, for |z| < 0.172. */
static const double atanh_series[] = {1,        1.0 / 3,  1.0 / 5,  1.0 / 7,  1.0 / 9, 1.0 / 11,
                                      1.0 / 13, 1.0 / 15, 1.0 / 17, 1.0 / 19, 1.0 / 21};

/* For |w x| <= 1. `square` is w^2. */
INLINE struct turn short_turn(reals square, reals x)
{
    reals z = -square * (x * x);
    return (struct turn){polynomial(cosine_series, 10, z), x * polynomial(sine_series, 9, z)};
}

/* A positive drive never turns by more than pi/2 on one branch. A negative one is taken in halves.
 */
INLINE struct turn any_turn(reals square, reals x)
{
    const reals most = all(2.5);
    reals z = smaller(-square * (x * x), all(1e4)), halvings = all(0);
    int rounds = 0;
    for (; below(most, z); rounds++) {
        halvings += if_less(most, z, all(1), all(0));
        x *= if_less(most, z, all(0.5), all(1));
        z *= if_less(most, z, all(0.25), all(1));
    }
    struct turn turn = {polynomial(cosine_series, 12, z), x * polynomial(sine_series, 11, z)};
    for (int round = 0; round < rounds; round++) {
        reals doubled = fused(turn.cosine, turn.cosine, -square * (turn.sine * turn.sine));
        turn.sine *= if_less(all(round), halvings, 2 * turn.cosine, all(1));
        turn.cosine = if_less(all(round), halvings, doubled, turn.cosine);
    }
    return turn;
}

/* atanh(rise / run), and infinity from 1 on. */
INLINE reals hyperbolic_arc(reals rise, reals run)
{
    const words one = (words)all(1), root_half = (words)all(0.70710678118654752);
    reals sum = run + rise, difference = run - rise;
    words twos = ((words)(sum / difference) + (one - root_half)) >> 52;
    reals scaled = difference * (reals)(twos << 52);
    reals count = (reals)(twos | (words)all(0x1p52)) - (0x1p52 + 1023);
    reals z =
        if_less(count, all(1), rise, sum - scaled) / if_less(count, all(1), run, sum + scaled);
    reals arc = fused(count, all(SPK_LN2 / 2), z * polynomial(atanh_series, 11, z * z));
    return if_less(rise, run, arc, all(INFINITY));
}

/* The time x at which tan(w x) / w = rise / run, for w^2 = square and a run > 0 or a rise > 0. */
INLINE reals duration(reals rise, reals run, reals square)
{
    reals speed = root(magnitude(square)), angle, z = reduce(rise * speed, run, &angle);
    angle += small_atan(z);
    if (below(square, all(0)))
        angle = if_less(square, all(0), hyperbolic_arc(rise * speed, run), angle);
    return if_less(all(0), speed, angle, rise) / if_less(all(0), speed, speed, run);
}

/* A negative voltage below this does not reach the glue point in a time x with |w x| <= 1, since
 * tan y < y + 0.6 y^3 there. */
INLINE reals safe_below(const struct rates *neuron, reals x)
{
    return -neuron->drive * x * fused(neuron->drive * neuron->bend, 0.6 * x * x, all(1));
}

INLINE reals bend_at(const struct rates *neuron, reals u)
{
    return if_less(all(0), u, neuron->bend * (neuron->rapidness * neuron->rapidness), neuron->bend);
}

/* From the voltage u to the spike, with some drive; infinite if there is none. */
INLINE reals time_to_spike(const struct rates *neuron, reals drive, reals u)
{
    const reals zero = all(0);
    reals bend = bend_at(neuron, u), square = drive * bend;
    reals first = duration(if_less(zero, u, all(1), -u),
                           if_less(zero, u, bend * u, magnitude(drive)), square);
    reals steep = (SPK_PI / 2) / (neuron->rapidness * root(magnitude(square)));
    return if_less(zero, u, first, if_less(zero, drive, first + steep, all(INFINITY)));
}

/* The voltage after a time x, in which the neuron does not fire. *factor carries a perturbation of
 * the phase along. */
INLINE reals flow(const struct rates *neuron, reals u, reals x, reals *factor)
{
    const reals zero = all(0), drive = neuron->drive;
    reals bend = bend_at(neuron, u), curve = bend * (u * u);
    /* Positive if the drive points from u to the glue point, and that may be within reach. */
    reals far = larger(u - safe_below(neuron, x), drive * bend * (x * x) - 1);
    reals toward = if_less(zero, u, -drive, if_less(far, zero, zero, drive)), glue = all(INFINITY);
    if (below(zero, toward))
        glue = if_less(zero, toward, duration(magnitude(u), magnitude(drive), drive * bend), glue);
    reals metric = (curve + neuron->norm) * if_less(glue, x, drive / (curve + drive), all(1));
    bend = if_less(glue, x, bend_at(neuron, drive), bend);
    u = if_less(glue, x, zero, u);
    struct turn turn = any_turn(drive * bend, if_less(glue, x, x - glue, x));
    reals above = fused(turn.cosine, u, drive * turn.sine);
    reals under = fused(-bend * turn.sine, u, turn.cosine);
    reals ratio = metric / fused(bend * above, above, neuron->norm * (under * under));
    *factor = if_less(zero, magnitude(drive - neuron->norm), ratio, all(1));
    /* Rounding may carry a neuron that is due past infinity. */
    return above / larger(under, magnitude(above) * (1 / SPK_FAR_VOLTAGE));
}

#endif
