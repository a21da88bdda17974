#include "cli/cli.h"

static enum spk_status run_input(const struct spk_input *input,
                                 const struct spk_arguments *arguments)
{
    struct spk_run_options options;
    SPK_TRY(spk_argument_run_options(arguments, spk_ranks(MPI_COMM_WORLD), &options));
    return spk_run(input, &options, MPI_COMM_WORLD);
}

static enum spk_status run(const struct spk_arguments *arguments)
{
    return spk_argument_use_input(arguments, SPK_NEED_RUN, run_input);
}

const struct spk_command spk_run_command = {
    .name = "run",
    .usage = "INPUT -o DIR [OPTION]...",
    .summary = "start, resume or extend a run",
    .output = "the run's directory",
    .options = {&spk_option_output, &spk_option_set, &spk_option_grid, &spk_option_walltime,
                &spk_option_max_steps, &spk_option_fresh, &spk_option_kernel, &spk_option_quiet},
    .required = {&spk_option_output},
    .word = "the input file",
    .stoppable = true,
    .run = run,
};
