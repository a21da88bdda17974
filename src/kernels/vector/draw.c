/* The targets of a spike, by geometric gaps. The bits that this file computes are the graph. */
#include "base/exact.h"
#include "kernels/vector/philox.h"

enum {
    GROUP = 8,         /* counters that are taken together, whatever the vector's length */
    ROUND = 4 * GROUP, /* the gaps that they give */
    MOST_GAPS = 10 * ROUND,
    SPARE_GAPS = 6, /* beyond those expected, which often saves a second try */
};

enum {
    AT_ONCE = 4 * STREAMS * LANES < ROUND ? ROUND : 4 * STREAMS * LANES /* gaps */
};

/* floor(scale ln((word + 1/2) / 2^32)). The logarithm is good to 2e-11, which is finer than a word
 * resolves. In both forms, the fraction is 2^twos (1 + z)/(1 - z) with |z| < 0.18. */
INLINE void to_long_gaps(int32_t *values, double scale)
{
    static const double series[] = {2.0, 2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9, 2.0 / 11};
    const words one = (words)all(1), root_half = (words)all(0.70710678118654752);
    ints narrow[WAYS];
    words bits[WAYS];
    reals x[WAYS], z[WAYS], twos[WAYS], sum[WAYS];
    EACH_WAY memcpy(&narrow[w], values + w * LANES, sizeof *narrow);
    EACH_WAY x[w] = __builtin_convertvector(narrow[w] ^ INT32_MIN, reals) + (0x1p31 + 0.5);
    EACH_WAY bits[w] = (words)x[w] + (one - root_half);
    EACH_WAY x[w] = (reals)((bits[w] & MANTISSA_BITS) + root_half);
    EACH_WAY z[w] = (x[w] - 1) / (x[w] + 1);
    EACH_WAY twos[w] = (reals)(bits[w] >> 52 | (words)all(0x1p52)) - (0x1p52 + 1023 + 32);
    EACH_WAY x[w] = z[w] * z[w];
    polynomials(series, 6, x, sum);
    EACH_WAY x[w] = fused(twos[w], all(SPK_LN2), z[w] * sum[w]) * scale;
    EACH_WAY narrow[w] = __builtin_convertvector(smaller(x[w], all(0x1p30)), ints);
    EACH_WAY memcpy(values + w * LANES, &narrow[w], sizeof *narrow);
}

/* The same from a word's upper 23 bits, in single precision, which takes half the time. */
INLINE void to_short_gaps(int32_t *values, float scale)
{
    typedef float floats __attribute__((vector_size(8 * LANES)));
    typedef uint32_t unsigned_halves __attribute__((vector_size(8 * LANES)));
    const int32_t root_half = 0x3F3504F3, shift = 24 << 23;
    halves bits[WAYS], twos[WAYS];
    floats z[WAYS], square[WAYS], sum[WAYS];
    EACH_WAY memcpy(&bits[w], values + w * 2 * LANES, sizeof *bits);
    EACH_WAY z[w] = __builtin_convertvector((halves)((unsigned_halves)bits[w] >> 8 | 1), floats);
    EACH_WAY bits[w] = (halves)z[w] - (root_half + shift);
    EACH_WAY z[w] = (floats)((bits[w] & ((1 << 23) - 1)) + root_half);
    EACH_WAY z[w] = (z[w] - 1) / (z[w] + 1);
    EACH_WAY twos[w] = bits[w] >> 23;
    EACH_WAY square[w] = z[w] * z[w];
    EACH_WAY sum[w] = (square[w] * (scale * 2 / 7) + scale * 2 / 5) * (square[w] * square[w]);
    EACH_WAY sum[w] += square[w] * (scale * 2 / 3) + scale * 2;
    EACH_WAY sum[w] =
        sum[w] * z[w] + __builtin_convertvector(twos[w], floats) * (scale * (float)SPK_LN2);
    EACH_WAY bits[w] = __builtin_convertvector(sum[w], halves);
    EACH_WAY memcpy(values + w * 2 * LANES, &bits[w], sizeof *bits);
}

/* The numbers of neurons that are passed over, from the segment's `from`-th target on. Both `from`
 * and `count` are multiples of ROUND. */
INLINE void draw_gaps(const struct spk_segment *segment, const words *keys, int from, int count,
                      int32_t *gaps)
{
    for (int counter = 0; counter < count / 4; counter += STREAMS * LANES) {
        words out[STREAMS][4];
        count_from((uint32_t)(from / 4 + counter), segment->name, out);
        philox(keys, out);
        UNROLL
        for (unsigned way = 0; way < STREAMS; way++) {
            unsigned first = (unsigned)counter + way * LANES;
            UNROLL
            for (unsigned k = 0; k < 4; k += 2) {
                words pairs = join(out[way][k], out[way][k + 1]);
                memcpy(gaps + first / GROUP * ROUND + k * GROUP + first % GROUP * 2, &pairs,
                       sizeof pairs);
            }
        }
    }
    if (segment->probability < SPK_DENSE)
        for (int n = 0; n < count; n += WAYS * LANES)
            to_long_gaps(gaps + n, segment->gap_scale);
    else
        for (int n = 0; n < count; n += WAYS * 2 * LANES)
            to_short_gaps(gaps + n, (float)segment->gap_scale);
}

/* Writes the positions that the gaps lead to, and returns how many are before the end. */
static int take_long_gaps(const int32_t *gaps, int count, int64_t *position, int end,
                          int32_t *targets)
{
    for (int n = 0; n < count; n++) {
        *position += gaps[n] + 1;
        if (*position >= end)
            return n;
        targets[n] = (int32_t)*position;
    }
    return count;
}

/* The same for gaps so short that 32 bits hold all their positions. It writes one vector too far.
 */
INLINE int take_short_gaps(const int32_t *gaps, int count, int64_t *position, int end,
                           int32_t *targets)
{
    int32_t last = (int32_t)*position;
    int inside = 0;
    for (int n = 0; n < count; n += 2 * LANES) {
        halves steps;
        memcpy(&steps, gaps + n, sizeof steps);
        steps = running_sums(steps + 1);
        halves positions = steps + last;
        last += steps[2 * LANES - 1];
        memcpy(targets + inside, &positions, sizeof positions);
        inside += count_below(positions, end);
    }
    *position = last;
    return inside;
}

int KERNEL(draw)(const struct spk_segment *segment, int32_t *targets)
{
    words keys[2 * ROUNDS];
    make_keys(segment->seed, keys);
    int found = 0;
    for (int64_t position = segment->first - 1; position < segment->end;) {
        /* How many gaps are made at a time changes only the speed. */
        double expected = (double)(segment->end - position) * segment->probability + SPARE_GAPS;
        int count = expected < MOST_GAPS ? (int)expected / AT_ONCE * AT_ONCE + AT_ONCE : MOST_GAPS;
        int32_t gaps[MOST_GAPS] __attribute__((aligned(64)));
        draw_gaps(segment, keys, found, count, gaps);
        found += segment->probability < SPK_DENSE
                     ? take_long_gaps(gaps, count, &position, segment->end, targets + found)
                     : take_short_gaps(gaps, count, &position, segment->end, targets + found);
    }
    return found;
}
