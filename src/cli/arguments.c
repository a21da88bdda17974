/* Options: their table, their help, and their values. */
#include "cli/cli.h"

#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "io/file.h"
#include "run/stop.h"

/* getopt's codes for long options start above those of the letters. */
enum {
    FIRST_CODE = 256
};

static const struct {
    const char *name, *value, *help;
} OPTIONS[SPK_OPTION_COUNT] = {
    [SPK_OPTION_OUTPUT] = {"output", "PATH", NULL},
    [SPK_OPTION_SET] = {"set", "SECTION.KEY=VALUE", "override a key; an empty value removes it"},
    [SPK_OPTION_GRID] = {"grid", "PxQ", "P ranks share the neurons, Q the tangent vectors"},
    [SPK_OPTION_WALLTIME] = {"walltime", "TIME", "stop in time: 90s, 30m, 2h, or as for SLURM"},
    [SPK_OPTION_MAX_STEPS] = {"max-steps", "N", "stop after N batches or panels of work"},
    [SPK_OPTION_FRESH] = {"fresh", NULL, "delete our own files in DIR and start again"},
    [SPK_OPTION_RANKS] = {"ranks", "N", "the ranks that the job will have"},
    [SPK_OPTION_COUNTS] = {"ranks", "A,B,C", "the rank counts (1, 2, 4, ... up to all)"},
    [SPK_OPTION_MEMORY] = {"memory-gb", "GB", "the memory that a rank will have (2)"},
    [SPK_OPTION_JSON] = {"json", NULL, "print JSON"},
    [SPK_OPTION_VARY] = {"vary", "SECTION.KEY=A,B,C", "a key's values; several keys multiply"},
    [SPK_OPTION_REPEATS] = {"repeats", "N", "runs at each point (1)"},
    [SPK_OPTION_REPEAT_OVER] = {"repeat-over", "WHAT", "both (the default), graph or state"},
    [SPK_OPTION_LIST] = {"list", NULL, "print a line for each run, and do nothing else"},
    [SPK_OPTION_TASK] = {"task", "I", "do only run I, counted from 0"},
    [SPK_OPTION_COLLECT] = {"collect", NULL, "only write the tables, from the runs so far"},
    [SPK_OPTION_INPUTS] = {"inputs", "DIR", "where the shipped inputs are (beside the build)"},
    [SPK_OPTION_ONLY] = {"only", "NAME", "run only this benchmark; may be repeated"},
    [SPK_OPTION_QUICK] = {"quick", NULL, "small sizes, to try the benchmarks out"},
    [SPK_OPTION_KERNEL] = {"kernel", "NAME", "avx512, avx2 or portable (the fastest here)"},
    [SPK_OPTION_QUIET] = {"quiet", NULL, "show no progress"},
    [SPK_OPTION_HELP] = {"help", NULL, "show this"},
};

static bool takes(const struct spk_command *command, int option)
{
    return (command->options | SPK_WITH(HELP)) >> option & 1;
}

void spk_arguments_print_help(const struct spk_command *command)
{
    printf("spikechaos %s: %s\n\nUsage: spikechaos %s %s\n\n", command->name, command->summary,
           command->name, command->usage);
    for (int o = 0; o < SPK_OPTION_COUNT; o++) {
        if (!takes(command, o))
            continue;
        char *form = spk_format("%s--%s %s", o == SPK_OPTION_OUTPUT ? "-o, " : "", OPTIONS[o].name,
                                OPTIONS[o].value ? OPTIONS[o].value : "");
        printf("  %-27s%s\n", form, OPTIONS[o].help ? OPTIONS[o].help : command->output);
        free(form);
    }
}

#define usage_error(command, ...)                                                                  \
    (spk_set_message(__VA_ARGS__), spk_fail(SPK_BAD_INPUT, "%s. Usage: spikechaos %s %s",          \
                                            spk_message(), (command)->name, (command)->usage))

static enum spk_status take_word(struct spk_arguments *arguments, const struct spk_command *command,
                                 const char *word)
{
    if (arguments->input || !command->takes_input)
        return usage_error(command, "unexpected argument '%s'", word);
    arguments->input = word;
    return SPK_OK;
}

static enum spk_status take_option(struct spk_arguments *arguments,
                                   const struct spk_command *command, int code, const char *word)
{
    if (code == ':' || (optarg && !*optarg))
        return usage_error(command, "option '%s' needs a value", word);
    int option = code == 'o' ? SPK_OPTION_OUTPUT : code - FIRST_CODE;
    if (option < 0 || !takes(command, option))
        return usage_error(command, "unknown option '%s'", word);
    struct spk_values *values = &arguments->options[option];
    values->items = spk_resize(values->items, (size_t)values->count + 1, sizeof *values->items);
    values->items[values->count++] = optarg ? optarg : "";
    return SPK_OK;
}

enum spk_status spk_arguments_parse(struct spk_arguments *arguments,
                                    const struct spk_command *command, int argc, char **argv)
{
    struct option known[SPK_OPTION_COUNT + 1] = {{0}};
    for (int o = 0, count = 0; o < SPK_OPTION_COUNT; o++)
        if (takes(command, o))
            known[count++] =
                (struct option){OPTIONS[o].name, OPTIONS[o].value != NULL, NULL, FIRST_CODE + o};
    /* "-" hands over the other words in order, and ":" keeps getopt from printing. */
    optind = 0;
    for (int code, at = 1; (code = getopt_long(argc, argv, "-:o:", known, NULL)) != -1; at = optind)
        SPK_TRY(code == 1 ? take_word(arguments, command, optarg)
                          : take_option(arguments, command, code, argv[at]));
    for (; optind < argc; optind++)
        SPK_TRY(take_word(arguments, command, argv[optind]));
    if (command->takes_input && !arguments->input)
        return usage_error(command, "the input file is missing");
    for (int o = 0; o < SPK_OPTION_COUNT; o++)
        if ((command->required >> o & 1) && arguments->options[o].count == 0)
            return usage_error(command, "option %s%s is missing",
                               o == SPK_OPTION_OUTPUT ? "-" : "--",
                               o == SPK_OPTION_OUTPUT ? "o" : OPTIONS[o].name);
    return SPK_OK;
}

void spk_arguments_free(struct spk_arguments *arguments)
{
    for (int o = 0; o < SPK_OPTION_COUNT; o++)
        free(arguments->options[o].items);
}

const char *spk_argument(const struct spk_arguments *arguments, enum spk_option option)
{
    const struct spk_values *values = &arguments->options[option];
    return values->count ? values->items[values->count - 1] : NULL;
}

enum spk_status spk_argument_number(const struct spk_arguments *arguments, enum spk_option option,
                                    const struct spk_range *range, double *value)
{
    const char *text = spk_argument(arguments, option);
    if (text && spk_parse_number(text, range, false, value) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "--%s: %s", OPTIONS[option].name, spk_message());
    return SPK_OK;
}

struct spk_source spk_argument_source(const struct spk_arguments *arguments)
{
    const struct spk_values *sets = &arguments->options[SPK_OPTION_SET];
    return (struct spk_source){.path = arguments->input, .set = {sets->items, sets->count}};
}

enum spk_status spk_argument_use_input(const struct spk_arguments *arguments, enum spk_need need,
                                       spk_input_user *use)
{
    struct spk_source source = spk_argument_source(arguments);
    struct spk_input input;
    enum spk_status status = spk_input_load(&input, &source, need, MPI_COMM_WORLD);
    if (status == SPK_OK)
        status = use(&input, arguments);
    spk_input_free(&input);
    return status;
}

static enum spk_status check_output(const char *path, const struct spk_input *input)
{
    if (input && spk_input_was_read_from(input, path))
        return spk_fail(SPK_BAD_INPUT, "-o: %s is part of the input, and is not overwritten", path);
    return spk_file_check_writable(path);
}

enum spk_status spk_argument_check_output(const struct spk_arguments *arguments,
                                          const struct spk_input *input)
{
    const char *path = spk_argument(arguments, SPK_OPTION_OUTPUT);
    return spk_agree(MPI_COMM_WORLD,
                     path && spk_rank(MPI_COMM_WORLD) == 0 ? check_output(path, input) : SPK_OK);
}

static enum spk_status parse_grid(const char *text, int ranks, struct spk_shape *shape)
{
    char *end;
    long rows = strtol(text, &end, 10);
    long columns = *end == 'x' || *end == 'X' ? strtol(end + 1, &end, 10) : 0;
    if (*end || rows < 1 || columns < 1 || (double)rows * (double)columns > SPK_MOST_RANKS)
        return spk_fail(SPK_BAD_INPUT, "--grid: '%s' is not of the form PxQ, such as 2x4", text);
    if (ranks && rows * columns != ranks)
        return spk_fail(SPK_BAD_INPUT, "--grid: %s needs %ld ranks, but there %s %d", text,
                        rows * columns, ranks == 1 ? "is" : "are", ranks);
    *shape = (struct spk_shape){(int)rows, (int)columns};
    return SPK_OK;
}

enum spk_status spk_argument_run_options(const struct spk_arguments *arguments, int ranks,
                                         struct spk_run_options *options)
{
    *options = (struct spk_run_options){
        .directory = spk_argument(arguments, SPK_OPTION_OUTPUT),
        .max_steps = INFINITY,
        .fresh = spk_argument(arguments, SPK_OPTION_FRESH) != NULL,
        .quiet = spk_argument(arguments, SPK_OPTION_QUIET) != NULL,
    };
    const char *grid = spk_argument(arguments, SPK_OPTION_GRID);
    if (grid)
        SPK_TRY(parse_grid(grid, ranks, &options->shape));
    SPK_TRY(spk_argument_number(arguments, SPK_OPTION_MAX_STEPS,
                                &(struct spk_range){1, 1e15, true, NULL}, &options->max_steps));
    const char *limit = spk_argument(arguments, SPK_OPTION_WALLTIME);
    double walltime = INFINITY;
    if (limit && spk_parse_time(limit, &walltime) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "--walltime: %s", spk_message());
    options->deadline = spk_stop_deadline(arguments->start, walltime, MPI_COMM_WORLD);
    /* The nodes of one job may have different processors. */
    return spk_agree(MPI_COMM_WORLD, spk_kernels_choose(spk_argument(arguments, SPK_OPTION_KERNEL),
                                                        &options->kernels));
}
