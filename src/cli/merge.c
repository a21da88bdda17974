#include "cli/cli.h"

#include "run/merge.h"

static enum spk_status merge(const struct spk_arguments *arguments)
{
    struct spk_run_options options;
    if (arguments->words.count != 2)
        return spk_fail(SPK_BAD_INPUT,
                        "merge takes two directories, the leading run's and the trailing "
                        "run's, not %d. See 'spikechaos merge --help'.",
                        arguments->words.count);
    SPK_TRY(spk_argument_run_options(arguments, 0, &options));
    enum spk_status status = SPK_OK;
    if (spk_rank(MPI_COMM_WORLD) == 0)
        status = spk_merge(arguments->words.items[0], arguments->words.items[1], &options);
    spk_wait_asleep(MPI_COMM_WORLD);
    return spk_agree(MPI_COMM_WORLD, status);
}

const struct spk_command spk_merge_command = {
    .name = "merge",
    .usage = "LEADING TRAILING -o DIR [--fresh]",
    .summary = "join two halves of a spectrum",
    .output = "the directory for the full spectrum",
    .options = {&spk_option_output, &spk_option_fresh},
    .required = {&spk_option_output},
    .word = "the leading run's directory",
    .many_words = true,
    .run = merge,
};
