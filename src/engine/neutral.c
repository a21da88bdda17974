#include "engine/neutral.h"

#include <stdlib.h>

#include "base/memory.h"
#include "models/survey.h"

/* Input that comes no more often than this in a measurement is passing. */
static const double FEW = 4;

/* What a component gets from outside. */
struct input {
    double moments, first, last; /* of the tables */
    double poisson_hz;
};

/* Where the input goes. Without `of_neuron`, that of the lasting neurons goes to the first
 * component; without `presence` too, that of all. */
struct survey {
    const struct spk_network *network;
    const int32_t *of_neuron;
    const unsigned char *presence;
    struct input *inputs;
};

static struct input *input_of(const struct survey *survey, int neuron)
{
    if (survey->of_neuron)
        return &survey->inputs[survey->of_neuron[neuron]];
    return !survey->presence || survey->presence[neuron] == SPK_LASTING ? survey->inputs : NULL;
}

/* Those that end with the present last one are taken for the same. */
static void add_moments(struct input *input, struct input more)
{
    if (more.moments == 0)
        return;
    input->first = input->moments == 0 ? more.first : fmin(input->first, more.first);
    input->moments = more.last == input->last ? fmax(input->moments, more.moments)
                                              : input->moments + more.moments;
    input->last = fmax(input->last, more.last);
}

static void add_stimulus(const struct survey *survey, const struct spk_stimulus *item)
{
    const struct spk_population *whole =
        item->neuron < 0 ? &survey->network->populations[item->population] : NULL;
    for (int i = 0; i < (whole ? whole->size : 1); i++) {
        struct input *input = input_of(survey, whole ? whole->first + i : item->neuron);
        if (!input)
            continue;
        add_moments(input, (struct input){1, item->time, item->time, 0});
        if (!survey->of_neuron)
            return;
    }
}

/* A step to the current that the last one has set changes nothing. */
static void add_steps(const struct survey *survey, double duration)
{
    const struct spk_network *network = survey->network;
    const struct spk_stimuli *steps = &network->steps;
    size_t count = spk_stimuli_find(steps, duration), targets = (size_t)network->neurons;
    size_t *latest = spk_alloc(count ? targets + (size_t)network->count : 0, sizeof *latest);
    /* Where they repeat, a first round finds the last ones. */
    for (size_t turn = network->period > 0 ? 0 : count; turn < 2 * count; turn++) {
        size_t n = turn % count;
        const struct spk_stimulus *step = &steps->items[n];
        size_t *before =
            &latest[step->neuron < 0 ? targets + (size_t)step->population : (size_t)step->neuron];
        if (turn >= count && (*before == 0 || steps->items[*before - 1].value != step->value))
            add_stimulus(survey, step);
        *before = n + 1;
    }
    free(latest);
}

/* A signal changes at some moments, from the first to the last. Its first row changes it unless
 * that is 0, or where it repeats the last row. */
static void add_signals(const struct survey *survey, double duration)
{
    const struct spk_network *network = survey->network;
    const struct spk_signals *signals = &network->signals;
    struct input *changes = spk_alloc((size_t)signals->count, sizeof *changes);
    for (size_t row = 0, end = spk_signals_find(signals, duration); row < end; row++) {
        const double *now = spk_signals_row(signals, row),
                     *before = spk_signals_row(signals, (row > 0 ? row : signals->rows) - 1);
        for (int k = 0; k < signals->count; k++)
            if (now[1 + k] != (row > 0 || network->period > 0 ? before[1 + k] : 0))
                add_moments(&changes[k], (struct input){1, *now, *now, 0});
    }
    for (int neuron = 0; signals->rows > 0 && neuron < network->neurons; neuron++) {
        int id = spk_neuron_id(network, neuron);
        for (size_t g = signals->start[id]; input_of(survey, neuron) && g < signals->start[id + 1];
             g++)
            add_moments(input_of(survey, neuron), changes[signals->gains[g].signal]);
    }
    free(changes);
}

/* Noise, and equations that follow the time, count as input without end. */
static double outside_hz(const struct spk_network *network, int s, int neuron)
{
    const struct spk_population *population = &network->populations[s];
    return population->character.follows_time || spk_neuron_noise_sd(network, s, neuron) > 0
               ? INFINITY
           : population->model == &spk_poisson_source ? population->rate_hz
                                                      : spk_neuron_poisson_hz(network, s, neuron);
}

static void add_input(const struct survey *survey, double duration)
{
    const struct spk_network *network = survey->network;
    for (size_t n = 0, end = spk_stimuli_find(&network->pulses, duration); n < end; n++)
        if (network->pulses.items[n].value != 0)
            add_stimulus(survey, &network->pulses.items[n]);
    add_steps(survey, duration);
    add_signals(survey, duration);
    for (size_t n = 0; n < network->spikes.count; n++)
        if (network->spikes.items[n].time < duration)
            add_stimulus(survey, &network->spikes.items[n]);
    for (int s = 0; s < network->count; s++)
        for (int i = 0, first = network->populations[s].first; i < network->populations[s].size;
             i++)
            if (input_of(survey, first + i))
                input_of(survey, first + i)->poisson_hz += outside_hz(network, s, first + i);
}

static enum spk_presence presence_of(const struct input *input, double period, double duration)
{
    if (input->poisson_hz * duration > FEW || (period > 0 && input->moments > 0) ||
        (input->moments > FEW && spk_events_last(input->first, input->last, duration)))
        return SPK_LASTING;
    return input->moments > 0 || input->poisson_hz > 0 ? SPK_PASSING : SPK_ABSENT;
}

bool spk_input_lasts(const struct spk_network *network, double duration)
{
    struct input input = {0};
    add_input(&(struct survey){network, .inputs = &input}, duration);
    return presence_of(&input, network->period, duration) == SPK_LASTING;
}

/* Collective. A neuron above rheobase counts, however slow it is. The caller frees the marks. */
static unsigned char *mark_firing(const struct survey *survey, int count,
                                  const struct spk_trajectory *trajectory)
{
    unsigned char *fires = spk_alloc((size_t)count, 1);
    for (int row = 0; row < trajectory->share->rows; row++) {
        int neuron = spk_share_neuron(trajectory->share, row);
        if (!spk_neuron_is_source(survey->network, neuron) &&
            (survey->presence[neuron] == SPK_LASTING ||
             trajectory->engine->fires_alone(trajectory, row)))
            fires[survey->of_neuron ? survey->of_neuron[neuron] : 0] = 1;
    }
    MPI_Allreduce(MPI_IN_PLACE, fires, count, MPI_UNSIGNED_CHAR, MPI_MAX, trajectory->comm);
    return fires;
}

struct spk_neutral spk_neutral_count(const struct spk_components *components,
                                     const struct spk_trajectory *trajectory,
                                     const unsigned char *presence, double duration)
{
    int count = components->of_neuron ? components->count : 1;
    struct survey survey = {trajectory->share->network, components->of_neuron, presence,
                            spk_alloc((size_t)count, sizeof(struct input))};
    add_input(&survey, duration);
    unsigned char *fires = mark_firing(&survey, count, trajectory);
    struct spk_neutral neutral = {0};
    for (int c = 0; c < count; c++) {
        enum spk_presence input = presence_of(&survey.inputs[c], survey.network->period, duration);
        if (components->of_neuron && components->inputs[c] > input)
            input = components->inputs[c];
        neutral.least += fires[c] && input == SPK_ABSENT;
        neutral.most += fires[c] && input != SPK_LASTING;
    }
    free(fires);
    free(survey.inputs);
    return neutral;
}
