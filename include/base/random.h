/* Random numbers as functions of a seed, a purpose and global indices: never of the rank. */
#ifndef SPK_BASE_RANDOM_H
#define SPK_BASE_RANDOM_H

#include <stdint.h>

/* Part of every counter. The values fix the graphs and states of published runs. */
enum spk_purpose {
    SPK_RANDOM_GRAPH = 1,
    SPK_RANDOM_PHASE = 2,
    SPK_RANDOM_BASIS = 3,
    SPK_RANDOM_PROBE = 4,
};

/* Philox4x32-10. The low byte of counter[3] is the purpose. */
void spk_random_words(uint64_t seed, const uint32_t counter[4], uint32_t words[4]);

/* Uniform in [0, 1), with 53 bits. */
double spk_random_uniform(uint64_t seed, enum spk_purpose purpose, uint32_t neuron, uint64_t draw);

#endif
