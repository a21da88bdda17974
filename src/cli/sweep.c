#include "cli/cli.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "io/file.h"
#include "run/directory.h"
#include "sweep/sweep.h"

static enum spk_status define(struct spk_sweep *sweep, const struct spk_arguments *arguments)
{
    const char *over = spk_argument(arguments, SPK_OPTION_REPEAT_OVER);
    bool both = !over || !strcmp(over, "both");
    sweep->over_graphs = both || !strcmp(over, "graph");
    sweep->over_states = both || !strcmp(over, "state");
    if (!sweep->over_graphs && !sweep->over_states)
        return spk_fail(SPK_BAD_INPUT, "--repeat-over: '%s' is not one of: both, graph, state",
                        over);
    if (!!spk_argument(arguments, SPK_OPTION_LIST) + !!spk_argument(arguments, SPK_OPTION_TASK) +
            !!spk_argument(arguments, SPK_OPTION_COLLECT) >
        1)
        return spk_fail(SPK_BAD_INPUT, "give only one of --list, --task and --collect");
    double repeats = 1;
    SPK_TRY(spk_argument_number(arguments, SPK_OPTION_REPEATS,
                                &(struct spk_range){1, SPK_MOST_RUNS, true, NULL}, &repeats));
    sweep->repeats = (int)repeats;
    const struct spk_values *varied = &arguments->options[SPK_OPTION_VARY];
    SPK_TRY(spk_sweep_define(sweep, (struct spk_strings){varied->items, varied->count}));
    return spk_sweep_check(sweep, MPI_COMM_WORLD);
}

static enum spk_status list(const struct spk_sweep *sweep)
{
    for (int run = 0; spk_rank(MPI_COMM_WORLD) == 0 && run < spk_sweep_runs(sweep); run++) {
        char *name = spk_sweep_run_name(sweep, run);
        printf("%d %s\n", run, name);
        free(name);
    }
    return SPK_OK;
}

static enum spk_status write_tables(const struct spk_sweep *sweep, bool stopped)
{
    struct spk_sweep_tally tally;
    if (!spk_file_exists(sweep->directory))
        return spk_fail(SPK_BAD_INPUT, "there is no sweep in %s", sweep->directory);
    SPK_TRY(spk_sweep_collect(sweep, &tally));
    int runs = spk_sweep_runs(sweep);
    printf("%d of %d runs finished, %d failed, %d left. The tables are %s/table.csv and runs.csv\n",
           tally.finished, runs, tally.failed, runs - tally.finished - tally.failed,
           sweep->directory);
    if (stopped)
        return SPK_STOPPED;
    return tally.failed ? spk_fail(SPK_FAILED, "%d of %d runs failed; %s/runs.csv says why",
                                   tally.failed, runs, sweep->directory)
                        : SPK_OK;
}

static enum spk_status collect(const struct spk_sweep *sweep, bool stopped)
{
    return spk_agree(MPI_COMM_WORLD,
                     spk_rank(MPI_COMM_WORLD) == 0 ? write_tables(sweep, stopped) : SPK_OK);
}

static enum spk_status do_all(const struct spk_sweep *sweep, const struct spk_run_options *options)
{
    /* It serves here for its lock. */
    struct spk_directory directory;
    enum spk_status status = spk_directory_open(&directory, sweep->directory, MPI_COMM_WORLD);
    if (status == SPK_OK)
        status = spk_sweep_do_all(sweep, options, MPI_COMM_WORLD);
    if (status == SPK_OK || status == SPK_STOPPED) {
        char *stop_file = spk_format("%s/stop", sweep->directory);
        if (spk_rank(MPI_COMM_WORLD) == 0)
            unlink(stop_file);
        free(stop_file);
        status = collect(sweep, status == SPK_STOPPED);
    }
    spk_directory_close(&directory);
    return status;
}

static enum spk_status act(const struct spk_sweep *sweep, const struct spk_arguments *arguments)
{
    if (spk_argument(arguments, SPK_OPTION_LIST))
        return list(sweep);
    if (spk_argument(arguments, SPK_OPTION_COLLECT))
        return collect(sweep, false);
    double task = -1;
    struct spk_run_options options;
    SPK_TRY(spk_argument_number(arguments, SPK_OPTION_TASK,
                                &(struct spk_range){0, spk_sweep_runs(sweep) - 1, true, NULL},
                                &task));
    SPK_TRY(
        spk_argument_run_options(arguments, task < 0 ? 0 : spk_ranks(MPI_COMM_WORLD), &options));
    if (options.fresh)
        SPK_TRY(spk_directory_allow_fresh(MPI_COMM_WORLD));
    return task < 0 ? do_all(sweep, &options)
                    : spk_sweep_do_run(sweep, (int)task, &options, MPI_COMM_WORLD);
}

static enum spk_status run_sweep(const struct spk_arguments *arguments)
{
    struct spk_sweep sweep = {
        .directory = spk_argument(arguments, SPK_OPTION_OUTPUT),
        .source = spk_argument_source(arguments),
    };
    enum spk_status status = define(&sweep, arguments);
    if (status == SPK_OK)
        status = act(&sweep, arguments);
    spk_sweep_free(&sweep);
    return status;
}

const struct spk_command spk_sweep_command = {
    .name = "sweep",
    .usage = "INPUT -o DIR [--vary SECTION.KEY=A,B,C]... [OPTION]...",
    .summary = "many runs, into one table of means and standard errors",
    .output = "the sweep's directory",
    .options = SPK_WITH(OUTPUT) | SPK_WITH(SET) | SPK_WITH(GRID) | SPK_WITH(WALLTIME) |
               SPK_WITH(MAX_STEPS) | SPK_WITH(FRESH) | SPK_WITH(VARY) | SPK_WITH(REPEATS) |
               SPK_WITH(REPEAT_OVER) | SPK_WITH(LIST) | SPK_WITH(TASK) | SPK_WITH(COLLECT) |
               SPK_WITH(KERNEL) | SPK_WITH(QUIET),
    .required = SPK_WITH(OUTPUT),
    .takes_input = true,
    .stoppable = true,
    .run = run_sweep,
};
