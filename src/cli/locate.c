#include "cli/cli.h"

#include <stdlib.h>
#include <strings.h>

#include "studies/locate.h"

static const struct spk_option KEY = {"key", "SECTION.KEY",
                                      "for crit: the number to search over (neuron.rapidness)"},
                               FROM = {"from", "A",
                                       "its lowest value to try (for the rapidness 1)"},
                               TO = {"to", "B", "the highest (1000)"},
                               POINTS = {"points", "N", "its values in each of the two sweeps (9)"},
                               REPEATS = {"repeats", "N", "graphs and states at each (8)"},
                               SCALES = {"scales", "LIST",
                                         "of the network's size, for the localisation (1,4,16)"},
                               VARY = {"vary", "SECTION.KEY=A,B,C",
                                       "search at each of a key's values"};

static bool is_number(const struct spk_key *key)
{
    return !key || key->range.low < key->range.high || key->kind == SPK_KEY_TABLE;
}

/* The input itself tells whether the key applies, and what its range is. */
static enum spk_status read_key(const struct spk_arguments *arguments, struct spk_search *search)
{
    const struct spk_range any = {-1e100, 1e100, false, NULL};
    if (search->landmark != SPK_CRIT)
        return spk_fail(SPK_BAD_INPUT, "--key is for locate crit");
    if (spk_key_check_name(search->key) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "--key: %s: %s", search->key, spk_message());
    const struct spk_key *key = spk_key_named(search->key);
    if (!is_number(key) || spk_key_cell(search->key, "lyapunov"))
        return spk_fail(SPK_BAD_INPUT, "--key: %s is not a number that describes the network",
                        search->key);
    if (!spk_argument(arguments, &FROM) || !spk_argument(arguments, &TO))
        return spk_fail(SPK_BAD_INPUT, "--key needs --from and --to");
    SPK_TRY(spk_argument_number(arguments, &FROM, &any, &search->from));
    SPK_TRY(spk_argument_number(arguments, &TO, &any, &search->to));
    double low = fmin(search->from, search->to);
    search->to = fmax(search->from, search->to);
    search->from = low;
    if (!(search->to - low > 1e-9 * fabs(low)))
        return spk_fail(SPK_BAD_INPUT, "--from and --to must differ");
    return SPK_OK;
}

static enum spk_status read_bracket(const struct spk_arguments *arguments,
                                    struct spk_search *search)
{
    const struct spk_range *rapidness = &spk_key_named("neuron.rapidness")->range;
    const char *key = spk_argument(arguments, &KEY);
    search->key = key && strcasecmp(key, "neuron.rapidness") != 0 ? key : NULL;
    if (search->key)
        return read_key(arguments, search);
    SPK_TRY(spk_argument_number(arguments, &FROM, rapidness, &search->from));
    SPK_TRY(spk_argument_number(arguments, &TO, rapidness, &search->to));
    if (search->to < 1.1 * search->from)
        return spk_fail(SPK_BAD_INPUT, "--to must be at least 1.1 times --from");
    return SPK_OK;
}

static enum spk_status read_search(const struct spk_arguments *arguments, struct spk_search *search)
{
    static const char *const landmarks[] = {"peak", "crit", "localisation", NULL};
    if (spk_parse_choice(arguments->words.items[0], landmarks, &search->landmark) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "locate: %s", spk_message());
    if (arguments->words.count != 2)
        return spk_fail(SPK_BAD_INPUT, "locate %s takes one input file",
                        landmarks[search->landmark]);
    SPK_TRY(read_bracket(arguments, search));
    SPK_TRY(spk_argument_count(arguments, &POINTS, 4, 200, &search->points));
    bool sized = search->landmark == SPK_LOCALISATION;
    if (!sized && spk_argument(arguments, &SCALES))
        return spk_fail(SPK_BAD_INPUT, "--scales is for locate localisation");
    SPK_TRY(spk_argument_numbers(arguments, &SCALES, sized ? "1,4,16" : NULL,
                                 &spk_key_named("network.scale")->range, &search->scales));
    if (search->scales.count == 1)
        return spk_fail(SPK_BAD_INPUT, "--scales needs at least two sizes");
    return spk_argument_run_options(arguments, 0, &search->options);
}

static bool has_rapidness(const struct spk_network *network)
{
    for (int s = 0; s < network->count; s++)
        if (spk_model_place(network->populations[s].model, "rapidness") >= 0)
            return true;
    return false;
}

/* Any other fault of the input is for the sweeps to report, since they complete it. */
static enum spk_status require_rapidness(const struct spk_sweep *cases, int point)
{
    struct spk_input input;
    enum spk_status status = SPK_OK;
    if (spk_sweep_load(cases, point * cases->repeats, &input, MPI_COMM_WORLD) == SPK_OK &&
        !has_rapidness(&input.setup.network))
        status = spk_fail(SPK_BAD_INPUT,
                          "%s: neuron.model: locate searches for a rapidness, and %s neurons "
                          "have none. 'locate crit --key' searches over any key that they have.",
                          spk_input_origin(&input, "neuron.model"),
                          input.setup.network.populations->model == &spk_leaky ? "leaky" : "these");
    spk_input_free(&input);
    return status;
}

static enum spk_status read_cases(const struct spk_arguments *arguments,
                                  const struct spk_search *search, struct spk_sweep *cases)
{
    const char *key = search->key ? search->key : "neuron.rapidness";
    cases->source.path = arguments->words.items[1];
    SPK_TRY(spk_argument_count(arguments, &REPEATS, 2, 1000, &cases->repeats));
    SPK_TRY(spk_sweep_define(cases, spk_argument_values(arguments, &VARY)));
    for (int a = 0; a < cases->axis_count; a++)
        if (!strcasecmp(cases->axes[a].key, key))
            return spk_fail(SPK_BAD_INPUT, "--vary: %s is what locate searches for", key);
    for (int point = 0; point < cases->points && !search->key; point++)
        SPK_TRY(require_rapidness(cases, point));
    return SPK_OK;
}

static enum spk_status search_and_write(const struct spk_search *search,
                                        const struct spk_sweep *cases)
{
    struct spk_directory directory;
    /* The sweep makes and locks their directory. */
    struct spk_findings findings = {.name = "locate", .directory = cases->directory};
    struct spk_warnings warnings = {0};
    enum spk_status status = spk_sweep_open(cases, &search->options, &directory, MPI_COMM_WORLD);
    if (status == SPK_OK)
        status = spk_locate(search, cases, &findings, &warnings, MPI_COMM_WORLD);
    if (status == SPK_OK)
        status = spk_findings_write(&findings, MPI_COMM_WORLD);
    if (status == SPK_STOPPED && spk_rank(MPI_COMM_WORLD) == 0)
        puts("UNFINISHED: the same command goes on.");
    spk_findings_free(&findings);
    spk_warnings_free(&warnings);
    spk_sweep_close(&directory, status);
    return status;
}

static enum spk_status run(const struct spk_arguments *arguments)
{
    struct spk_search search = {.from = 1, .to = 1000, .points = 9};
    struct spk_sweep cases = {
        .directory = spk_argument(arguments, &spk_option_output),
        .source = spk_argument_source(arguments),
        .repeats = 8,
        .over_graphs = true,
        .over_states = true,
    };
    enum spk_status status = read_search(arguments, &search);
    if (status == SPK_OK)
        status = read_cases(arguments, &search, &cases);
    if (status == SPK_OK)
        status = search_and_write(&search, &cases);
    spk_sweep_free(&cases);
    free(search.scales.values);
    return status;
}

const struct spk_command spk_locate_command = {
    .name = "locate",
    .usage = "peak|crit|localisation INPUT -o DIR [OPTION]...",
    .summary = "where chaos peaks, ends or localises, over the rapidness or another key",
    .word = "what to locate",
    .many_words = true,
    .output = "the directory for the runs and the results",
    .options = {&spk_option_output, &spk_option_set, &KEY, &FROM, &TO, &POINTS, &REPEATS, &SCALES,
                &VARY, &spk_option_grid, &spk_option_walltime, &spk_option_fresh,
                &spk_option_kernel, &spk_option_quiet},
    .required = {&spk_option_output},
    .stoppable = true,
    .run = run,
};
