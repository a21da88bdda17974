/* Philox4x32-10, equal to spk_random_words, for vectors of counters. The upper halves of the lanes
 * carry rubbish, which the multiplications ignore. */
#ifndef SPK_KERNELS_VECTOR_PHILOX_H
#define SPK_KERNELS_VECTOR_PHILOX_H

#include "vector.h"

#include <Random123/philox.h>

enum {
    ROUNDS = 10,
    STREAMS = 2, /* vectors of counters that are in flight together */
};

INLINE void make_keys(uint64_t seed, words keys[2 * ROUNDS])
{
    keys[0] = (words){0} + seed;
    keys[1] = keys[0] >> 32;
    UNROLL
    for (int k = 2; k < 2 * ROUNDS; k += 2) {
        keys[k] = keys[k - 2] + PHILOX_W32_0;
        keys[k + 1] = keys[k - 1] + PHILOX_W32_1;
    }
}

/* Consecutive counters, from the one that starts with `index`. */
INLINE void count_from(uint32_t index, const uint32_t name[3], words counters[STREAMS][4])
{
    UNROLL
    for (int way = 0; way < STREAMS; way++) {
        counters[way][0] = lane_numbers() + (index + (uint32_t)(way * LANES));
        UNROLL
        for (int k = 1; k < 4; k++)
            counters[way][k] = (words){0} + name[k - 1];
    }
}

/* Replaces the counters by their words. */
INLINE void philox(const words keys[2 * ROUNDS], words counters[STREAMS][4])
{
    const words zero = {0};
    UNROLL
    for (int round = 0; round < ROUNDS; round++) {
        UNROLL
        for (int way = 0; way < STREAMS; way++) {
            words *x = counters[way];
            words first = widen(x[0], zero + PHILOX_M4x32_0),
                  second = widen(x[2], zero + PHILOX_M4x32_1);
            x[0] = upper_halves(second) ^ (x[1] ^ keys[2 * round]);
            x[1] = second;
            x[2] = upper_halves(first) ^ (x[3] ^ keys[2 * round + 1]);
            x[3] = first;
        }
    }
}

INLINE words join(words low, words high)
{
    return (low & UINT32_MAX) | high << 32;
}

#endif
