/* The fast form of spk_neuron_pulse. The tangent is kept as a fraction, so a pulse costs two
 * divisions. The work is cut into short loops, whose iterations the processor can overlap. */
#include "base/exact.h"
#include "vector.h"

enum {
    CHUNK = 128
};

/* tan x = x P(x^2) / Q(x^2): the 11th convergent of Lambert's continued fraction. On
 * |x| <= pi/2 the angle of (Q, x P) is x to 1e-17. */
static const double tan_above[] = {13749310575, -1964187225, 64324260, -675675, 2145, -1};
static const double tan_below[] = {13749310575, -6547290750, 413513100, -7567560, 45045, -66};

/* atan z = z + z^3 A(z^2) to 3e-18 on |z| <= tan(pi/8), by interpolation at Chebyshev's nodes. */
static const double atan_series[] = {
    -0.3333333333333333,   0.19999999999995519,  -0.14285714284666184,  0.11111111015227572,
    -0.09090904576954117,  0.07692183163650894,  -0.06664511064599371,  0.05858145587628202,
    -0.050854323376990765, 0.039231155619872296, -0.019176271517526336,
};

/* A chunk of pulses on its way through the loops. */
struct chunk {
    int vectors;
    reals angle[CHUNK / LANES]; /* alpha before the pulse; later, what the arctangent adds */
    reals kick[CHUNK / LANES];  /* the jump in x */
    reals rise[CHUNK / LANES];  /* y' = rise / run */
    reals run[CHUNK / LANES];
    reals reduced[CHUNK / LANES];
    double times[CHUNK];
};

INLINE void read_state(const struct spk_neuron *neuron, double now, int count, const int32_t *rows,
                       const double *times, struct chunk *chunk)
{
    int32_t tail[LANES];
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        int e = count / LANES * LANES + lane;
        tail[lane] = rows[e < count ? e : count - 1];
    }
    for (int v = 0; v < chunk->vectors; v++) {
        reals wait = gather(times, v < count / LANES ? rows + v * LANES : tail) - now;
        reals angle = fused(all(-neuron->speed), wait, all(neuron->peak));
        /* A neuron that is due now is at infinity, where a pulse changes nothing. */
        chunk->angle[v] = if_less(all(0), wait, angle, all(SPK_PI));
    }
}

INLINE void jump(const struct spk_neuron *neuron, struct chunk *chunk, double *slopes)
{
    const reals zero = all(0), rapidness = all(neuron->rapidness);
    const reals inverse = all(1 / neuron->rapidness), quarter_turn = all(SPK_PI / 2);
    for (int v = 0; v < chunk->vectors; v++) {
        reals angle = chunk->angle[v];
        reals scaled = larger(angle, angle * rapidness);
        reals theta = larger(-quarter_turn, smaller(scaled, quarter_turn));
        reals sine = theta * polynomial(tan_above, 6, theta * theta);
        reals cosine = larger(polynomial(tan_below, 6, theta * theta), zero);
        cosine = if_less(scaled, quarter_turn, cosine, zero);
        /* Since r >= 1, the larger of v and r v is k v, and the smaller of v and v/r is v/k. */
        reals x = fused(chunk->kick[v], cosine, smaller(sine, sine * inverse));
        reals rise = larger(x, x * rapidness);
        reals square = cosine * cosine;
        store(slopes + v * LANES, fused(sine, sine, square) / fused(rise, rise, square));
        chunk->rise[v] = rise;
        chunk->run[v] = cosine;
    }
}

/* atan(|rise| / run) = angle + atan(reduced), with |reduced| <= tan(pi/8). */
INLINE void reduce(struct chunk *chunk)
{
    for (int v = 0; v < chunk->vectors; v++) {
        reals rise = larger(chunk->rise[v], -chunk->rise[v]), run = chunk->run[v];
        reals low = run * 0.41421356237309503, high = run * 2.4142135623730949;
        reals above = if_less(high, rise, -run, if_less(low, rise, rise - run, rise));
        reals under = if_less(high, rise, rise, if_less(low, rise, rise + run, run));
        chunk->reduced[v] = above / under;
        chunk->angle[v] =
            if_less(high, rise, all(SPK_PI / 2), if_less(low, rise, all(SPK_PI / 4), all(0)));
    }
}

/* Returns the earliest of the new times. */
INLINE reals new_times(const struct spk_neuron *neuron, double now, struct chunk *chunk)
{
    const reals inverse = all(1 / neuron->rapidness), slowness = all(1 / neuron->speed);
    reals earliest = all(INFINITY);
    for (int v = 0; v < chunk->vectors; v++) {
        reals z = chunk->reduced[v], square = z * z;
        reals rest = fused(z * square, polynomial(atan_series, 11, square), z);
        reals upper = ((SPK_PI / 2 - chunk->angle[v]) - rest) * inverse;
        reals lower = (neuron->peak + chunk->angle[v]) + rest;
        reals time = fused(if_less(all(0), chunk->rise[v], upper, lower), slowness, all(now));
        store(chunk->times + v * LANES, time);
        earliest = smaller(earliest, time);
    }
    return earliest;
}

int KERNEL(pulse)(const struct spk_neuron *neuron, double now, int count, const int32_t *rows,
                  double weight, const double *weights, double *times, double *slopes,
                  double horizon, int32_t *early)
{
    int found = 0;
    for (int done = 0; done < count; done += CHUNK, rows += CHUNK) {
        struct chunk chunk;
        int size = count - done < CHUNK ? count - done : CHUNK;
        chunk.vectors = (size + LANES - 1) / LANES;
        for (int v = 0; v < chunk.vectors; v++)
            chunk.kick[v] = all(weight * neuron->gain);
        for (int e = 0; weights && e < size; e++)
            chunk.kick[e / LANES][e % LANES] = weights[done + e] * neuron->gain;

        read_state(neuron, now, size, rows, times, &chunk);
        jump(neuron, &chunk, slopes + done);
        reduce(&chunk);
        reals earliest = new_times(neuron, now, &chunk);

        UNROLL_SOME
        for (int e = 0; e < size; e++)
            times[rows[e]] = chunk.times[e]; /* NOLINT(clang-analyzer-core.*): set by new_times */
        if (!below(earliest, all(horizon)))
            continue;
        for (int v = 0; v < chunk.vectors; v++) {
            unsigned lanes = below(load(chunk.times + v * LANES), all(horizon));
            for (; lanes; lanes &= lanes - 1) {
                int e = v * LANES + __builtin_ctz(lanes);
                if (e < size)
                    early[found++] = rows[e];
            }
        }
    }
    return found;
}
