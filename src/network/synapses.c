#include "network/synapses.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"

enum {
    MOST_SYNAPSES = 64 /* of one pair */
};

void spk_synapses_reserve(struct spk_synapses *synapses, size_t needed)
{
    if (needed + 2 * SPK_PADDING <= synapses->capacity)
        return;
    synapses->rows = spk_reserve(synapses->rows, &synapses->capacity, needed + 2 * SPK_PADDING,
                                 sizeof *synapses->rows);
    const struct spk_network *network = synapses->network;
    if (network->weight_sd > 0 || network->rule == SPK_RULE_MULTIPLE ||
        spk_network_has_windows(network))
        synapses->weights = spk_resize(synapses->weights, synapses->capacity, sizeof(double));
    if (network->delays.count > 0)
        synapses->delays = spk_resize(synapses->delays, synapses->capacity, sizeof(int32_t));
}

void spk_synapses_create(struct spk_synapses *synapses, const struct spk_network *network,
                         const struct spk_kernels *kernels)
{
    *synapses = (struct spk_synapses){.network = network, .kernels = kernels->random};
    synapses->in_runs = network->rule == SPK_RULE_MULTIPLE && network->delays.count > 0;
    if (network->weight_sd > 0)
        synapses->factors = network->weight_distribution == SPK_LOGNORMAL
                                ? spk_quantiles_lognormal(network->weight_sd)
                                : spk_quantiles_positive_normal(network->weight_sd);
    if (network->delays.sd > 0) {
        synapses->normal = spk_quantiles_standard_normal();
        synapses->guides = spk_resize(NULL, SPK_MOST_GUIDES, sizeof *synapses->guides);
    }
}

void spk_synapses_free(struct spk_synapses *synapses)
{
    free(synapses->rows);
    free(synapses->weights);
    free(synapses->delays);
    free(synapses->factors);
    free(synapses->normal);
    free(synapses->words);
    free(synapses->guides);
    free(synapses->runs);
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

static int32_t last_short_with(const struct spk_delay_law *law, const struct spk_quantiles *normal,
                               int32_t delay)
{
    int32_t value = INT16_MIN - 1;
    for (int32_t step = 1 << 16; step; step >>= 1)
        if (value + step <= INT16_MAX &&
            spk_delay_draw(law, normal, spk_word_of_short(value + step)) <= delay)
            value += step;
    return value;
}

static const struct spk_delay_guide *guide_for(struct spk_synapses *synapses,
                                               const struct spk_delay_law *law)
{
    for (int g = 0; g < synapses->guide_count; g++)
        if (synapses->guides[g].mean == law->mean)
            return &synapses->guides[g];
    if (synapses->guide_count == SPK_MOST_GUIDES)
        return NULL;
    struct spk_delay_guide *guide = &synapses->guides[synapses->guide_count++];
    guide->mean = law->mean;
    for (uint32_t start = 0; start < 1 << SPK_GUIDE_BITS; start++) {
        uint32_t first = start << (32 - SPK_GUIDE_BITS);
        int32_t delay = spk_delay_draw(law, synapses->normal, first);
        bool sure =
            delay == spk_delay_draw(law, synapses->normal, first | UINT32_MAX >> SPK_GUIDE_BITS);
        guide->classes[start] = (uint16_t)(sure ? delay : 0);
    }
    for (int32_t delay = 0; delay < SPK_MOST_TALLIED + SPK_LIMITS_AT_ONCE; delay++)
        guide->limits[delay] = last_short_with(law, synapses->normal, delay);
    return guide;
}

struct spk_synapse_law spk_synapse_law_for(struct spk_synapses *synapses, int to, int from)
{
    const struct spk_network *network = synapses->network;
    int pair = to * network->count + from;
    struct spk_synapse_law law = {.weight = network->weight[pair],
                                  .probability = network->probability[pair]};
    if (network->rule == SPK_RULE_MULTIPLE) {
        /* The rounding of the two divisions is part of the graph. */
        law.mean = -1 / (1 / spk_exact_log_complement(law.probability));
        law.single = last_word_with(&law, 1);
        law.double_ = last_word_with(&law, 2);
    }
    double delay = network->delay_ms ? network->delay_ms[pair] : 0;
    if (delay > 0 && network->delays.sd > 0)
        law.draw = spk_delay_law_for(&network->delays, delay);
    else if (delay > 0)
        law.delay = spk_delays_class(&network->delays, delay);
    if (law.draw.mean > 0)
        law.guide = guide_for(synapses, &law.draw);
    return law;
}

static const uint32_t *draw_words(struct spk_synapses *synapses, struct spk_counter counter,
                                  enum spk_purpose purpose, int count)
{
    if ((size_t)count + SPK_MOST_WORDS + SPK_PADDING > synapses->word_capacity) {
        free(synapses->words);
        synapses->word_capacity = 2 * (size_t)count + SPK_MOST_WORDS + SPK_PADDING;
        synapses->words = spk_alloc(synapses->word_capacity, sizeof *synapses->words);
    }
    counter.name[2] |= purpose;
    synapses->kernels->words(&counter, count, synapses->words);
    return synapses->words;
}

/* Appends each target as often as it has synapses, and returns how many that makes. */
static int repeat_targets(struct spk_synapses *synapses, const struct spk_synapse_law *law,
                          const struct spk_drawn_targets *targets)
{
    const int given = targets->count;
    const uint32_t *words = draw_words(synapses, targets->counter, SPK_RANDOM_MULTIPLICITY, given);
    size_t end = synapses->count;
    for (int e = 0; e < given; e++) {
        spk_synapses_reserve(synapses, end + MOST_SYNAPSES + 2 * (size_t)given);
        int32_t *copy = synapses->rows + end;
        e += synapses->kernels->repeat(given - e, targets->rows + e, words + e, law->single,
                                       law->double_, &copy);
        for (int n = e < given ? count_synapses(law, words[e]) : 0; n > 0; n--)
            *copy++ = targets->rows[e];
        end = (size_t)(copy - synapses->rows);
    }
    synapses->rows[end] = -1;
    return (int)(end - synapses->count);
}

void spk_synapses_weigh(struct spk_synapses *synapses, const struct spk_synapse_law *law,
                        const uint32_t *words, int count)
{
    double *weights = synapses->weights + synapses->count;
    if (synapses->factors)
        synapses->kernels->quantiles(synapses->factors, law->weight, count, words, weights);
    for (int e = 0; !synapses->factors && e < count; e++)
        weights[e] = law->weight;
}

static void draw_delays(struct spk_synapses *synapses, const struct spk_synapse_law *law,
                        struct spk_counter counter, int count)
{
    int32_t *delays = synapses->delays + synapses->count;
    const uint32_t *words =
        law->draw.mean > 0 ? draw_words(synapses, counter, SPK_RANDOM_DELAY, count) : NULL;
    for (int e = 0; e < count; e++) {
        int32_t known = words && law->guide ? law->guide->classes[words[e] >> (32 - SPK_GUIDE_BITS)]
                                            : law->delay;
        delays[e] =
            known || !words ? known : spk_delay_draw(&law->draw, synapses->normal, words[e]);
    }
}

struct spk_run_of_delay *spk_synapses_more_runs(struct spk_synapses *synapses, size_t more)
{
    synapses->runs = spk_reserve(synapses->runs, &synapses->run_capacity,
                                 synapses->run_count + more, sizeof *synapses->runs);
    return synapses->runs + synapses->run_count;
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

/* Orders a pair's synapses by weight. They are added in that order, as an edge table's are. Returns
 * how many are left. */
static int settle_pair(double *weights, int count, bool repeats)
{
    for (int n = 1; n < count; n++) {
        double weight = weights[n];
        int hole = n;
        for (; hole > 0 && weights[hole - 1] > weight; hole--)
            weights[hole] = weights[hole - 1];
        weights[hole] = weight;
    }
    for (int n = 1; !repeats && n < count; n++)
        weights[0] += weights[n];
    return repeats ? count : 1;
}

/* Keeps the drawn synapses from `first` up to `end`, which count from `base`. */
static void keep_settled(struct spk_synapses *synapses, size_t base, int first, int end,
                         bool repeats)
{
    const int32_t *rows = synapses->rows + base;
    for (int at = first, count; synapses->network->rule == SPK_RULE_MULTIPLE &&
                                (at = synapses->kernels->find_repeat(at, end, rows)) < end;
         at += count) {
        for (count = 2; rows[at + count] == rows[at];)
            count++;
        int left = settle_pair(synapses->weights + base + at, count, repeats);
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
    int count = targets->count;
    spk_synapses_reserve(synapses, base + (size_t)count);
    if (synapses->network->rule == SPK_RULE_MULTIPLE)
        count = repeat_targets(synapses, law, targets);
    else
        memcpy(synapses->rows + base, targets->rows, (size_t)count * sizeof *targets->rows);
    spk_synapses_weigh(
        synapses, law,
        synapses->factors ? draw_words(synapses, targets->counter, SPK_RANDOM_WEIGHT, count) : NULL,
        count);
    if (synapses->delays)
        draw_delays(synapses, law, targets->counter, count);
    const int32_t *rows = synapses->rows + base;
    int first = spk_count_below(rows, count, targets->first_row);
    int self = spk_count_below(rows, count, targets->self),
        after = spk_count_below(rows, count, targets->self + 1);
    if (after > self && self >= first) {
        keep_settled(synapses, base, first, self, targets->repeats);
        first = after;
    }
    keep_settled(synapses, base, first, count, targets->repeats);
}

void spk_synapses_add_stored(struct spk_synapses *synapses, const struct spk_synapse_law *law,
                             uint32_t source, int to_id, const int32_t *rows, size_t count)
{
    uint64_t seed = synapses->network->seed;
    size_t base = synapses->count;
    spk_synapses_reserve(synapses, synapses->count += count);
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
