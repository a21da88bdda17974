#include "equations/description.h"

#include <stdlib.h>
#include <string.h>

static void free_statements(const struct spk_statements *statements)
{
    free(statements->name);
    free(statements->items);
}

void spk_description_free(const struct spk_description *description)
{
    free(description->text);
    spk_expressions_free(&description->graph);
    for (int v = 0; v < description->variable_count; v++)
        free(description->variables[v].name);
    for (int p = 0; p < description->parameter_count; p++)
        free(description->parameters[p].name);
    for (int e = 0; e < description->subexpression_count; e++)
        free(description->subexpressions[e].name);
    free(description->subexpressions);
    for (int c = 0; c < description->carried_count; c++)
        free(description->carried[c]);
    free_statements(&description->reset);
    for (int k = 0; k < description->synapse_count; k++)
        free_statements(&description->synapses[k]);
}

spk_node spk_description_find(const struct spk_description *description, const char *name)
{
    for (int v = 0; v < description->variable_count; v++)
        if (!strcmp(description->variables[v].name, name))
            return description->variables[v].leaf;
    for (int e = 0; e < description->subexpression_count; e++)
        if (!strcmp(description->subexpressions[e].name, name))
            return description->subexpressions[e].value;
    return -1;
}
