/* The options that several commands share, and what they ask for. */
#include "cli/cli.h"

#include <math.h>
#include <stdlib.h>

#include "io/file.h"
#include "run/stop.h"

const struct spk_option
    spk_option_output = {"output", "PATH", NULL},
    spk_option_set = {"set", "SECTION.KEY=VALUE", "override a key; an empty value removes it"},
    spk_option_grid = {"grid", "PxQ", "P ranks share the neurons, Q the tangent vectors"},
    spk_option_walltime = {"walltime", "TIME", "stop in time: 90s, 30m, 2h, or as for SLURM"},
    spk_option_max_steps = {"max-steps", "N", "stop after N batches or panels of work"},
    spk_option_fresh = {"fresh", NULL, "replace our own files in DIR and start again"},
    spk_option_seed = {"seed", "N", "of the random numbers (1)"},
    spk_option_kernel = {"kernel", "NAME", "avx512, avx2 or portable (the fastest here)"},
    spk_option_quiet = {"quiet", NULL, "show no progress"};

enum spk_status spk_argument_seed(const struct spk_arguments *arguments, uint64_t *seed)
{
    const char *text = spk_argument(arguments, &spk_option_seed);
    if (spk_parse_seed(text ? text : "1", seed) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "--seed: %s", spk_message());
    return SPK_OK;
}

struct spk_source spk_argument_source(const struct spk_arguments *arguments)
{
    return (struct spk_source){.path = arguments->words.items[0],
                               .set = spk_argument_values(arguments, &spk_option_set)};
}

enum spk_status spk_argument_use_input(const struct spk_arguments *arguments, enum spk_need need,
                                       spk_input_user *use)
{
    struct spk_source source = spk_argument_source(arguments);
    struct spk_input input;
    enum spk_status status = spk_input_load(&input, &source, need, MPI_COMM_WORLD);
    if (status == SPK_OK && spk_rank(MPI_COMM_WORLD) == 0)
        spk_notices_print(&input.notices);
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
    const char *path = spk_argument(arguments, &spk_option_output);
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
        .directory = spk_argument(arguments, &spk_option_output),
        .max_steps = INFINITY,
        .fresh = spk_argument(arguments, &spk_option_fresh) != NULL,
        .quiet = spk_argument(arguments, &spk_option_quiet) != NULL,
    };
    const char *grid = spk_argument(arguments, &spk_option_grid);
    if (grid)
        SPK_TRY(parse_grid(grid, ranks, &options->shape));
    SPK_TRY(spk_argument_number(arguments, &spk_option_max_steps,
                                &(struct spk_range){1, 1e15, true, NULL}, &options->max_steps));
    const char *limit = spk_argument(arguments, &spk_option_walltime);
    double walltime = INFINITY;
    if (limit && spk_parse_time(limit, &walltime) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "--walltime: %s", spk_message());
    options->deadline = spk_stop_deadline(arguments->start, walltime, MPI_COMM_WORLD);
    /* The nodes of one job may have different processors. */
    return spk_agree(MPI_COMM_WORLD, spk_kernels_choose(spk_argument(arguments, &spk_option_kernel),
                                                        &options->kernels));
}
