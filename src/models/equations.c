#include "models/equations.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* A model with the memory of its tables. */
struct owner {
    struct spk_model model;
    struct spk_description *description;
    char *name;
    struct spk_parameter parameters[SPK_MOST_DESCRIBED_PARAMETERS];
    struct spk_variable variables[SPK_MOST_VARIABLES];
    char fallbacks[SPK_MOST_DESCRIBED_PARAMETERS][32], names[SPK_MOST_VARIABLES][24];
};

struct spk_model *spk_equations_create(struct spk_description *description, const char *name)
{
    struct owner *owner = spk_alloc(1, sizeof *owner);
    owner->description = description;
    owner->model = (struct spk_model){.name = owner->name = spk_format("%s", name),
                                      .variable_count = description->variable_count,
                                      .parameters = owner->parameters,
                                      .variables = owner->variables,
                                      .synapse_kinds = description->synapse_count,
                                      .description = description};
    for (int p = 0; p < description->parameter_count; p++) {
        const struct spk_described_parameter *parameter = &description->parameters[p];
        if (!strcmp(parameter->name, "current"))
            continue;
        snprintf(owner->fallbacks[p], sizeof *owner->fallbacks, "%.17g", parameter->value);
        owner->parameters[owner->model.parameter_count++] =
            (struct spk_parameter){parameter->name, owner->fallbacks[p], -1e100, 1e100, NULL};
    }
    for (int v = 0; v < SPK_MOST_VARIABLES; v++) {
        snprintf(owner->names[v], sizeof *owner->names, "variable_%d", v);
        owner->variables[v] = (struct spk_variable){
            owner->names[v], 0,
            v < description->variable_count ? description->variables[v].name : NULL};
    }
    return &owner->model;
}

void spk_equations_free(struct spk_model *model)
{
    struct owner *owner = (struct owner *)model;
    spk_description_free(owner->description);
    free(owner->description);
    free(owner->name);
    free(owner);
}

double spk_equations_current(const struct spk_model *model)
{
    const struct spk_description *description = model->description;
    for (int p = 0; p < description->parameter_count; p++)
        if (!strcmp(description->parameters[p].name, "current"))
            return description->parameters[p].value;
    return NAN;
}

static int find_synapse(const struct spk_description *description, const char *name)
{
    for (int k = 0; k < description->synapse_count; k++)
        if (!strcmp(description->synapses[k].name, name))
            return k;
    return -1;
}

bool spk_equations_chooses_synapse(const struct spk_model *model)
{
    const struct spk_description *description = model->description;
    return description->synapse_count == 1 ||
           (description->synapse_count == 2 && find_synapse(description, "excitatory") >= 0 &&
            find_synapse(description, "inhibitory") >= 0);
}

enum spk_status spk_equations_check(const struct spk_network *network, int s)
{
    return network->populations[s].model->description ? SPK_OK : SPK_FAILED;
}
