/* A 64-bit hash for digests and checksums. Checkpoints hold its values, so it never changes. */
#ifndef SPK_BASE_HASH_H
#define SPK_BASE_HASH_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* One-to-one in `word` for each `state`, so a single changed word always shows. */
static inline uint64_t spk_hash(uint64_t state, uint64_t word)
{
    uint64_t x = (state + 1) * 0x9E3779B97F4A7C15u ^ word;
    x = (x ^ x >> 32) * 0xD6E8FEB86659FD93u;
    return x ^ x >> 29;
}

static inline uint64_t spk_hash_real(uint64_t state, double value)
{
    uint64_t word;
    memcpy(&word, &value, sizeof word);
    return spk_hash(state, word);
}

static inline uint64_t spk_hash_text(uint64_t state, const char *text)
{
    do
        state = spk_hash(state, (unsigned char)*text);
    while (*text++);
    return state;
}

#endif
