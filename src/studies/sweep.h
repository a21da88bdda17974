/* Many runs: every combination of the conditions and the varied values (a point), each repeated
 * with other seeds.
 * A run's directory is named after its values, so a sweep can later gain values and repeats. */
#ifndef SPK_STUDIES_SWEEP_H
#define SPK_STUDIES_SWEEP_H

#include "run/directory.h"
#include "run/run.h"
#include "run/writers/results.h"
#include "studies/conditions.h"

enum {
    SPK_MOST_RUNS = 1000000
};

struct spk_axis {
    char *key; /* also owns the text of varied values */
    char **values;
    int count;
};

struct spk_sweep {
    const char *directory;
    struct spk_source source;
    struct spk_conditions conditions; /* if there are any, their names are the first axis */
    struct spk_axis *axes;
    int axis_count;
    int points, repeats;
    bool over_graphs, over_states, over_inputs;
};

/* `varied` has "SECTION.KEY=A,B,C" for each axis. The caller has set the other fields but for the
 * axes and points. Free the sweep even on failure. */
enum spk_status spk_sweep_define(struct spk_sweep *sweep, struct spk_strings varied);
void spk_sweep_free(struct spk_sweep *sweep);

/* Run number = point * repeats + repeat. The last axis changes fastest. */
static inline int spk_sweep_runs(const struct spk_sweep *sweep)
{
    return sweep->points * sweep->repeats;
}

/* The points of each condition; all of them if there are no conditions. */
static inline int spk_sweep_cases(const struct spk_sweep *sweep)
{
    return sweep->conditions.count > 0 ? sweep->points / sweep->conditions.count : sweep->points;
}

const char *spk_sweep_value(const struct spk_sweep *sweep, int point, int axis);

/* Relative to the sweep's directory, or with it in front. The caller frees them. */
char *spk_sweep_point_name(const struct spk_sweep *sweep, int point);
char *spk_sweep_run_name(const struct spk_sweep *sweep, int run);
char *spk_sweep_run_path(const struct spk_sweep *sweep, int run, const char *file);

/* Where a failed run leaves its message. */
#define SPK_SWEEP_ERROR_FILE "error.txt"

/* Collective. Free the input even on failure. */
enum spk_status spk_sweep_load(const struct spk_sweep *sweep, int run, struct spk_input *input,
                               MPI_Comm comm);

/* Collective. Refuses a sweep with a condition none of whose points is a valid input. */
enum spk_status spk_sweep_check(const struct spk_sweep *sweep, bool with_notices, MPI_Comm comm);

/* Collective. Does one run on all the ranks. A failure is also left in the run's directory. */
enum spk_status spk_sweep_do_run(const struct spk_sweep *sweep, int run,
                                 const struct spk_run_options *options, MPI_Comm comm);

/* Collective. Makes and locks the sweep's directory. Close it even on failure, with the status of
 * the work: a request to stop that has been met is then removed. */
enum spk_status spk_sweep_open(const struct spk_sweep *sweep, const struct spk_run_options *options,
                               struct spk_directory *directory, MPI_Comm comm);
void spk_sweep_close(struct spk_directory *directory, enum spk_status status);

/* Collective. Does all runs, side by side on groups of ranks. A failed run is reported and passed
 * over. Returns SPK_STOPPED if runs are left, and else SPK_OK. */
enum spk_status spk_sweep_do_all(const struct spk_sweep *sweep,
                                 const struct spk_run_options *options, MPI_Comm comm);

struct spk_sweep_tally {
    int finished, failed;
};

/* Not collective. Writes runs.csv, table.csv, each point's mean spectrum, and with conditions
 * differences.csv. Prints a summary, with the runs' warnings. */
enum spk_status spk_sweep_collect(const struct spk_sweep *sweep, struct spk_sweep_tally *tally);

#endif
