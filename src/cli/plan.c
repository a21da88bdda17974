#include "cli/cli.h"

#include <stdio.h>
#include <stdlib.h>

#include "plan/plan.h"

static const struct spk_option RANKS = {"ranks", "A,B,C",
                                        "one or more numbers of ranks for the job"},
                               NODE = {"ranks-per-node", "N",
                                       "the most that a node will have (64)"},
                               MEMORY = {"memory-gb", "GB", "the memory that a rank will have (2)"},
                               JSON = {"json", NULL, "print JSON"};

static enum spk_status print_plan(const struct spk_input *input,
                                  const struct spk_plan_request *request,
                                  const struct spk_kernels *kernels, bool json)
{
    struct spk_plan plan;
    enum spk_status status = spk_plan_make(&plan, input, request, kernels);
    if (status == SPK_OK && plan.measured.uncalibrated)
        spk_warn("the currents were not found in the time that a plan has, so this forecast is "
                 "rough. For a better one, plan the input that 'spikechaos calibrate' writes.");
    if (status == SPK_OK) {
        char *text = json ? spk_plan_json(&plan) : spk_plan_prose(&plan);
        fputs(text, stdout);
        free(text);
    }
    spk_plan_free(&plan);
    return status;
}

static enum spk_status read_ranks(const struct spk_arguments *arguments,
                                  struct spk_plan_request *request)
{
    struct spk_numbers given;
    enum spk_status status = spk_argument_numbers(
        arguments, &RANKS, NULL, &(struct spk_range){1, SPK_MOST_RANKS, true, NULL}, &given);
    if (status == SPK_OK && given.count > SPK_MOST_FORECASTS)
        status = spk_fail(SPK_BAD_INPUT, "--ranks: the limit is %d counts", SPK_MOST_FORECASTS);
    if (status == SPK_OK && given.count > 1 && spk_argument(arguments, &spk_option_grid))
        status = spk_fail(SPK_BAD_INPUT, "--grid: a grid goes with one number of --ranks");
    for (; status == SPK_OK && request->count < given.count; request->count++)
        request->ranks[request->count] = (int)given.values[request->count];
    free(given.values);
    return status;
}

static enum spk_status plan_input(const struct spk_input *input,
                                  const struct spk_arguments *arguments)
{
    struct spk_plan_request request = {.ranks_per_node = 64};
    double gigabytes = 2;
    struct spk_run_options options;
    SPK_TRY(read_ranks(arguments, &request));
    SPK_TRY(spk_argument_count(arguments, &NODE, 1, SPK_MOST_RANKS, &request.ranks_per_node));
    SPK_TRY(spk_argument_number(arguments, &MEMORY, &(struct spk_range){0.01, 1e6, false, NULL},
                                &gigabytes));
    SPK_TRY(spk_argument_run_options(arguments, request.ranks[0], &options));
    request.shape = options.shape;
    request.memory_per_rank = 1e9 * gigabytes;
    enum spk_status status = SPK_OK;
    if (spk_rank(MPI_COMM_WORLD) == 0)
        status = print_plan(input, &request, options.kernels, spk_argument(arguments, &JSON));
    spk_wait_asleep(MPI_COMM_WORLD);
    return spk_agree(MPI_COMM_WORLD, status);
}

static enum spk_status plan(const struct spk_arguments *arguments)
{
    return spk_argument_use_input(arguments, SPK_NEED_RUN, plan_input);
}

const struct spk_command spk_plan_command = {
    .name = "plan",
    .usage = "INPUT --ranks A,B,C [OPTION]...",
    .summary = "forecast a run's memory, disk and time",
    .options = {&spk_option_set, &spk_option_grid, &RANKS, &NODE, &MEMORY, &JSON,
                &spk_option_kernel},
    .required = {&RANKS},
    .word = "the input file",
    .run = plan,
};
