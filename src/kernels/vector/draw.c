/* The targets of a spike, by geometric gaps. The bits that this file computes are the graph. */
#include "base/exact.h"
#include "vector.h"

#include <Random123/philox.h>

enum {
    GROUP = 8,         /* counters that are taken together, whatever the vector's length */
    ROUND = 4 * GROUP, /* the gaps that they give */
    MOST_GAPS = 8 * ROUND,
};

/* Philox4x32-10 with a counter in each lane, equal to spk_random_words. The upper halves of the
 * lanes carry rubbish, which the multiplications ignore. */
INLINE void philox(const struct spk_segment *segment, uint32_t index, words out[4])
{
    const words zero = {0};
    words a = zero + index, b = zero + segment->name[0];
    words c = zero + segment->name[1], d = zero + segment->name[2];
    UNROLL
    for (int lane = 0; lane < LANES; lane++)
        a[lane] += (uint64_t)lane;
    uint64_t low_key = segment->seed, high_key = segment->seed >> 32;
    UNROLL
    for (int round = 0; round < 10; round++) {
        words first = widen(a, zero + PHILOX_M4x32_0), second = widen(c, zero + PHILOX_M4x32_1);
        a = second >> 32 ^ (b ^ low_key);
        b = second;
        c = first >> 32 ^ (d ^ high_key);
        d = first;
        low_key += PHILOX_W32_0;
        high_key += PHILOX_W32_1;
    }
    out[0] = a;
    out[1] = b;
    out[2] = c;
    out[3] = d;
}

/* ln((word + 1/2) / 2^32), to 2e-11: finer than the word itself resolves. */
INLINE reals log_uniform(words word)
{
    static const double series[] = {2.0, 2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9, 2.0 / 11};
    const words one = (words)all(1), root_half = (words)all(0.70710678118654752);
    words bits = (words)(to_reals(word & UINT32_MAX) + 0.5) + (one - root_half);
    reals mantissa = (reals)((bits & MANTISSA_BITS) + root_half);
    reals exponent = to_reals(bits >> 52) - (1023 + 32);
    reals z = (mantissa - 1) / (mantissa + 1);
    return fused(exponent, all(SPK_LN2), z * polynomial(series, 6, z * z));
}

/* Gaps `from` to `from + count` of a segment; both are multiples of ROUND. */
static void draw_gaps(const struct spk_segment *segment, int from, int count, int32_t *gaps)
{
    words random[MOST_GAPS / LANES];
    for (int n = 0; n < count; n += ROUND) {
        for (int lane = 0; lane < GROUP; lane += LANES) {
            words out[4];
            philox(segment, (uint32_t)((from + n) / 4 + lane), out);
            UNROLL
            for (int k = 0; k < 4; k++)
                random[(n + k * GROUP + lane) / LANES] = out[k];
        }
    }
    for (int n = 0; n < count; n += LANES) {
        reals skipped = smaller(log_uniform(random[n / LANES]) * segment->gap_scale, all(0x1p30));
        ints gap = __builtin_convertvector(skipped, ints) + 1;
        memcpy(gaps + n, &gap, sizeof gap);
    }
}

int KERNEL(draw)(const struct spk_segment *segment, int32_t *targets)
{
    const int end = segment->end;
    int position = segment->first - 1;
    for (int found = 0;;) {
        /* How many gaps are made at a time changes only the speed. */
        double expected = (end - position) * segment->probability;
        int count = expected < MOST_GAPS ? (int)expected / ROUND * ROUND + ROUND : MOST_GAPS;
        int32_t gaps[MOST_GAPS];
        draw_gaps(segment, found, count, gaps);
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
