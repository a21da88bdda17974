/* network.delay_ms as a number, a matrix or a column of the edges, and its scatter. */
#include <ctype.h>
#include <stdlib.h>

#include "base/memory.h"
#include "input/model_files.h"
#include "input/parts.h"
#include "io/file.h"
#include "models/survey.h"

/* A run takes a window for each shortest delay, and looks at every spike in flight in each. */
static const double SHORTEST_MS = 1e-3, MOST_RATIO = 1e4;

static const char KEY[] = "network.delay_ms";

static enum spk_status read_matrix(struct spk_input *input, const char *path, uint64_t *digest)
{
    return spk_read_matrix(input, path, &spk_delay_range, input->setup.network.delay_ms, digest);
}

static bool names_a_file(const struct spk_input *input, const struct spk_setting *setting)
{
    char *path = spk_settings_path(&input->settings, setting);
    double number;
    bool is_file = spk_parse_number(setting->value, &spk_delay_range, false, &number) != SPK_OK &&
                   (spk_file_exists(path) || isalpha((unsigned char)*setting->value) ||
                    strchr(setting->value, '/'));
    free(path);
    return is_file;
}

static enum spk_status read_means(struct spk_input *input, const struct spk_setting *setting)
{
    struct spk_network *network = &input->setup.network;
    network->delay_ms = spk_alloc((size_t)network->count * (size_t)network->count, sizeof(double));
    if (setting && names_a_file(input, setting))
        return spk_read_table(input, KEY, read_matrix);
    double value = 0;
    if (setting && spk_parse_number(setting->value, &spk_delay_range, false, &value) != SPK_OK)
        return spk_setting_fail(setting, "%s", spk_message());
    for (int pair = 0; pair < network->count * network->count; pair++)
        network->delay_ms[pair] = value;
    spk_record(input, KEY, spk_format("%s", spk_real_word(value + 0.0).text));
    input->entries[input->entry_count - 1].is_table = false;
    return SPK_OK;
}

/* Those of the edges, or of the projections that exist. Runs of one value count once. */
static struct spk_delays list_delays(const struct spk_network *network)
{
    bool random = spk_network_is_random(network);
    size_t count = random ? (size_t)network->count * (size_t)network->count : network->edge_count,
           kept = 0;
    double *values = spk_resize(NULL, count + 1, sizeof *values);
    for (size_t i = 0; i < count; i++) {
        double ms = !random                       ? network->edges[i].delay_ms
                    : network->probability[i] > 0 ? network->delay_ms[i]
                                                  : 0;
        if (ms > 0 && (kept == 0 || ms != values[kept - 1]))
            values[kept++] = ms;
    }
    return spk_delays_among(values, kept);
}

static enum spk_status check_limits(const char *origin, const char *key, double shortest,
                                    double longest)
{
    if (shortest < SHORTEST_MS)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: %s: a delay of %g ms is below the limit of %g ms; 0 stands for none",
                        origin, key, shortest, SHORTEST_MS);
    if (longest > MOST_RATIO * shortest)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: %s: the longest delay, %g ms, is %.3g times the shortest, %g ms; the "
                        "limit is %g times",
                        origin, key, longest, longest / shortest, shortest, MOST_RATIO);
    return SPK_OK;
}

static void draw_for_edges(struct spk_network *network)
{
    struct spk_quantiles *normal = spk_quantiles_standard_normal();
    struct spk_delay_law law = {0};
    double mean = 0;
    for (struct spk_edge *edge = network->edges; edge < network->edges + network->edge_count;
         edge++) {
        if (edge->delay_ms == 0)
            continue;
        if (edge->delay_ms != mean)
            law = spk_delay_law_for(&network->delays, mean = edge->delay_ms);
        edge->delay_ms = network->delays.ms[spk_delay_of_pair(
            &law, normal, network->seed, (uint32_t)edge->source, (uint32_t)edge->target)];
    }
    free(normal);
}

/* Replaces the list of the means by that of the delays that can be drawn. */
static enum spk_status scatter(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_setting *setting = spk_settings_find(&input->settings, "network.delay_sd");
    double sd = input->params.delay_sd, step = input->params.delay_step_ms;
    if (input->edges_have_delays)
        return spk_setting_fail(setting, "has no effect where the edges have delays; remove it");
    if (network->delays.count == 1)
        return spk_setting_fail(setting, "has no effect without %s", KEY);
    double shortest = network->delays.ms[1],
           longest = network->delays.ms[network->delays.count - 1];
    if (shortest < step / 2)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: %s: a delay of %g ms rounds to 0 on the grid of drawn delays; make "
                        "network.delay_step_ms, now %g, smaller",
                        spk_input_origin(input, KEY), KEY, shortest, step);
    SPK_TRY(check_limits(setting->origin, setting->key, step,
                         step * spk_delays_most_steps(longest, sd, step)));
    free(network->delays.ms);
    network->delays = spk_delays_drawn(longest, sd, step);
    draw_for_edges(network);
    return SPK_OK;
}

static enum spk_status read_delays(struct spk_input *input, const char *key)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_setting *setting = spk_settings_find(&input->settings, KEY);
    if (input->edges_have_delays && setting)
        return spk_setting_fail(setting, "has no effect where the edges have delays; remove it");
    if (!input->edges_have_delays)
        SPK_TRY(read_means(input, setting));
    for (size_t e = 0; setting && e < network->edge_count; e++)
        network->edges[e].delay_ms = network->delay_ms[spk_pair_of(network, &network->edges[e])];
    network->delays = list_delays(network);
    if (input->params.delay_sd > 0)
        return scatter(input);
    if (network->delays.count > 1)
        return check_limits(spk_input_origin(input, key), key, network->delays.ms[1],
                            network->delays.ms[network->delays.count - 1]);
    free(network->delays.ms);
    free(network->delay_ms);
    network->delays = (struct spk_delays){0};
    network->delay_ms = NULL;
    return SPK_OK;
}

/* In a matrix of delays, a blank may be an oversight. */
static void notice_missing(struct spk_input *input)
{
    const struct spk_network *network = &input->setup.network;
    int count = network->count;
    for (int pair = 0; network->delay_ms && spk_network_is_random(network) && pair < count * count;
         pair++)
        if (network->delay_ms[pair] == 0 && network->probability[pair] > 0) {
            spk_notices_add(&input->notices, spk_format("%s: %s: the synapses from %s to %s have "
                                                        "no delay, since their cell is 0 or blank",
                                                        spk_input_origin(input, KEY), KEY,
                                                        network->populations[pair % count].name,
                                                        network->populations[pair / count].name));
            return;
        }
}

enum spk_status spk_read_delays(struct spk_input *input)
{
    SPK_TRY(read_delays(input, input->edges_have_delays ? "network.edges" : KEY));
    notice_missing(input);
    return spk_input_is_stepwise(input) ? SPK_OK : spk_check_kicks(input);
}

enum spk_status spk_check_kicks(const struct spk_input *input)
{
    const struct spk_network *network = &input->setup.network;
    int neuron = spk_network_find_kicked(network, true);
    if (neuron < 0)
        return SPK_OK;
    return spk_fail(SPK_BAD_INPUT,
                    "%s: neuron.model: population %s gets excitatory pulses with neither a delay "
                    "nor a synaptic current. One spike could then set off others at the same "
                    "instant, in no defined order. Give them a delay (network.delay_ms) or a "
                    "synaptic current (neuron.tau_syn_ms)",
                    spk_input_origin(input, "neuron.model"),
                    network->populations[spk_network_population_of(network, neuron)].name);
}
