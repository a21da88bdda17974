#include "cli/cli.h"

#include <stdlib.h>

#include "io/file.h"
#include "studies/sweep.h"

static const struct spk_option
    VARY = {"vary", "SECTION.KEY=A,B,C", "a key's values; several keys multiply"},
    CONDITIONS = {"conditions", "FILE.csv", "named sets of keys, each compared with the first"},
    REPEATS = {"repeats", "N", "runs at each point (1)"},
    REPEAT_OVER = {"repeat-over", "WHAT",
                   "graph, state, both (the default), input (Poisson) or all"},
    LIST = {"list", NULL, "print a line for each run, and do nothing else"},
    TASK = {"task", "I", "do only run I, counted from 0"},
    COLLECT = {"collect", NULL, "only write the tables, from the runs so far"};

static enum spk_status define(struct spk_sweep *sweep, const struct spk_arguments *arguments)
{
    enum {
        BOTH,
        GRAPH,
        STATE,
        INPUT,
        ALL
    };
    static const char *const overs[] = {"both", "graph", "state", "input", "all", NULL};
    int over = BOTH;
    SPK_TRY(spk_argument_choice(arguments, &REPEAT_OVER, overs, &over));
    sweep->over_graphs = over == GRAPH || over == BOTH || over == ALL;
    sweep->over_states = over == STATE || over == BOTH || over == ALL;
    sweep->over_inputs = over == INPUT || over == ALL;
    if (!!spk_argument(arguments, &LIST) + !!spk_argument(arguments, &TASK) +
            !!spk_argument(arguments, &COLLECT) >
        1)
        return spk_fail(SPK_BAD_INPUT, "give only one of --list, --task and --collect");
    sweep->repeats = 1;
    SPK_TRY(spk_argument_count(arguments, &REPEATS, 1, SPK_MOST_RUNS, &sweep->repeats));
    const char *conditions = spk_argument(arguments, &CONDITIONS);
    if (conditions)
        SPK_TRY(spk_agree(MPI_COMM_WORLD, spk_conditions_read(&sweep->conditions, conditions)));
    if (spk_rank(MPI_COMM_WORLD) == 0)
        spk_notices_print(&sweep->conditions.notices);
    SPK_TRY(spk_sweep_define(sweep, spk_argument_values(arguments, &VARY)));
    return spk_sweep_check(sweep, true, MPI_COMM_WORLD);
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

static enum spk_status write_tables(const struct spk_sweep *sweep, bool stopped, bool tried_all)
{
    struct spk_sweep_tally tally;
    SPK_TRY(spk_sweep_collect(sweep, &tally));
    int runs = spk_sweep_runs(sweep);
    /* A run that cannot write cannot leave word of its failure either. */
    if (tried_all)
        tally.failed = runs - tally.finished;
    printf(
        "%d of %d runs finished, %d failed, %d left. The tables are %s/table.csv%s and runs.csv\n",
        tally.finished, runs, tally.failed, runs - tally.finished - tally.failed, sweep->directory,
        sweep->conditions.count > 0 ? ", differences.csv" : "");
    if (stopped)
        return SPK_STOPPED;
    return tally.failed ? spk_fail(SPK_FAILED, "%d of %d runs failed; %s/runs.csv says why",
                                   tally.failed, runs, sweep->directory)
                        : SPK_OK;
}

static enum spk_status collect(const struct spk_sweep *sweep, bool stopped)
{
    return spk_agree(MPI_COMM_WORLD, spk_rank(MPI_COMM_WORLD) == 0
                                         ? write_tables(sweep, stopped, !stopped)
                                         : SPK_OK);
}

static enum spk_status collect_alone(const struct spk_sweep *sweep)
{
    if (!spk_file_exists(sweep->directory))
        return spk_fail(SPK_BAD_INPUT, "there is no sweep in %s", sweep->directory);
    struct spk_lock lock;
    SPK_TRY(spk_lock_take(&lock, sweep->directory));
    enum spk_status status = write_tables(sweep, false, false);
    spk_lock_release(&lock);
    return status;
}

static enum spk_status do_all(const struct spk_sweep *sweep, const struct spk_run_options *options)
{
    struct spk_directory directory;
    enum spk_status work = spk_sweep_open(sweep, options, &directory, MPI_COMM_WORLD);
    if (work == SPK_OK)
        work = spk_sweep_do_all(sweep, options, MPI_COMM_WORLD);
    enum spk_status status =
        work == SPK_OK || work == SPK_STOPPED ? collect(sweep, work == SPK_STOPPED) : work;
    spk_sweep_close(&directory, work);
    return status;
}

static enum spk_status act(const struct spk_sweep *sweep, const struct spk_arguments *arguments)
{
    if (spk_argument(arguments, &LIST))
        return list(sweep);
    if (spk_argument(arguments, &COLLECT))
        return spk_agree(MPI_COMM_WORLD,
                         spk_rank(MPI_COMM_WORLD) == 0 ? collect_alone(sweep) : SPK_OK);
    double task = -1;
    struct spk_run_options options;
    SPK_TRY(spk_argument_number(
        arguments, &TASK, &(struct spk_range){0, spk_sweep_runs(sweep) - 1, true, NULL}, &task));
    SPK_TRY(
        spk_argument_run_options(arguments, task < 0 ? 0 : spk_ranks(MPI_COMM_WORLD), &options));
    return task < 0 ? do_all(sweep, &options)
                    : spk_sweep_do_run(sweep, (int)task, &options, MPI_COMM_WORLD);
}

static enum spk_status run_sweep(const struct spk_arguments *arguments)
{
    struct spk_sweep sweep = {
        .directory = spk_argument(arguments, &spk_option_output),
        .source = spk_argument_source(arguments),
    };
    enum spk_status status = define(&sweep, arguments);
    if (status == SPK_OK)
        status = act(&sweep, arguments);
    spk_sweep_free(&sweep);
    spk_conditions_free(&sweep.conditions);
    return status;
}

const struct spk_command spk_sweep_command = {
    .name = "sweep",
    .usage = "INPUT -o DIR [--vary SECTION.KEY=A,B,C]... [--conditions FILE.csv] [OPTION]...",
    .summary = "many runs, into one table of means and standard errors",
    .output = "the sweep's directory",
    .options = {&spk_option_output, &spk_option_set, &spk_option_grid, &spk_option_walltime,
                &spk_option_max_steps, &spk_option_fresh, &VARY, &CONDITIONS, &REPEATS,
                &REPEAT_OVER, &LIST, &TASK, &COLLECT, &spk_option_kernel, &spk_option_quiet},
    .required = {&spk_option_output},
    .word = "the input file",
    .stoppable = true,
    .run = run_sweep,
};
