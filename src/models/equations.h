/* Neuron models that come from model files. */
#ifndef SPK_MODELS_EQUATIONS_H
#define SPK_MODELS_EQUATIONS_H

#include "equations/description.h"
#include "models/model.h"

/* It copies the name, and takes over the description, which must come from spk_alloc. Its table of
 * parameters has all of the file's but `current`, which is the SPK_OWN_CURRENT of every model. Such
 * a neuron has no tau_ms of its own: the survey gives its population one. */
struct spk_model *spk_equations_create(struct spk_description *description, const char *name);
void spk_equations_free(struct spk_model *model);

/* The default of its parameter `current`; NaN if it has none. */
double spk_equations_current(const struct spk_model *model);

/* Whether a spike with this weight can choose one of its synapses without being told. */
bool spk_equations_chooses_synapse(const struct spk_model *model);

/* That choice, counted from 0. */
int spk_equations_synapse_for(const struct spk_model *model, bool negative);

/* How a population's neurons answer to input that is slow, near their start. */
struct spk_susceptibility {
    double unit; /* the current that moves the first variable by its scale in tau_ms */
    /* By kind and sign, the positive first: a pulse of a small weight w does what the current
     * w * this * unit does in tau_ms. */
    double pulses[SPK_MOST_SYNAPSE_KINDS][2];
};

struct spk_susceptibility spk_equations_susceptibility(const struct spk_network *network, int s);

/* Of a population of a complete network, which may not have been surveyed. Fails if its parameters
 * make a number in the equations infinite, a scale not positive or the refractory time negative. */
enum spk_status spk_equations_check(const struct spk_network *network, int s);

#endif
