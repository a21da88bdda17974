#include "base/random.h"

#include <Random123/philox.h>
#include <string.h>

void spk_random_words(uint64_t seed, const uint32_t counter[4], uint32_t words[4])
{
    philox4x32_ctr_t in = {{counter[0], counter[1], counter[2], counter[3]}};
    philox4x32_key_t key = {{(uint32_t)seed, (uint32_t)(seed >> 32)}};
    philox4x32_ctr_t out = philox4x32_R(10, in, key);
    memcpy(words, out.v, sizeof out.v);
}

double spk_random_uniform(uint64_t seed, enum spk_purpose purpose, uint32_t neuron, uint64_t draw)
{
    uint32_t counter[4] = {(uint32_t)draw, (uint32_t)(draw >> 32), neuron, purpose};
    uint32_t words[4];
    spk_random_words(seed, counter, words);
    return (double)(((uint64_t)words[0] << 32 | words[1]) >> 11) * 0x1p-53;
}

static unsigned long next_word(void *state)
{
    return spk_words_next(&((struct spk_stream *)state)->words);
}

static double next_uniform(void *state)
{
    return ((double)next_word(state) + 0.5) * 0x1p-32;
}

void spk_stream_start(struct spk_stream *stream, uint64_t seed, enum spk_purpose purpose,
                      uint32_t index)
{
    static const gsl_rng_type philox = {"philox", UINT32_MAX, 0, 0, NULL, next_word, next_uniform};
    *stream = (struct spk_stream){{&philox, stream}, spk_words_start(seed, 0, index, purpose)};
}
