#include "cli/cli.h"

#include <stdio.h>
#include <stdlib.h>

#include "job/plan.h"

static const struct spk_option RANKS = {"ranks", "N", "the ranks that the job will have"},
                               MEMORY = {"memory-gb", "GB", "the memory that a rank will have (2)"},
                               JSON = {"json", NULL, "print JSON"};

static enum spk_status print_plan(const struct spk_input *input,
                                  const struct spk_run_options *options, int ranks, double memory,
                                  bool json)
{
    struct spk_plan plan;
    enum spk_status status =
        spk_plan_make(&plan, input, options->shape, ranks, memory, options->kernels);
    if (status == SPK_OK) {
        char *text = json ? spk_plan_json(&plan) : spk_plan_prose(&plan);
        fputs(text, stdout);
        free(text);
    }
    spk_plan_free(&plan);
    return status;
}

static enum spk_status plan_input(const struct spk_input *input,
                                  const struct spk_arguments *arguments)
{
    double ranks = 0, gigabytes = 2;
    struct spk_run_options options;
    SPK_TRY(spk_argument_number(arguments, &RANKS,
                                &(struct spk_range){1, SPK_MOST_RANKS, true, NULL}, &ranks));
    SPK_TRY(spk_argument_number(arguments, &MEMORY, &(struct spk_range){0.01, 1e6, false, NULL},
                                &gigabytes));
    SPK_TRY(spk_argument_run_options(arguments, (int)ranks, &options));
    enum spk_status status = SPK_OK;
    if (spk_rank(MPI_COMM_WORLD) == 0)
        status = print_plan(input, &options, (int)ranks, 1e9 * gigabytes,
                            spk_argument(arguments, &JSON));
    spk_wait_asleep(MPI_COMM_WORLD);
    return spk_agree(MPI_COMM_WORLD, status);
}

static enum spk_status plan(const struct spk_arguments *arguments)
{
    return spk_argument_use_input(arguments, SPK_NEED_RUN, plan_input);
}

const struct spk_command spk_plan_command = {
    .name = "plan",
    .usage = "INPUT --ranks N [OPTION]...",
    .summary = "forecast a run's memory, disk and time",
    .options = {&spk_option_set, &spk_option_grid, &RANKS, &MEMORY, &JSON, &spk_option_kernel},
    .required = {&RANKS},
    .word = "the input file",
    .run = plan,
};
