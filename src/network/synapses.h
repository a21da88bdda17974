/* Gives drawn targets their synapses: how many, and each one's weight and delay. */
#ifndef SPK_NETWORK_SYNAPSES_H
#define SPK_NETWORK_SYNAPSES_H

#include "kernels/kernels.h"
#include "network/graph.h"
#include "network/network.h"

/* What the synapses of one projection have in common. */
struct spk_synapse_law {
    double weight;
    double probability, mean;  /* of a pair's being connected, and of its synapses */
    uint32_t single, double_;  /* a pair with a word up to these has at most one, and two */
    struct spk_delay_law draw; /* with the mean 0 where all have the class `delay` */
    int32_t delay;
    const struct spk_delay_guide *guide; /* may be NULL */
};

enum {
    SPK_GUIDE_BITS = 12,
    SPK_MOST_GUIDES = 16,
    SPK_MOST_TALLIED = 512, /* classes */
};

/* Short cuts for the delays about one mean. */
struct spk_delay_guide {
    double mean;
    uint16_t classes[1 << SPK_GUIDE_BITS]; /* of the words that start so, or 0 where they differ */
    /* The last short word of each class, or of one before it. */
    int32_t limits[SPK_MOST_TALLIED + SPK_LIMITS_AT_ONCE];
};

/* The word that 16 random bits stand for. A larger value gives a longer delay. */
static inline uint32_t spk_word_of_short(int32_t value)
{
    return (uint32_t)(INT16_MAX - value) << 16 | 1U << 15;
}

/* The synapses of one source so far. The arrays move as they grow. */
struct spk_synapses {
    size_t count, capacity;
    int32_t *rows;
    double *weights; /* NULL where all of a projection's are alike */
    int32_t *delays; /* classes; NULL without delays */

    const struct spk_network *network;
    const struct spk_random_kernels *kernels;
    struct spk_quantiles *factors, *normal; /* for the weights and the delays; may be NULL */
    uint32_t *words;
    size_t word_capacity;
    struct spk_delay_guide *guides; /* for the first few means */
    int guide_count;

    /* Where `in_runs` is set, these stand for the delays. */
    bool in_runs;
    struct spk_run_of_delay *runs;
    size_t run_count, run_capacity;
};

void spk_synapses_create(struct spk_synapses *synapses, const struct spk_network *network,
                         const struct spk_kernels *kernels);
/* Makes room for so many in all. */
void spk_synapses_reserve(struct spk_synapses *synapses, size_t needed);
void spk_synapses_free(struct spk_synapses *synapses);

struct spk_synapse_law spk_synapse_law_for(struct spk_synapses *synapses, int to, int from);

/* Gives so many after the last synapse their weights, from a word each if they differ. */
void spk_synapses_weigh(struct spk_synapses *synapses, const struct spk_synapse_law *law,
                        const uint32_t *words, int count);

/* Makes room for so many runs more, and returns the first. */
struct spk_run_of_delay *spk_synapses_more_runs(struct spk_synapses *synapses, size_t more);

/* The targets of a whole segment. Those before `first_row` belong to another rank. */
struct spk_drawn_targets {
    struct spk_counter counter; /* without the purpose */
    const int32_t *rows;
    int count;
    int32_t first_row, self;
    bool repeats; /* a pair's synapses stay apart */
};

void spk_synapses_add_drawn(struct spk_synapses *synapses, const struct spk_synapse_law *law,
                            const struct spk_drawn_targets *targets);

/* For targets that are stored, one synapse each. A row plus `to_id` is an id. */
void spk_synapses_add_stored(struct spk_synapses *synapses, const struct spk_synapse_law *law,
                             uint32_t source, int to_id, const int32_t *rows, size_t count);

/* How many of the rising values lie below the limit. */
int spk_count_below(const int32_t *values, int count, int limit);

#endif
