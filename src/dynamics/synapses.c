#include "dynamics/synapses.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"

enum {
    MOST_SYNAPSES = 64 /* of one pair */
};

static void reserve(struct spk_synapses *synapses, size_t needed)
{
    if (needed + SPK_PADDING <= synapses->capacity)
        return;
    synapses->rows = spk_reserve(synapses->rows, &synapses->capacity, needed + SPK_PADDING,
                                 sizeof *synapses->rows);
    const struct spk_network *network = synapses->network;
    if (network->weight_sd > 0 || network->rule == SPK_RULE_MULTIPLE ||
        spk_network_has_windows(network))
        synapses->weights = spk_resize(synapses->weights, synapses->capacity, sizeof(double));
    if (network->delays.count > 0)
        synapses->delays = spk_resize(synapses->delays, synapses->capacity, sizeof(int32_t));
}

void spk_synapses_create(struct spk_synapses *synapses, const struct spk_network *network,
                         const struct spk_kernels *kernels, size_t capacity)
{
    *synapses = (struct spk_synapses){.network = network, .kernels = kernels->random};
    reserve(synapses, capacity);
    if (network->weight_sd > 0)
        synapses->factors = network->weight_distribution == SPK_LOGNORMAL
                                ? spk_quantiles_lognormal(network->weight_sd)
                                : spk_quantiles_positive_normal(network->weight_sd);
    if (network->delays.sd > 0)
        synapses->normal = spk_quantiles_standard_normal();
}

void spk_synapses_free(struct spk_synapses *synapses)
{
    free(synapses->rows);
    free(synapses->weights);
    free(synapses->delays);
    free(synapses->factors);
    free(synapses->normal);
    free(synapses->words);
    free(synapses->pairs);
}

int spk_count_below(const int32_t *values, int count, int limit)
{
    if (count == 0 || values[0] >= limit)
        return 0;
    if (values[count - 1] < limit)
        return count;
    const int32_t *at = values;
    for (; count > 1; count -= count / 2)
        at += at[count / 2] < limit ? count / 2 : 0;
    return (int)(at - values) + 1;
}

/* Poisson's distribution with the mean -ln(1 - p), given that there is at least one. */
static int count_synapses(const struct spk_synapse_law *law, uint32_t word)
{
    double p = law->probability;
    double term = (1 - p) * law->mean, rest = p * ((word + 0.5) * 0x1p-32) - term;
    int count = 1;
    while (rest > 0 && count < MOST_SYNAPSES) {
        term *= law->mean / ++count;
        rest -= term;
    }
    return count;
}

/* The last word that gives no more than so many. The word 0 gives one. */
static uint32_t last_word_with(const struct spk_synapse_law *law, int count)
{
    uint32_t word = 0;
    for (uint32_t bit = UINT32_C(1) << 31; bit; bit >>= 1)
        word |= count_synapses(law, word | bit) <= count ? bit : 0;
    return word;
}

struct spk_synapse_law spk_synapse_law_for(const struct spk_network *network, int to, int from)
{
    int pair = to * network->count + from;
    struct spk_synapse_law law = {.weight = network->weight[pair],
                                  .probability = network->probability[pair]};
    if (network->rule == SPK_RULE_MULTIPLE) {
        law.mean = -1 / (1 / spk_exact_log_complement(law.probability));
        law.single = last_word_with(&law, 1);
        law.double_ = last_word_with(&law, 2);
    }
    double delay = network->delay_ms ? network->delay_ms[pair] : 0;
    if (delay > 0 && network->delays.sd > 0)
        law.draw = spk_delay_law_for(&network->delays, delay);
    else if (delay > 0)
        law.delay = spk_delays_class(&network->delays, delay);
    return law;
}

static const uint32_t *draw_words(struct spk_synapses *synapses, struct spk_counter counter,
                                  enum spk_purpose purpose, int count)
{
    if ((size_t)count + SPK_MOST_WORDS + SPK_PADDING > synapses->word_capacity) {
        free(synapses->words);
        synapses->word_capacity = 2 * (size_t)count + SPK_MOST_WORDS + SPK_PADDING;
        synapses->words = spk_alloc(synapses->word_capacity, sizeof *synapses->words);
        synapses->pairs =
            spk_resize(synapses->pairs, synapses->word_capacity, sizeof *synapses->pairs);
    }
    counter.name[2] |= purpose;
    synapses->kernels->words(&counter, count, synapses->words);
    return synapses->words;
}

/* Appends each target as often as it has synapses, and returns how many that makes. */
static int repeat_targets(struct spk_synapses *synapses, const struct spk_synapse_law *law,
                          const struct spk_drawn_targets *targets, int *pair_count)
{
    const int given = targets->count;
    const uint32_t *words = draw_words(synapses, targets->counter, SPK_RANDOM_MULTIPLICITY, given);
    const uint32_t single = law->single, double_ = law->double_;
    const int32_t *from = targets->rows;
    int32_t *rows = synapses->rows + synapses->count, *pair = synapses->pairs;
    size_t count = 0;
    for (int e = 0; e < given; e++) {
        int32_t row = from[e];
        uint32_t word = words[e];
        rows[count] = rows[count + 1] = row;
        *pair = (int32_t)count;
        pair += word > single;
        count += 1 + (word > single);
        if (word <= double_)
            continue;
        reserve(synapses, synapses->count + count + MOST_SYNAPSES + 2 * (size_t)given);
        rows = synapses->rows + synapses->count;
        for (int more = count_synapses(law, word) - 2; more > 0; more--)
            rows[count++] = row;
    }
    rows[count] = -1;
    *pair_count = (int)(pair - synapses->pairs);
    return (int)count;
}

static void draw_values(struct spk_synapses *synapses, const struct spk_synapse_law *law,
                        struct spk_counter counter, int count)
{
    double *weights = synapses->weights + synapses->count;
    if (synapses->factors)
        synapses->kernels->quantiles(synapses->factors, law->weight, count,
                                     draw_words(synapses, counter, SPK_RANDOM_WEIGHT, count),
                                     weights);
    for (int e = 0; !synapses->factors && e < count; e++)
        weights[e] = law->weight;
    if (law->draw.mean > 0)
        synapses->kernels->delays(&law->draw, synapses->normal, count,
                                  draw_words(synapses, counter, SPK_RANDOM_DELAY, count),
                                  synapses->delays + synapses->count);
    for (int e = 0; synapses->delays && law->draw.mean == 0 && e < count; e++)
        synapses->delays[synapses->count + (size_t)e] = law->delay;
}

/* Keeps the synapses from `first` up to `end`, which lie at or after the kept ones. */
static void keep(struct spk_synapses *synapses, size_t first, size_t end)
{
    size_t to = synapses->count, count = end - first;
    synapses->count += count;
    if (to == first)
        return;
    memmove(synapses->rows + to, synapses->rows + first, count * sizeof *synapses->rows);
    memmove(synapses->weights + to, synapses->weights + first, count * sizeof *synapses->weights);
    if (synapses->delays)
        memmove(synapses->delays + to, synapses->delays + first, count * sizeof *synapses->delays);
}

/* Orders a pair's synapses by delay and weight. Those with one delay are added in that order, as an
 * edge table's are. Returns how many are left. */
static int settle_pair(double *weights, int32_t *delays, int count, bool repeats)
{
    int32_t none[MOST_SYNAPSES];
    if (!delays)
        delays = memset(none, 0, (size_t)count * sizeof *none);
    for (int n = 1; n < count; n++) {
        double weight = weights[n];
        int32_t delay = delays[n], hole = n;
        for (; hole > 0 && (delays[hole - 1] > delay ||
                            (delays[hole - 1] == delay && weights[hole - 1] > weight));
             hole--) {
            weights[hole] = weights[hole - 1];
            delays[hole] = delays[hole - 1];
        }
        weights[hole] = weight;
        delays[hole] = delay;
    }
    int last = 0;
    for (int n = 1; n < count; n++) {
        bool apart = repeats || delays[n] != delays[last];
        last += apart;
        weights[last] = apart ? weights[n] : weights[last] + weights[n];
        delays[last] = delays[n];
    }
    return last + 1;
}

/* Keeps the drawn synapses from `first` up to `end`. They count from `base`, as do the pairs. */
static void keep_settled(struct spk_synapses *synapses, size_t base, int first, int end,
                         int pair_count, bool repeats)
{
    const int32_t *rows = synapses->rows + base;
    int32_t *delays = synapses->delays ? synapses->delays + base : NULL;
    for (int p = spk_count_below(synapses->pairs, pair_count, first);
         p < pair_count && synapses->pairs[p] < end; p++) {
        int at = synapses->pairs[p], count = 2;
        while (rows[at + count] == rows[at])
            count++;
        if (count == 2 && delays && delays[at] != delays[at + 1])
            continue;
        int left =
            settle_pair(synapses->weights + base + at, delays ? delays + at : NULL, count, repeats);
        if (left < count) {
            keep(synapses, base + (size_t)first, base + (size_t)(at + left));
            first = at + count;
        }
    }
    keep(synapses, base + (size_t)first, base + (size_t)end);
}

void spk_synapses_add_drawn(struct spk_synapses *synapses, const struct spk_synapse_law *law,
                            const struct spk_drawn_targets *targets)
{
    size_t base = synapses->count;
    int count = targets->count, pair_count = 0;
    reserve(synapses, base + 2 * (size_t)count);
    if (synapses->network->rule == SPK_RULE_MULTIPLE)
        count = repeat_targets(synapses, law, targets, &pair_count);
    else
        memcpy(synapses->rows + base, targets->rows, (size_t)count * sizeof *targets->rows);
    draw_values(synapses, law, targets->counter, count);
    const int32_t *rows = synapses->rows + base;
    int first = spk_count_below(rows, count, targets->first_row);
    int self = spk_count_below(rows, count, targets->self),
        after = spk_count_below(rows, count, targets->self + 1);
    if (after > self && self >= first) {
        keep_settled(synapses, base, first, self, pair_count, targets->repeats);
        first = after;
    }
    keep_settled(synapses, base, first, count, pair_count, targets->repeats);
}

void spk_synapses_add_stored(struct spk_synapses *synapses, const struct spk_synapse_law *law,
                             uint32_t source, int to_id, const int32_t *rows, size_t count)
{
    uint64_t seed = synapses->network->seed;
    size_t base = synapses->count;
    reserve(synapses, synapses->count += count);
    memcpy(synapses->rows + base, rows, count * sizeof *rows);
    for (size_t e = 0; synapses->weights && e < count; e++) {
        synapses->weights[base + e] = law->weight;
        if (!synapses->factors)
            continue;
        struct spk_words words =
            spk_words_start(seed, (uint32_t)(rows[e] + to_id), source, SPK_RANDOM_PAIR_WEIGHT);
        synapses->weights[base + e] *= spk_quantile(synapses->factors, spk_words_next(&words));
    }
    for (size_t e = 0; synapses->delays && e < count; e++)
        synapses->delays[base + e] = law->draw.mean > 0
                                         ? spk_delay_of_pair(&law->draw, synapses->normal, seed,
                                                             source, (uint32_t)(rows[e] + to_id))
                                         : law->delay;
}
