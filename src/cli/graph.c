#include "cli/cli.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "input/parts.h"
#include "io/csv.h"
#include "io/file.h"
#include "network/graph.h"

static void write_name(FILE *stream, const struct spk_network *network, int neuron,
                       struct spk_text *spare)
{
    if (!network->names) {
        fprintf(stream, "%d,", spk_neuron_id(network, neuron));
        return;
    }
    const char *name = spk_neuron_name(network, neuron, NULL);
    spare->length = 0;
    /* A row that starts with "#" would be read back as a comment. */
    spk_text_add(spare, "%s", *name == '#' && !strpbrk(name, ",;\"") ? "'" : "");
    spk_csv_text(spare, name);
    fprintf(stream, "%s,", spare->data);
}

static bool names_synapses(const struct spk_network *network)
{
    bool named = network->synapse;
    for (size_t e = 0; e < network->edge_count && !named; e++)
        named = network->edges[e].synapse > 0;
    return named;
}

/* Of a source's i-th target. */
static const char *synapse_of(const struct spk_network *network, int source,
                              const struct spk_targets *targets, ptrdiff_t i)
{
    int to = spk_network_population_of(network, targets->rows[i]);
    return spk_synapse_name(
        network, to,
        targets->synapses ? targets->synapses[i]
        : network->synapse
            ? network->synapse[to * network->count + spk_network_population_of(network, source)]
            : 0);
}

static long long write_edges(FILE *stream, struct spk_graph *graph,
                             const struct spk_network *network)
{
    long long edges = 0;
    struct spk_text spare = {0};
    bool named = names_synapses(network);
    fprintf(stream, "source,target,weight%s%s\n", network->delays.count ? ",delay_ms" : "",
            named ? ",synapse" : "");
    for (int source = 0; source < network->neurons && !ferror(stream); source++) {
        struct spk_targets targets = spk_graph_synapses(graph, source);
        for (const struct spk_fan *fan = targets.fans; fan < targets.fans + targets.fan_count;
             fan++) {
            struct spk_word weight = spk_real_word(fan->weight);
            for (int e = 0; e < fan->count; e++) {
                write_name(stream, network, source, &spare);
                write_name(stream, network, fan->rows[e], &spare);
                fputs(fan->weights ? spk_real_word(fan->weights[e]).text : weight.text, stream);
                if (targets.delays)
                    fprintf(stream, ",%s",
                            spk_real_word(
                                network->delays.ms[targets.delays[fan->rows - targets.rows + e]])
                                .text);
                if (named)
                    fprintf(stream, ",%s",
                            synapse_of(network, source, &targets, fan->rows - targets.rows + e));
                fputc('\n', stream);
            }
        }
        edges += targets.count;
    }
    free(spare.data);
    return edges;
}

static enum spk_status write_graph(const struct spk_network *network,
                                   const struct spk_run_options *options, const char *path)
{
    struct spk_draft draft;
    SPK_TRY(spk_draft_open(&draft, path));
    struct spk_share everything;
    spk_share_create(&everything, network, 0, 1);
    struct spk_graph *graph = spk_graph_create(&everything, options->kernels);
    long long edges = write_edges(draft.stream, graph, network);
    spk_graph_free(graph);
    spk_share_free(&everything);
    SPK_TRY(spk_draft_publish(&draft));
    if (!options->quiet)
        fprintf(stderr, "%lld edges between %d neurons are in %s\n", edges, network->neurons, path);
    return SPK_OK;
}

static enum spk_status export_input(const struct spk_input *input,
                                    const struct spk_arguments *arguments)
{
    struct spk_run_options options;
    SPK_TRY(spk_argument_run_options(arguments, 0, &options));
    SPK_TRY(spk_argument_check_output(arguments, input));
    enum spk_status status = SPK_OK;
    if (spk_rank(MPI_COMM_WORLD) == 0)
        status = write_graph(&input->setup.network, &options,
                             spk_argument(arguments, &spk_option_output));
    return spk_agree(MPI_COMM_WORLD, status);
}

static enum spk_status export_graph(const struct spk_arguments *arguments)
{
    return spk_argument_use_input(arguments, SPK_NEED_GRAPH, export_input);
}

const struct spk_command spk_graph_command = {
    .name = "graph",
    .usage = "INPUT -o FILE.csv [OPTION]...",
    .summary = "write the graph that a run would use, as an edge table",
    .output = "the table; its weights include network.weight_scale",
    .options = {&spk_option_output, &spk_option_set, &spk_option_kernel, &spk_option_quiet},
    .required = {&spk_option_output},
    .word = "the input file",
    .run = export_graph,
};
