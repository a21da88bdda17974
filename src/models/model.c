#include "models/model.h"

#include <string.h>

#include "base/status.h"

static const struct spk_model *models[SPK_MOST_MODELS + 1] = {&spk_rapid_theta, &spk_leaky};

const struct spk_model *const *spk_models(void)
{
    return models;
}

void spk_model_register(const struct spk_model *model)
{
    int m = 0;
    while (models[m] && strcmp(models[m]->name, model->name) != 0)
        m++;
    if (models[m] && models[m] != model)
        spk_abort("there are two neuron models named %s", model->name);
    if (m == SPK_MOST_MODELS)
        spk_abort("the limit is %d neuron models", SPK_MOST_MODELS);
    if (SPK_COMMON_PARAMETERS + model->parameter_count > SPK_MOST_PARAMETERS)
        spk_abort("the neuron model %s is past the limit of %d parameters", model->name,
                  SPK_MOST_PARAMETERS - SPK_COMMON_PARAMETERS);
    models[m] = model;
}

int spk_model_place(const struct spk_model *model, const char *name)
{
    for (int p = 0; p < model->parameter_count; p++)
        if (!strcmp(model->parameters[p].name, name))
            return SPK_COMMON_PARAMETERS + p;
    return -1;
}
