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

/* Four are written whether they are there or not, since a branch for each would be a guess. */
int KERNEL(list_below)(const double *values, int count, double limit, int32_t *found)
{
    int listed = 0, from = 0;
    for (; from + 64 <= count; from += 64) {
        uint64_t lanes = 0;
        UNROLL
        for (int k = 0; k < 64; k += LANES)
            lanes |= (uint64_t)below(load(values + from + k), all(limit)) << k;
        while (lanes) {
            UNROLL
            for (int k = 0; k < 4; k++, lanes &= lanes - 1) {
                found[listed] = from + __builtin_ctzll(lanes | UINT64_C(1) << 63);
                listed += lanes != 0;
            }
        }
    }
    for (; from < count; from++) {
        found[listed] = from;
        listed += values[from] < limit;
    }
    return listed;
}

#if SPK_BITS == 512
/* The lowest bit of each lane is the filter's. */
INLINE __m512i look_up(const uint32_t *filter, __m512i bits)
{
    return _mm512_rorv_epi32(_mm512_permutex2var_epi32(_mm512_loadu_si512(filter),
                                                       _mm512_srli_epi32(bits, 5),
                                                       _mm512_loadu_si512(filter + 16)),
                             bits);
}

static int find_by_filter(const struct spk_row_set *set, int count, const int32_t *rows,
                          int32_t *found)
{
    halves places = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    int passed = 0, members = 0;
    for (int e = 0; e < count; e += 16, places += 16) {
        __mmask16 lanes = _mm512_cmplt_epi32_mask((__m512i)places, _mm512_set1_epi32(count));
        __m512i hash = _mm512_mullo_epi32(_mm512_maskz_loadu_epi32(lanes, rows + e),
                                          _mm512_set1_epi32((int32_t)SPK_FILTER_HASH));
        __m512i both = look_up(set->filters[0], _mm512_srli_epi32(hash, 32 - SPK_FILTER_BITS)) &
                       look_up(set->filters[1], _mm512_srli_epi32(hash, 32 - 2 * SPK_FILTER_BITS));
        lanes = _mm512_mask_test_epi32_mask(lanes, both, _mm512_set1_epi32(1));
        _mm512_storeu_si512(found + passed,
                            _mm512_mask_compress_epi32((__m512i)places, lanes, (__m512i)places));
        passed += __builtin_popcount(lanes);
    }
    for (int i = 0; i < passed; i++) {
        int32_t place = found[members] = found[i];
        members += set->has[rows[place]];
    }
    return members;
}
#endif

/* Most rows are not members, so it first lists the groups of four that hold any. */
int KERNEL(find_members)(const struct spk_row_set *set, int count, const int32_t *restrict rows,
                         int32_t *restrict found)
{
#if SPK_BITS == 512
    if (set->count <= SPK_MOST_FILTERED)
        return find_by_filter(set, count, rows, found);
#endif
    const unsigned char *restrict has = set->has;
    int32_t quads[SPK_MOST_SOUGHT / 4];
    size_t quad_count = 0, members = 0;
    int e = 0;
    for (; e + 4 <= count; e += 4) {
        quads[quad_count] = e;
        quad_count += has[rows[e]] | has[rows[e + 1]] | has[rows[e + 2]] | has[rows[e + 3]];
    }
    for (size_t q = 0; q < quad_count; q++) {
        UNROLL
        for (int k = 0; k < 4; k++) {
            found[members] = quads[q] + k;
            members += has[rows[quads[q] + k]];
        }
    }
    for (; e < count; e++) {
        found[members] = e;
        members += has[rows[e]];
    }
    return (int)members;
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
