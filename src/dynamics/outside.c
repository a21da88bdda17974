#include "dynamics/outside.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"

/* A train is drawn in bins, whose length is the largest power of two that holds no more than this
 * many pulses on average. The numbers are part of published results. */
static const double BIN_PULSES = 3, LONGEST_BIN = 1;

static double bin_for(double rate)
{
    return spk_power_of_two_below(fmin(BIN_PULSES / rate, LONGEST_BIN));
}

void spk_outside_create(struct spk_outside *outside, const struct spk_share *share)
{
    const struct spk_network *network = share->network;
    *outside = (struct spk_outside){
        .share = share, .poisson_hz = spk_network_poisson_hz(network), .epoch = -1};
    if (outside->poisson_hz > 0)
        outside->gaps = spk_quantiles_exponential();
    if (outside->poisson_hz > 0 || network->pulses.count > 0)
        outside->length = bin_for(outside->poisson_hz / network->neurons);
}

void spk_outside_free(struct spk_outside *outside)
{
    free(outside->pulses);
    free(outside->unsorted);
    free(outside->gaps);
}

size_t spk_stimuli_find(const struct spk_stimuli *stimuli, double time)
{
    size_t low = 0, high = stimuli->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (stimuli->items[middle].time < time)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void add(struct spk_outside *outside, struct spk_outside_pulse pulse)
{
    if (outside->count == outside->capacity) {
        outside->unsorted =
            spk_reserve(outside->unsorted, &outside->capacity, outside->count + 1, sizeof pulse);
        outside->pulses = spk_resize(outside->pulses, outside->capacity, sizeof pulse);
    }
    outside->unsorted[outside->count++] = pulse;
}

/* `pulse` has the train's weight and row. */
static void add_train(struct spk_outside *outside, uint32_t id, double rate, double bin,
                      struct spk_outside_pulse pulse)
{
    double mean_gap = 1 / rate;
    for (uint64_t b = (uint64_t)(outside->from / bin); (double)b * bin < outside->to; b++) {
        uint32_t last =
            (uint32_t)(b >> 32) << 10 | (uint32_t)outside->epoch << 8 | SPK_RANDOM_POISSON;
        struct spk_words words =
            spk_words_start(outside->share->network->drive_seed, (uint32_t)b, id, last);
        double start = (double)b * bin, end = fmin(start + bin, outside->to), offset = 0;
        for (;;) {
            offset += mean_gap * spk_quantile(outside->gaps, spk_words_next(&words));
            pulse.time = start + offset;
            if (pulse.time >= end)
                break;
            if (pulse.time >= outside->from)
                add(outside, pulse);
        }
    }
}

static void add_poisson(struct spk_outside *outside)
{
    const struct spk_share *share = outside->share;
    const struct spk_network *network = share->network;
    double last_rate = 0, bin = 0;
    for (int s = 0; s < share->count; s++)
        for (int i = 0; i < share->slices[s].size; i++) {
            int neuron = share->slices[s].first + i;
            double rate = spk_neuron_poisson_hz(network, s, neuron);
            if (rate == 0)
                continue;
            if (rate != last_rate)
                bin = bin_for(last_rate = rate);
            add_train(outside, (uint32_t)(neuron + network->populations[s].silenced_neurons), rate,
                      bin,
                      (struct spk_outside_pulse){
                          0, spk_neuron_parameter(network, s, neuron, SPK_OWN_POISSON_WEIGHT),
                          share->slices[s].row + i});
        }
}

static void add_listed(struct spk_outside *outside)
{
    const struct spk_stimuli *listed = &outside->share->network->pulses;
    for (size_t i = spk_stimuli_find(listed, outside->from);
         i < listed->count && listed->items[i].time < outside->to; i++) {
        int row = spk_share_row(outside->share, listed->items[i].neuron);
        if (row >= 0)
            add(outside,
                (struct spk_outside_pulse){listed->items[i].time, listed->items[i].value, row});
    }
}

/* Into as many buckets as there are pulses, and then by insertion. Equal times keep their order. */
static void sort(struct spk_outside *outside)
{
    size_t count = outside->count, *starts = spk_alloc(count + 2, sizeof *starts);
    const struct spk_outside_pulse *unsorted = outside->unsorted;
    struct spk_outside_pulse *pulses = outside->pulses;
    double scale = (double)count / outside->length;
    for (size_t i = 0; i < count; i++)
        starts[(int64_t)((unsorted[i].time - outside->from) * scale) + 1]++;
    for (size_t bucket = 0; bucket < count; bucket++)
        starts[bucket + 1] += starts[bucket];
    for (size_t i = 0; i < count; i++)
        pulses[starts[(int64_t)((unsorted[i].time - outside->from) * scale)]++] = unsorted[i];
    free(starts);
    for (size_t i = 1; i < count; i++) {
        struct spk_outside_pulse pulse = pulses[i];
        size_t hole = i;
        for (; hole > 0 && pulses[hole - 1].time > pulse.time; hole--)
            pulses[hole] = pulses[hole - 1];
        pulses[hole] = pulse;
    }
}

void spk_outside_seek(struct spk_outside *outside, int64_t epoch, double time)
{
    if (outside->length == 0)
        return;
    if (epoch != outside->epoch || time < outside->from || time >= outside->to) {
        outside->epoch = epoch;
        outside->from = floor(time / outside->length) * outside->length;
        outside->to = outside->from + outside->length;
        outside->count = 0;
        if (outside->gaps)
            add_poisson(outside);
        if (epoch == SPK_EPOCH_MEASUREMENT)
            add_listed(outside);
        sort(outside);
    }
    for (outside->next = 0;
         outside->next < outside->count && outside->pulses[outside->next].time < time;)
        outside->next++;
}
