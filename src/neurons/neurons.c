#include "neurons/neurons.h"

#include <stdlib.h>

#include "base/memory.h"

enum {
    PIECE = 512 /* rows that are read together */
};

const struct spk_neuron_model *spk_neuron_model_for(const struct spk_network *network,
                                                    const double *currents)
{
    if (network->model)
        return network->model;
    bool by_times = network->form == SPK_FORM_AUTO && spk_network_has_like_neurons(network) &&
                    !spk_network_is_driven(network);
    for (int s = 0; s < network->count; s++)
        by_times &= currents[spk_population_id(network, s)] >= SPK_LEAST_PERIODIC_CURRENT;
    return by_times ? &spk_time_form : &spk_voltage_form;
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
}

static void take_down(struct spk_neurons *neurons)
{
    if (neurons->model)
        neurons->model->free(neurons);
    free(neurons->row_units);
    free(neurons->factors);
    neurons->row_units = neurons->factors = NULL;
}

void spk_neurons_free(struct spk_neurons *neurons)
{
    take_down(neurons);
    free(neurons->units);
    free(neurons->times);
    free(neurons->currents);
}

void spk_neurons_set_up(struct spk_neurons *neurons)
{
    take_down(neurons);
    neurons->model = spk_neuron_model_for(neurons->share->network, neurons->currents);
    neurons->coupled = false;
    neurons->window = neurons->known = INFINITY;
    neurons->model->create(neurons);
}

void spk_neurons_read(const struct spk_neurons *neurons, enum spk_reading what, int first,
                      int count, const int32_t *rows, double now, double *values)
{
    int32_t piece[PIECE];
    for (int done = 0, size; done < count; done += size) {
        int s = spk_share_population(neurons->share, rows ? rows[done] : first + done);
        const struct spk_slice *slice = &neurons->share->slices[s];
        for (size = 0; size < PIECE && done + size < count; size++) {
            piece[size] = rows ? rows[done + size] : first + done + size;
            if (piece[size] < slice->row || piece[size] >= slice->row + slice->size)
                break;
        }
        neurons->model->read(neurons, what, s, size, piece, now, values + done);
    }
}
