/* Populations that only send spikes: Poisson trains at the population's rate, or listed times. A
 * neuron's one value is the clock at its next spike. Its row in the tangent vectors stays 0. */
#include <stdlib.h>
#include <string.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/random.h"
#include "models/model.h"

static const struct spk_variable VARIABLES[] = {{"next_spikes", 0, NULL}};

/* Rounding must not take a spike at the very end of an epoch into it, since the next one starts
 * with that spike. */
static const double LATE = 1 + 0x1p-49;

struct source {
    const struct spk_network *network;
    const struct spk_population *population;
};

static void examine(struct spk_network *network, int s)
{
    network->populations[s].variables = 1;
    network->populations[s].character = (struct spk_character){.fastest = INFINITY};
}

static size_t create(const struct spk_network *network, int s, const struct spk_kernels *kernels,
                     struct spk_group *group)
{
    (void)kernels;
    struct source *source = group->own = spk_alloc(1, sizeof *source);
    *source = (struct source){network, &network->populations[s]};
    return 0;
}

/* The gap is keyed by the time that it starts from. */
static double next_drawn(const struct source *source, int epoch, int id, double last)
{
    double from = fmax(last, 0);
    uint64_t bits;
    uint32_t words[4];
    memcpy(&bits, &from, sizeof bits);
    spk_random_words(source->network->drive_seed,
                     (uint32_t[]){(uint32_t)bits, (uint32_t)(bits >> 32), (uint32_t)id,
                                  (uint32_t)epoch << 8 | SPK_RANDOM_SOURCE},
                     words);
    double uniform = (words[0] + (words[1] + 0.5) * 0x1p-32) * 0x1p-32;
    return fmax(from - spk_exact_log(uniform) / source->population->rate_hz,
                nextafter(from, INFINITY));
}

/* Its first listed time that, counted from `origin`, comes after `last`. */
static double next_after(const struct spk_stimuli *spikes, int neuron, double origin, double last)
{
    size_t low = 0, high = spikes->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const struct spk_stimulus *spike = &spikes->items[middle];
        if (spike->neuron < neuron || (spike->neuron == neuron && origin + spike->time <= last))
            low = middle + 1;
        else
            high = middle;
    }
    return low < spikes->count && spikes->items[low].neuron == neuron
               ? origin + spikes->items[low].time
               : INFINITY;
}

static double next_listed(const struct source *source, int epoch, int id, double last)
{
    const struct spk_network *network = source->network;
    int neuron = id - source->population->silenced_neurons;
    if (network->period == 0)
        return epoch == SPK_EPOCH_MEASUREMENT ? next_after(&network->spikes, neuron, 0, last)
                                              : INFINITY;
    double periods = fmax(0, floor(last / network->period) - 1), next = INFINITY;
    for (int later = 0; later < 4 && next == INFINITY; later++)
        next = next_after(&network->spikes, neuron, (periods + later) * network->period, last);
    return next;
}

static void find_next(const struct spk_group *group, bool first)
{
    const struct source *source = group->own;
    for (int i = 0; i < group->count; i++) {
        double *next = &group->states->values[0][group->rows[i]];
        *next = (source->population->model == &spk_listed_source ? next_listed : next_drawn)(
            source, group->states->epoch, group->first_id + group->rows[i] - group->first,
            first ? -1 : *next);
    }
}

static void begin(const struct spk_group *group)
{
    find_next(group, true);
}

static void plan(const struct spk_group *group, double *waits, enum spk_turn *turns)
{
    for (int i = 0; i < group->count; i++) {
        int32_t row = group->rows[i];
        waits[i] = fmax(0, LATE * group->states->values[0][row] - group->states->clocks[row]);
        turns[i] = SPK_TURN_KICK;
    }
}

static void fill(int count, double value, double *values)
{
    for (int i = 0; i < count; i++)
        values[i] = value;
}

static void advance(const struct spk_group *group, const double *times, double *propagators)
{
    (void)times;
    if (propagators)
        fill(group->count, 1, propagators);
}

static void velocity(const struct spk_group *group, double *velocities)
{
    fill(group->count, 0, velocities);
}

static void reset(const struct spk_group *group, double *normals, double *slopes)
{
    int carried = ((const struct source *)group->own)->network->carried;
    find_next(group, false);
    fill(group->count, 0, normals);
    fill(group->count, 1, slopes);
    fill(group->count * carried, 0, group->extras->carried);
    fill(group->count * carried, 0, group->extras->gradients);
}

static bool may_fire(const struct spk_group *group)
{
    for (int i = 0; i < group->count; i++)
        if (group->states->values[0][group->rows[i]] < INFINITY)
            return true;
    return false;
}

static void read_cells(const struct spk_group *group, enum spk_reading what, double *values)
{
    fill(group->count, what == SPK_READ_COORDINATE || what == SPK_READ_PHASE ? 0 : NAN, values);
}

static void place(const struct spk_group *group, enum spk_reading what, const double *values)
{
    (void)group;
    (void)what;
    (void)values;
}

static const struct spk_stepwise STEPWISE = {
    .examine = examine,
    .create = create,
    .free = free,
    .begin = begin,
    .plan = plan,
    .propagate = advance,
};

#define SOURCE                                                                                     \
    .variables = VARIABLES, .is_source = true, .velocity = velocity, .advance = advance,           \
    .reset = reset, .may_fire = may_fire, .read = read_cells, .place = place,                      \
    .stepwise = &STEPWISE

const struct spk_model spk_poisson_source = {.name = "poisson", SOURCE},
                       spk_listed_source = {.name = "spikes", SOURCE};
