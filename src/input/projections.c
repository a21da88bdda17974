/* Who connects to whom: the shorthands, the two matrices and the overrides of their cells. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/text.h"
#include "input/parts.h"

static const double MOST_MULTIPLE = 0.9999;

static enum spk_status expand_shorthand(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_params *params = &input->params;
    if (isnan(params->indegree))
        return spk_key_missing(&input->settings, "network.indegree");
    for (int pair = 0; pair < network->count * network->count; pair++) {
        const struct spk_population *source = &network->populations[pair % network->count];
        int candidates = source->size - (pair / network->count == pair % network->count);
        if (params->indegree > candidates)
            return spk_fail(SPK_BAD_INPUT,
                            "%s: network.indegree: %g would need a probability above 1: a neuron "
                            "can get at most %d inputs from population %s",
                            spk_input_origin(input, "network.indegree"), params->indegree,
                            candidates, source->name);
        double each = params->indegree /
                      (params->rule == SPK_RULE_FIXED_INDEGREE ? source->size : candidates);
        network->probability[pair] =
            params->rule == SPK_RULE_MULTIPLE ? 1 - spk_exact_exp(-each) : each;
    }
    double unit = params->coupling / sqrt(params->indegree);
    if (params->model == SPK_MODEL_INHIBITORY) {
        network->weight[0] = -unit;
        return SPK_OK;
    }
    /* The inputs to each population have the variance of the inhibitory network's. */
    double excitation[2] = {params->eta * params->epsilon, params->epsilon};
    if (excitation[0] > 1)
        return spk_fail(SPK_BAD_INPUT, "%s: network.eta times network.epsilon must be at most 1",
                        spk_input_origin(input, "network.eta"));
    for (size_t target = 0; target < 2; target++) {
        network->weight[2 * target] = unit * excitation[target];
        network->weight[2 * target + 1] = -unit * sqrt(1 - excitation[target] * excitation[target]);
    }
    return SPK_OK;
}

static enum spk_status read_probabilities(struct spk_input *input, const char *path,
                                          uint64_t *digest)
{
    return spk_read_matrix(input, path, &spk_probability_range, input->setup.network.probability,
                           digest);
}

static enum spk_status read_weights(struct spk_input *input, const char *path, uint64_t *digest)
{
    return spk_read_matrix(input, path, &spk_weight_range, input->setup.network.weight, digest);
}

/* The cell of "TARGET.SOURCE", or -1 with a message. Names may hold dots themselves. */
static int find_cell(const struct spk_network *network, const char *names)
{
    char *copy = spk_format("%s", names);
    int cell = -1;
    spk_set_message("expected TARGET.SOURCE after the first dot");
    for (char *dot = strchr(copy, '.'); dot && cell < 0; dot = strchr(dot + 1, '.')) {
        *dot = '\0';
        int target = spk_find_population(network, copy);
        int source = spk_find_population(network, dot + 1);
        if (target >= 0 && source >= 0)
            cell = target * network->count + source;
        else
            spk_explain_no_population(network, target < 0 ? copy : dot + 1);
        *dot = '.';
    }
    free(copy);
    return cell;
}

static enum spk_status override_cells(struct spk_input *input, const char *matrix,
                                      const struct spk_range *range, double *cells)
{
    const struct spk_network *network = &input->setup.network;
    for (int i = 0; i < input->settings.count; i++) {
        const struct spk_setting *setting = &input->settings.items[i];
        const char *names = spk_key_cell(setting->key, matrix);
        if (!names || spk_settings_find(&input->settings, setting->key) != setting)
            continue;
        if (!cells)
            return spk_setting_fail(setting, "has no effect with network.edges; remove it");
        int cell = find_cell(network, names);
        if (cell < 0 || spk_parse_number(setting->value, range, false, &cells[cell]) != SPK_OK)
            return spk_setting_fail(setting, "%s", spk_message());
        char *key = spk_format("%s.%s.%s", matrix, network->populations[cell / network->count].name,
                               network->populations[cell % network->count].name);
        spk_record(input, key, spk_format("%s", spk_real_word(cells[cell]).text));
        free(key);
    }
    return SPK_OK;
}

static enum spk_status read_random_graph(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    size_t cells = (size_t)network->count * (size_t)network->count;
    network->probability = spk_alloc(cells, sizeof(double));
    network->weight = spk_alloc(cells, sizeof(double));
    if (input->params.model != SPK_MODEL_POPULATIONS)
        return expand_shorthand(input);
    if (!spk_settings_find(&input->settings, "network.probability") ||
        !spk_settings_find(&input->settings, "network.weight"))
        return spk_fail(SPK_BAD_INPUT,
                        "%s: give both network.probability and network.weight, or network.edges",
                        input->settings.path);
    SPK_TRY(spk_read_table(input, "network.probability", read_probabilities));
    return spk_read_table(input, "network.weight", read_weights);
}

/* Refuses the keys of a random graph where they cannot hold. */
static enum spk_status check_rule(const struct spk_input *input)
{
    const struct spk_network *network = &input->setup.network;
    const char *key = network->rule != SPK_RULE_PAIRWISE ? "network.rule" : "network.weight_sd";
    if (!spk_network_is_random(network) &&
        (network->rule != SPK_RULE_PAIRWISE || network->weight_sd > 0))
        return spk_setting_fail(spk_settings_find(&input->settings, key),
                                "has no effect with network.edges; remove it");
    for (int pair = 0; network->rule == SPK_RULE_MULTIPLE && pair < network->count * network->count;
         pair++)
        if (network->probability[pair] > MOST_MULTIPLE)
            return spk_setting_fail(spk_settings_find(&input->settings, key),
                                    "with 'multiple' a pair has -ln(1 - p) synapses, and the limit "
                                    "for p is %g; from %s to %s it is %g",
                                    MOST_MULTIPLE, network->populations[pair % network->count].name,
                                    network->populations[pair / network->count].name,
                                    network->probability[pair]);
    return SPK_OK;
}

enum spk_status spk_read_projections(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_setting *edges = spk_settings_find(&input->settings, "network.edges");
    if (edges && (spk_settings_find(&input->settings, "network.probability") ||
                  spk_settings_find(&input->settings, "network.weight")))
        return spk_setting_fail(edges, "takes the place of network.probability and "
                                       "network.weight; remove those, or this");
    network->seed = input->params.graph_seed;
    network->rule = input->params.rule;
    network->weight_sd = input->params.weight_sd;
    network->weight_distribution = input->params.weight_distribution;
    SPK_TRY(edges ? spk_read_table(input, "network.edges", spk_read_edges)
                  : read_random_graph(input));
    SPK_TRY(override_cells(input, "probability", &spk_probability_range, network->probability));
    SPK_TRY(override_cells(input, "weight", &spk_weight_range, network->weight));
    for (int pair = 0; network->weight && pair < network->count * network->count; pair++)
        network->weight[pair] *= input->params.weight_scale;
    for (size_t e = 0; e < network->edge_count; e++)
        network->edges[e].weight *= input->params.weight_scale;
    return check_rule(input);
}
