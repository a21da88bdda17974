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
    .options = SPK_WITH(OUTPUT) | SPK_WITH(SET) | SPK_WITH(GRID) | SPK_WITH(WALLTIME) |
               SPK_WITH(MAX_STEPS) | SPK_WITH(FRESH) | SPK_WITH(KERNEL) | SPK_WITH(QUIET),
    .required = SPK_WITH(OUTPUT),
    .takes_input = true,
    .stoppable = true,
    .run = run,
};
