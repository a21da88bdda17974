#include "models/form.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"

double spk_neurons_scatter(const struct spk_neurons *neurons, int s, int neuron)
{
    const struct spk_network *network = neurons->share->network;
    const struct spk_population *population = &network->populations[s];
    if (population->current_sd == 0)
        return 0;
    struct spk_words words = spk_words_start(
        network->seed, 0, (uint32_t)(neuron + population->silenced_neurons), SPK_RANDOM_CURRENT);
    return population->current_sd * spk_quantile(neurons->normal, spk_words_next(&words));
}

double spk_neurons_current(const struct spk_neurons *neurons, int s, int neuron)
{
    const struct spk_network *network = neurons->share->network;
    return spk_neuron_own(network, s, neuron, SPK_OWN_CURRENT,
                          neurons->currents[spk_population_id(network, s)]) +
           spk_neurons_scatter(neurons, s, neuron);
}

void spk_neurons_create(struct spk_neurons *neurons, const struct spk_share *share,
                        const struct spk_kernels *kernels)
{
    *neurons = (struct spk_neurons){
        .share = share,
        .kernels = kernels,
        .currents = spk_alloc((size_t)spk_network_intact(share->network)->count, sizeof(double)),
        .times = spk_alloc((size_t)share->rows, sizeof(double)),
        .units = spk_alloc((size_t)share->count, sizeof(double)),
    };
    for (int s = 0; s < share->count && !neurons->normal; s++)
        if (share->network->populations[s].current_sd > 0)
            neurons->normal = spk_quantiles_standard_normal();
}

static void take_down(struct spk_neurons *neurons)
{
    if (neurons->form)
        neurons->form->free(neurons);
    free(neurons->row_units);
    free(neurons->factors);
    neurons->row_units = neurons->factors = NULL;
}

void spk_neurons_free(struct spk_neurons *neurons)
{
    take_down(neurons);
    free(neurons->normal);
    free(neurons->units);
    free(neurons->times);
    free(neurons->currents);
}

void spk_neurons_set_up(struct spk_neurons *neurons)
{
    take_down(neurons);
    neurons->form = neurons->share->network->populations->model->form(neurons);
    neurons->coupled = false;
    neurons->window = neurons->known = INFINITY;
    if (!spk_network_has_like_neurons(neurons->share->network))
        neurons->row_units = spk_alloc((size_t)neurons->share->rows, sizeof(double));
    neurons->form->create(neurons);
}

void spk_neurons_read(const struct spk_neurons *neurons, enum spk_reading what, int first,
                      int count, double now, double *values)
{
    for (int row = first, size; row < first + count; row += size) {
        int s = spk_share_population(neurons->share, row),
            end = neurons->share->slices[s].row + neurons->share->slices[s].size;
        size = (end < first + count ? end : first + count) - row;
        neurons->form->read(neurons, what, s, row, size, now, values + (row - first));
    }
}
