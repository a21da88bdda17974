/* libFuzzer's entry to the reader of model files. A refusal must name the file, and whatever is
 * accepted must keep the promises of equations/description.h. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "equations/description.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum {
    PARAMETERS = 1U << SPK_NODE_PARAMETER,
    STATE = PARAMETERS | 1U << SPK_NODE_VARIABLE | 1U << SPK_NODE_TIME,
    NOISE = 1U << SPK_NODE_NOISE,
    RANDOM = 1U << SPK_NODE_UNIFORM | 1U << SPK_NODE_NORMAL,
    OF_A_SPIKE = 1U << SPK_NODE_WEIGHT | 1U << SPK_NODE_CARRIED,
};

static void require(bool promise)
{
    if (!promise) {
        fprintf(stderr, "%s\n", spk_message());
        abort();
    }
}

static void check_leaves(const struct spk_description *model, spk_node node, unsigned leaves)
{
    require(node >= 0 && node < model->graph.count && !(model->graph.nodes[node].leaves & ~leaves));
}

static void check_statements(const struct spk_description *model,
                             const struct spk_statements *statements, unsigned leaves)
{
    for (const struct spk_statement *at = statements->items;
         at && at < statements->items + statements->count; at++) {
        require(at->variable >= 0 && at->variable < model->variable_count);
        check_leaves(model, at->value, leaves);
        require(statements->carried || !spk_node_has(&model->graph, at->value, SPK_NODE_CARRIED));
    }
    require(statements->carried >> model->carried_count == 0);
}

/* Noise is only added if the derivatives by it hold no variable and no noise. */
static void check_noise(struct spk_description *model, spk_node rate)
{
    for (int n = 0; n < model->noise_count; n++) {
        spk_node factor = rate;
        spk_nodes_differentiate(&model->graph, spk_node_leaf(&model->graph, SPK_NODE_NOISE, n),
                                &factor, 1);
        check_leaves(model, factor, PARAMETERS | 1U << SPK_NODE_TIME);
    }
}

static void check(struct spk_description *model)
{
    require(model->variable_count > 0 && model->graph.count <= SPK_MOST_MODEL_NODES);
    for (spk_node n = 0; n < model->graph.count; n++)
        require(isfinite(model->graph.nodes[n].number));
    for (int v = 0; v < model->variable_count; v++) {
        const struct spk_described_variable *variable = &model->variables[v];
        check_leaves(model, variable->rate, STATE | NOISE);
        check_leaves(model, variable->start, PARAMETERS | RANDOM);
        check_leaves(model, variable->scale, PARAMETERS);
        require(spk_description_find(model, variable->name) == variable->leaf);
        check_noise(model, variable->rate);
    }
    for (int e = 0; e < model->subexpression_count; e++)
        check_leaves(model, model->subexpressions[e].value, STATE | NOISE);
    if (model->threshold >= 0)
        check_leaves(model, model->threshold, STATE);
    check_leaves(model, model->refractory, PARAMETERS);
    check_statements(model, &model->reset, STATE);
    for (int k = 0; k < model->synapse_count; k++)
        check_statements(model, &model->synapses[k], STATE | OF_A_SPIKE);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = spk_format("%.*s", (int)size, (const char *)data);
    struct spk_description model;
    enum spk_status status = spk_description_parse(&model, text, "file");
    if (status == SPK_OK)
        check(&model);
    else
        require(status == SPK_BAD_INPUT && !strncmp(spk_message(), "file:", 5));
    spk_description_free(&model);
    free(text);
    return 0;
}
