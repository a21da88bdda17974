/* The engines give all neurons of a population its step's value, plus the scatter of
 * drive.current_sd. So a neuron that differs in another way gets a step of its own after each. */
#include "input/population_steps.h"

#include <stdlib.h>

#include "base/memory.h"
#include "models/form.h"

static const double MOST_STEPS = 1e8;

/* A neuron's current is its population's level, plus its offset, plus its scatter. */
struct currents {
    const struct spk_network *network;
    struct spk_neurons neurons; /* only to draw the scatter */
    double *levels;             /* [populations] NaN while it is the calibration's */
    double *offsets;            /* [neurons] */
    bool *stepped;              /* [neurons] a step of its own has replaced its scatter */
    struct spk_stimuli steps;
    size_t capacity;
};

static void add(struct currents *currents, struct spk_stimulus step)
{
    struct spk_stimuli *steps = &currents->steps;
    steps->items = spk_reserve(steps->items, &currents->capacity, steps->count + 1, sizeof step);
    steps->items[steps->count++] = step;
}

/* The level is the first neuron's current, so that equal currents have offsets of exactly 0. */
static void start(struct currents *currents, int s)
{
    const struct spk_network *network = currents->network;
    int first = network->populations[s].first;
    currents->levels[s] = spk_neuron_parameter(network, s, first, SPK_OWN_CURRENT);
    for (int neuron = first; neuron < first + network->populations[s].size; neuron++)
        currents->offsets[neuron] =
            spk_neuron_parameter(network, s, neuron, SPK_OWN_CURRENT) - currents->levels[s];
}

static enum spk_status step_population(struct currents *currents, struct spk_stimulus step)
{
    int s = step.population;
    const struct spk_population *population = &currents->network->populations[s];
    int end = population->first + population->size;
    double sum = 0;
    for (int neuron = population->first; neuron < end; neuron++)
        sum += currents->offsets[neuron];
    if (isnan(sum))
        return spk_fail(SPK_BAD_INPUT,
                        "the step of population %s at %g ms keeps what earlier steps added to "
                        "single neurons, so it needs the currents before them. Let 'spikechaos "
                        "calibrate' write an input that has them",
                        population->name, 1000 * step.time);
    step.value = currents->levels[s] = step.value - sum / population->size;
    add(currents, step);
    for (int neuron = population->first; neuron < end; neuron++) {
        bool stepped = currents->stepped[neuron];
        if (currents->offsets[neuron] == 0 && !(stepped && population->current_sd > 0))
            continue;
        double scatter = stepped ? 0 : spk_neurons_scatter(&currents->neurons, s, neuron);
        add(currents, (struct spk_stimulus){step.time, neuron, 0,
                                            step.value + currents->offsets[neuron] + scatter});
    }
    if ((double)currents->steps.count > MOST_STEPS + (double)currents->network->steps.count)
        return spk_fail(SPK_BAD_INPUT,
                        "by %g ms, the steps of populations have moved neurons with currents of "
                        "their own %.0f times, which is the limit",
                        1000 * step.time, MOST_STEPS);
    return SPK_OK;
}

static enum spk_status follow(struct currents *currents, bool calibrates)
{
    const struct spk_network *network = currents->network;
    for (int s = 0; s < network->count; s++)
        if (calibrates)
            currents->levels[s] = NAN;
        else
            start(currents, s);
    for (const struct spk_stimulus *step = network->steps.items;
         step < network->steps.items + network->steps.count; step++) {
        if (step->neuron < 0) {
            SPK_TRY(step_population(currents, *step));
            continue;
        }
        currents->offsets[step->neuron] =
            step->value - currents->levels[spk_network_population_of(network, step->neuron)];
        currents->stepped[step->neuron] = true;
        add(currents, *step);
    }
    return SPK_OK;
}

enum spk_status spk_settle_steps(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    if (network->steps.count == 0)
        return SPK_OK;
    struct currents currents = {
        .network = network,
        .neurons = {.share = &(struct spk_share){.network = network},
                    .normal = spk_quantiles_standard_normal()},
        .levels = spk_alloc((size_t)network->count, sizeof(double)),
        .offsets = spk_alloc((size_t)network->neurons, sizeof(double)),
        .stepped = spk_alloc((size_t)network->neurons, sizeof(bool)),
    };
    enum spk_status status = follow(&currents, input->params.calibrate != SPK_CALIBRATE_NONE);
    input->steps_keep_currents = currents.steps.count > network->steps.count;
    free(network->steps.items);
    network->steps = currents.steps;
    free(currents.neurons.normal);
    free(currents.levels);
    free(currents.offsets);
    free(currents.stepped);
    return status == SPK_OK ? SPK_OK
                            : spk_setting_fail(spk_settings_find(&input->settings, "drive.steps"),
                                               "%s", spk_message());
}
