/* The targets of a spike, by geometric gaps. The bits that this file computes are the graph. */
#include "base/exact.h"
#include "vector.h"

#include <Random123/philox.h>

enum {
    GROUP = 8,         /* counters that are taken together, whatever the vector's length */
    ROUND = 4 * GROUP, /* the gaps that they give */
    MOST_GAPS = 8 * ROUND,
};

enum {
    ROUNDS = 10,
    WAYS = 2, /* vectors that are kept in flight together */
};

/* Philox4x32-10, equal to spk_random_words, for WAYS vectors of consecutive counters. The upper
 * halves of the lanes carry rubbish, which the multiplications ignore. */
INLINE void philox(const struct spk_segment *segment, const words keys[2 * ROUNDS], uint32_t index,
                   words out[WAYS][4])
{
    const words zero = {0};
    words lanes;
    UNROLL
    for (int lane = 0; lane < LANES; lane++)
        lanes[lane] = (uint64_t)lane;
    UNROLL
    for (int way = 0; way < WAYS; way++) {
        out[way][0] = lanes + (index + (uint32_t)(way * LANES));
        UNROLL
        for (int k = 1; k < 4; k++)
            out[way][k] = zero + segment->name[k - 1];
    }
    UNROLL
    for (int round = 0; round < ROUNDS; round++) {
        UNROLL
        for (int way = 0; way < WAYS; way++) {
            words *x = out[way];
            words first = widen(x[0], zero + PHILOX_M4x32_0),
                  second = widen(x[2], zero + PHILOX_M4x32_1);
            x[0] = upper_halves(second) ^ (x[1] ^ keys[2 * round]);
            x[1] = second;
            x[2] = upper_halves(first) ^ (x[3] ^ keys[2 * round + 1]);
            x[3] = first;
        }
    }
}

/* (word + 1/2) / 2^32 = 2^exponent (1 + z)/(1 - z), with |z| < 0.18. */
INLINE void split_uniform(words word, reals *exponent, reals *z)
{
    const words one = (words)all(1), root_half = (words)all(0.70710678118654752);
    reals uniform = (reals)((word & UINT32_MAX) | (words)all(0x1p52)) - (0x1p52 - 0.5);
    words bits = (words)uniform + (one - root_half);
    reals mantissa = (reals)((bits & MANTISSA_BITS) + root_half);
    *exponent = (reals)(bits >> 52 | (words)all(0x1p52)) - (0x1p52 + 1023 + 32);
    *z = (mantissa - 1) / (mantissa + 1);
}

/* Gaps `from` to `from + count` of a segment; both are multiples of ROUND. */
INLINE void draw_gaps(const struct spk_segment *segment, const words *keys, int from, int count,
                      int32_t *gaps)
{
    /* The logarithm is good to 2e-11, which is finer than a word resolves. */
    static const double series[] = {2.0, 2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9, 2.0 / 11};
    words random[MOST_GAPS / LANES];
    reals exponent[MOST_GAPS / LANES], z[MOST_GAPS / LANES];
    for (int counter = 0; counter < count / 4; counter += WAYS * LANES) {
        words out[WAYS][4];
        philox(segment, keys, (uint32_t)(from / 4 + counter), out);
        UNROLL
        for (unsigned way = 0; way < WAYS; way++) {
            unsigned first = (unsigned)counter + way * LANES;
            UNROLL
            for (unsigned k = 0; k < 4; k++)
                random[(first / GROUP * ROUND + k * GROUP + first % GROUP) / LANES] = out[way][k];
        }
    }
    for (int v = 0; v < count / LANES; v++)
        split_uniform(random[v], &exponent[v], &z[v]);
    const reals scale = all(segment->gap_scale);
    for (int v = 0; v < count / LANES; v++) {
        reals logarithm =
            fused(exponent[v], all(SPK_LN2), z[v] * polynomial(series, 6, z[v] * z[v]));
        ints gap = __builtin_convertvector(smaller(logarithm * scale, all(0x1p30)), ints) + 1;
        memcpy(gaps + (size_t)v * LANES, &gap, sizeof gap);
    }
}

int KERNEL(draw)(const struct spk_segment *segment, int32_t *targets)
{
    words keys[2 * ROUNDS];
    keys[0] = (words){0} + segment->seed;
    keys[1] = keys[0] >> 32;
    for (int k = 2; k < 2 * ROUNDS; k += 2) {
        keys[k] = keys[k - 2] + PHILOX_W32_0;
        keys[k + 1] = keys[k - 1] + PHILOX_W32_1;
    }
    const int end = segment->end;
    int position = segment->first - 1;
    for (int found = 0;;) {
        /* How many gaps are made at a time changes only the speed. */
        double expected = (end - position) * segment->probability;
        int count = expected < MOST_GAPS ? (int)expected / ROUND * ROUND + ROUND : MOST_GAPS;
        int32_t gaps[MOST_GAPS];
        draw_gaps(segment, keys, found, count, gaps);
        int32_t *next = targets + found;
        UNROLL_SOME
        for (int n = 0; n < count; n++) {
            position += gaps[n];
            if (position >= end)
                return found + n;
            next[n] = position;
        }
        found += count;
    }
}
