/* Populations that only send spikes: Poisson trains at the population's rate, or listed times. */
#include "models/model.h"

const struct spk_model spk_poisson_source = {.name = "poisson", .is_source = true},
                       spk_listed_source = {.name = "spikes", .is_source = true};
