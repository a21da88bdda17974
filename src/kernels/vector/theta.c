/* The fast form of spk_theta_pulse. Tangents are kept as fractions, so a pulse costs two
 * divisions.
 *
 * Most pulses are gentle: small, and the voltage is below the glue point before and after. These
 * take a short path, and the others the general one. The choice depends on the pulse alone, so no
 * bit depends on how pulses are grouped. */
#include <stdbool.h>

#include "base/exact.h"
#include "model/theta.h"
#include "vector.h"

enum {
    CHUNK = 512,
    GROUP = WAYS * LANES,
};

static const double TAN_EIGHTH = 0.41421356237309503; /* tan(pi/8) */

/* tan x = x P(x^2) / Q(x^2), from Lambert's continued fraction. The angle of (Q, x P) is x to
 * 1e-17: for the 9th convergent on |x| <= pi/4, and for the 11th on |x| <= pi/2. */
static const double near_above[] = {34459425, -4729725, 135135, -990, 1};
static const double near_below[] = {34459425, -16216200, 945945, -13860, 45};
static const double far_above[] = {13749310575, -1964187225, 64324260, -675675, 2145, -1};
static const double far_below[] = {13749310575, -6547290750, 413513100, -7567560, 45045, -66};

/* atan z = z + z^3 A(z^2) to 3e-18 on |z| <= tan(pi/8), by interpolation at Chebyshev's nodes. */
static const double atan_series[] = {
    -0.3333333333333333,   0.19999999999995519,  -0.14285714284666184,  0.11111111015227572,
    -0.09090904576954117,  0.07692183163650894,  -0.06664511064599371,  0.05858145587628202,
    -0.050854323376990765, 0.039231155619872296, -0.019176271517526336,
};

/* For kicks below TINY, Taylor's series is as good, with half the terms. */
static const double TINY = 1.0 / 16;
static const double taylor_series[] = {-1.0 / 3, 1.0 / 5, -1.0 / 7, 1.0 / 9, -1.0 / 11};

/* Pulses on their way. The last one is repeated to fill its group. */
struct chunk {
    double before[CHUNK]; /* firing times */
    double kicks[CHUNK];  /* jumps in x */
    double turns[CHUNK];  /* tangents of the gentle changes in the angle */
    int32_t rows[CHUNK + GROUP];
    int others[CHUNK]; /* the pulses that are not gentle */
    int size, other_count;
    const struct spk_theta *neuron;
    double now, horizon;
    double *times, *slopes;
    int32_t *early; /* its end so far */
};

/* Lists the lanes, of those from `first` on, whose bits are set. Returns the new end. */
INLINE int *list_lanes(const struct chunk *chunk, int first, unsigned lanes, int *list)
{
    for (; lanes && first + __builtin_ctz(lanes) < chunk->size; lanes &= lanes - 1)
        *list++ = first + __builtin_ctz(lanes);
    return list;
}

INLINE void fetch(struct chunk *chunk, int first)
{
    EACH_WAY store(chunk->before + first + w * LANES,
                   gather(chunk->times, chunk->rows + first + w * LANES));
}

/* A kick of NaN is never gentle. Returns a bit for each gentle pulse. */
INLINE unsigned find_turns(struct chunk *chunk, int first, const reals kicks[WAYS])
{
    const struct spk_theta *neuron = chunk->neuron;
    reals angle[WAYS], square[WAYS], above[WAYS], under[WAYS];
    EACH_WAY angle[w] = load(chunk->before + first + w * LANES);
    /* Counted from the middle of the lower branch. */
    EACH_WAY angle[w] =
        fused(all(-neuron->speed), angle[w] - chunk->now, all(neuron->peak + SPK_PI / 4));
    EACH_WAY square[w] = angle[w] * angle[w];
    polynomials(near_above, 5, square, above);
    polynomials(near_below, 5, square, under);
    reals sine[WAYS], cosine[WAYS], rise[WAYS];
    unsigned gentle = 0;
    EACH_WAY above[w] *= angle[w];
    EACH_WAY sine[w] = above[w] - under[w];
    EACH_WAY cosine[w] = above[w] + under[w];
    EACH_WAY rise[w] = fused(kicks[w], cosine[w], sine[w]);
    /* The next group's memory is on its way during the divisions. */
    if (first + GROUP < chunk->size)
        fetch(chunk, first + GROUP);
    EACH_WAY square[w] = cosine[w] * cosine[w];
    EACH_WAY gentle |= below(larger(sine[w], rise[w]), all(0)) << w * LANES;
    double *slopes = chunk->slopes;
    EACH_WAY store(slopes + first + w * LANES,
                   fused(sine[w], sine[w], square[w]) / fused(rise[w], rise[w], square[w]));
    EACH_WAY store(chunk->turns + first + w * LANES,
                   kicks[w] * square[w] / fused(sine[w], rise[w], square[w]));
    return gentle;
}

/* Returns a bit for each time that is now before the horizon. */
INLINE unsigned apply_turns(struct chunk *chunk, int first, bool mixed)
{
    const reals slowness = all(-1 / chunk->neuron->speed);
    reals turn[WAYS], square[WAYS], series[WAYS];
    EACH_WAY turn[w] = load(chunk->turns + first + w * LANES);
    EACH_WAY square[w] = turn[w] * turn[w];
    if (mixed) {
        reals taylor[WAYS];
        polynomials(taylor_series, 5, square, taylor);
        polynomials(atan_series, 11, square, series);
        EACH_WAY series[w] = if_less(magnitude(load(chunk->kicks + first + w * LANES)), all(TINY),
                                     taylor[w], series[w]);
    } else if (fabs(chunk->kicks[0]) < TINY) {
        polynomials(taylor_series, 5, square, series);
    } else {
        polynomials(atan_series, 11, square, series);
    }
    EACH_WAY turn[w] = fused(turn[w] * square[w], series[w], turn[w]);
    EACH_WAY turn[w] = fused(turn[w], slowness, load(chunk->before + first + w * LANES));
    unsigned early = 0;
    EACH_WAY early |= below(turn[w], all(chunk->horizon)) << w * LANES;
    EACH_WAY scatter(chunk->times, chunk->rows + first + w * LANES, turn[w]);
    return early;
}

/* A turn is no larger than its kick. Without `mixed`, all kicks are the first. */
INLINE void send_gentle(struct chunk *chunk, bool mixed)
{
    unsigned gentle[CHUNK / GROUP];
    fetch(chunk, 0);
    for (int first = 0; first < chunk->size; first += GROUP) {
        reals kicks[WAYS];
        EACH_WAY
        {
            reals kick = mixed ? load(chunk->kicks + first + w * LANES) : all(chunk->kicks[0]);
            kicks[w] = mixed ? if_less(magnitude(kick), all(TAN_EIGHTH), kick, all(NAN)) : kick;
        }
        gentle[first / GROUP] = find_turns(chunk, first, kicks);
    }
    int *others = chunk->others;
    for (int first = 0; first < chunk->size; first += GROUP) {
        unsigned early = apply_turns(chunk, first, mixed) & gentle[first / GROUP];
        for (; early && first + __builtin_ctz(early) < chunk->size; early &= early - 1)
            *chunk->early++ = chunk->rows[first + __builtin_ctz(early)];
        others = list_lanes(chunk, first, ~gentle[first / GROUP] & ((1u << GROUP) - 1), others);
    }
    chunk->other_count = (int)(others - chunk->others);
}

/* The general pulse, in three short loops whose iterations the processor can overlap. After it, the
 * tangent is rise / run. Returns the slope. */
INLINE reals jump(const struct spk_theta *neuron, reals wait, reals kick, reals *rise, reals *run)
{
    const reals zero = all(0), rapidness = all(neuron->rapidness), quarter_turn = all(SPK_PI / 2);
    reals angle = fused(all(-neuron->speed), wait, all(neuron->peak));
    /* Since r >= 1, the larger of v and r v is k v, and the smaller of v and v/r is v/k. A neuron
     * that is due now is at infinity, where a pulse changes nothing. */
    reals scaled = if_less(zero, wait, larger(angle, angle * rapidness), quarter_turn);
    reals theta = larger(-quarter_turn, smaller(scaled, quarter_turn));
    reals sine = theta * polynomial(far_above, 6, theta * theta);
    reals cosine = larger(polynomial(far_below, 6, theta * theta), zero);
    *run = if_less(scaled, quarter_turn, cosine, zero);
    reals x = fused(kick, *run, smaller(sine, sine * (1 / neuron->rapidness))),
          square = *run * *run;
    *rise = larger(x, x * rapidness);
    return fused(sine, sine, square) / fused(*rise, *rise, square);
}

/* atan(|rise| / run) = *angle + atan of the result, which is at most tan(pi/8) in magnitude. */
INLINE reals reduce(reals rise, reals run, reals *angle)
{
    rise = magnitude(rise);
    reals low = run * TAN_EIGHTH, high = run * (1 / TAN_EIGHTH);
    *angle = if_less(high, rise, all(SPK_PI / 2), if_less(low, rise, all(SPK_PI / 4), all(0)));
    return if_less(high, rise, -run, if_less(low, rise, rise - run, rise)) /
           if_less(high, rise, rise, if_less(low, rise, rise + run, run));
}

INLINE reals new_time(const struct spk_theta *neuron, double now, reals rise, reals angle, reals z)
{
    reals square = z * z, rest = fused(z * square, polynomial(atan_series, 11, square), z);
    reals upper = ((SPK_PI / 2 - angle) - rest) * (1 / neuron->rapidness);
    reals lower = (neuron->peak + angle) + rest;
    return fused(if_less(all(0), rise, upper, lower), all(1 / neuron->speed), all(now));
}

INLINE void send_others(struct chunk *chunk, bool mixed)
{
    const struct spk_theta neuron = *chunk->neuron;
    int count = chunk->other_count, vectors = (count + LANES - 1) / LANES;
    reals rise[CHUNK / LANES], run[CHUNK / LANES], angle[CHUNK / LANES];
    /* The last pulse fills the last vector, and is then written more than once. */
    for (int e = count; e < vectors * LANES; e++)
        chunk->others[e] = chunk->others[count - 1];
    for (int v = 0; v < vectors; v++) {
        const int *places = chunk->others + v * LANES;
        reals slope =
            jump(&neuron, gather(chunk->before, places) - chunk->now,
                 mixed ? gather(chunk->kicks, places) : all(chunk->kicks[0]), &rise[v], &run[v]);
        UNROLL
        for (int lane = 0; lane < LANES; lane++)
            chunk->slopes[places[lane]] = slope[lane];
    }
    for (int v = 0; v < vectors; v++)
        run[v] = reduce(rise[v], run[v], &angle[v]);
    for (int v = 0; v < vectors; v++) {
        reals time = new_time(&neuron, chunk->now, rise[v], angle[v], run[v]);
        for (int lane = 0; lane < LANES && v * LANES + lane < count; lane++) {
            int row = chunk->rows[chunk->others[v * LANES + lane]];
            chunk->times[row] = time[lane];
            if (time[lane] < chunk->horizon)
                *chunk->early++ = row;
        }
    }
}

/* `weights` may be NULL. */
INLINE void send(struct chunk *chunk, const int32_t *rows, double weight, const double *weights)
{
    int size = chunk->size;
    int copied = 0;
    for (; copied + GROUP <= size; copied += GROUP)
        memcpy(chunk->rows + copied, rows + copied, GROUP * sizeof *rows);
    for (int e = 0; e < (weights ? size : 1); e++)
        chunk->kicks[e] = (weights ? weights[e] : weight) * chunk->neuron->gain;
    UNROLL
    for (int e = 0; e < GROUP; e++)
        chunk->rows[copied + e] = rows[copied + e < size ? copied + e : size - 1];
    if (weights) {
        for (int e = size; e % GROUP != 0; e++)
            chunk->kicks[e] = chunk->kicks[size - 1];
        send_gentle(chunk, true);
    } else if (fabs(chunk->kicks[0]) < TAN_EIGHTH) {
        send_gentle(chunk, false);
    } else {
        for (int e = 0; e < size; e++) {
            chunk->others[e] = e;
            chunk->before[e] = chunk->times[rows[e]];
        }
        chunk->other_count = size;
    }
    if (chunk->other_count > 0)
        send_others(chunk, weights != NULL);
}

int KERNEL(theta)(const void *neuron, double now, int count, const int32_t *rows, double weight,
                  const double *weights, struct spk_neuron_state state, double *slopes,
                  double horizon, int32_t *early)
{
    struct chunk chunk __attribute__((aligned(64)));
    chunk.neuron = neuron;
    chunk.now = now;
    chunk.horizon = horizon;
    chunk.times = state.times;
    chunk.early = early;
    for (int done = 0; done < count; done += CHUNK) {
        chunk.size = count - done < CHUNK ? count - done : CHUNK;
        chunk.slopes = slopes + done;
        send(&chunk, rows + done, weight, weights ? weights + done : NULL);
    }
    return (int)(chunk.early - early);
}
