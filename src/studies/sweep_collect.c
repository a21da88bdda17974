/* The tables of a sweep, from whatever its runs have left on disk. */
#include "studies/sweep.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "io/csv.h"
#include "io/file.h"
#include "io/text_file.h"

struct outcome {
    const char *status;
    bool finished, failed;
    char *message; /* why it failed */
    char *seeds;   /* two cells */
    struct spk_results results;
};

static struct outcome read_outcome(const struct spk_sweep *sweep, int run)
{
    struct outcome outcome = {.status = "not started"};
    char *results = spk_sweep_run_path(sweep, run, "results.h5");
    char *error = spk_sweep_run_path(sweep, run, SPK_SWEEP_ERROR_FILE);
    struct spk_input input;
    enum spk_status status = spk_sweep_load(sweep, run, &input, MPI_COMM_SELF);
    outcome.seeds = status == SPK_OK
                        ? spk_format("%llu,%llu", (unsigned long long)input.params.graph_seed,
                                     (unsigned long long)input.setup.initial.seed)
                        : spk_format(",");
    if (status == SPK_OK && spk_file_exists(results)) {
        status = spk_results_read(&outcome.results, results, &input);
        outcome.finished = status == SPK_OK && outcome.results.finished;
        outcome.status = outcome.finished ? "finished" : "unfinished";
    }
    if (status != SPK_OK)
        outcome.message = spk_format("%s", spk_message());
    else if (!outcome.finished && spk_text_file_read(error, 1e6, &outcome.message) != SPK_OK)
        outcome.message = NULL;
    outcome.failed = outcome.message != NULL;
    if (outcome.failed)
        outcome.status = "failed";
    spk_input_free(&input);
    free(error);
    free(results);
    return outcome;
}

enum spk_status spk_sweep_read_scalar(const struct spk_sweep *sweep, int run,
                                      enum spk_scalar scalar, double *value)
{
    struct outcome outcome = read_outcome(sweep, run);
    char *path = spk_sweep_run_path(sweep, run, "");
    *value = outcome.results.scalars[scalar].value;
    if (!outcome.finished)
        spk_set_message("%s: %s", path, outcome.failed ? outcome.message : outcome.status);
    spk_results_free(&outcome.results);
    free(outcome.message);
    free(outcome.seeds);
    free(path);
    return outcome.finished ? SPK_OK : SPK_FAILED;
}

/* The varied keys, or a point's values; each cell ends with a comma. */
static void add_axes(struct spk_text *csv, const struct spk_sweep *sweep, int point)
{
    for (int a = 0; a < sweep->axis_count; a++) {
        spk_csv_text(csv, point < 0 ? sweep->axes[a].key : spk_sweep_value(sweep, point, a));
        spk_text_add(csv, ",");
    }
}

static void add_headers(struct spk_text *runs, struct spk_text *table,
                        const struct spk_sweep *sweep)
{
    spk_text_add(runs, "run,");
    add_axes(runs, sweep, -1);
    add_axes(table, sweep, -1);
    spk_text_add(runs, "repeat,graph_seed,state_seed,status,");
    for (const struct spk_scalar_name *scalar = spk_scalar_names;
         scalar < spk_scalar_names + SPK_SCALAR_COUNT; scalar++) {
        spk_text_add(runs, "%s,", scalar->name);
        if (scalar->error_name)
            spk_text_add(runs, "%s,", scalar->error_name);
        spk_text_add(table, "%s,%s_se,", scalar->name, scalar->name);
    }
    spk_text_add(runs, "spike_digest,directory,warnings\n");
    spk_text_add(table, "runs,directory\n");
}

static void add_cell(struct spk_text *csv, double value)
{
    spk_csv_number(csv, value);
    spk_text_add(csv, ",");
}

static void add_run(struct spk_text *csv, const struct spk_sweep *sweep, int run,
                    const struct outcome *outcome)
{
    const struct spk_results *results = &outcome->results;
    bool known = !outcome->failed && results->digest;
    spk_text_add(csv, "%d,", run);
    add_axes(csv, sweep, run / sweep->repeats);
    spk_text_add(csv, "%d,%s,%s,", run % sweep->repeats, outcome->seeds, outcome->status);
    for (int s = 0; s < SPK_SCALAR_COUNT; s++) {
        add_cell(csv, known ? results->scalars[s].value : NAN);
        if (spk_scalar_names[s].error_name)
            add_cell(csv, known ? results->scalars[s].error : NAN);
    }
    char *name = spk_sweep_run_name(sweep, run);
    spk_text_add(csv, "%s,%s,", known ? results->digest : "", name);
    spk_csv_text(csv, outcome->failed ? outcome->message : (known ? results->warnings : ""));
    spk_text_add(csv, "\n");
    free(name);
}

/* A value that any repeat lacks has no mean: the others alone would be a biased sample. */
static void add_mean(struct spk_text *csv, const double *values, size_t count, const char *end)
{
    add_cell(csv, count > 0 ? gsl_stats_mean(values, 1, count) : NAN);
    spk_csv_number(csv, count > 1 ? gsl_stats_sd(values, 1, count) / sqrt((double)count) : NAN);
    spk_text_add(csv, "%s", end);
}

/* `finished` holds the results of the point's finished repeats. */
static enum spk_status add_point(struct spk_text *table, const struct spk_sweep *sweep, int point,
                                 const struct spk_results *finished, size_t count)
{
    double *values = spk_alloc(count, sizeof *values);
    char *name = spk_sweep_point_name(sweep, point);
    add_axes(table, sweep, point);
    for (int s = 0; s < SPK_SCALAR_COUNT; s++) {
        for (size_t r = 0; r < count; r++)
            values[r] = finished[r].scalars[s].value;
        add_mean(table, values, count, ",");
    }
    spk_text_add(table, "%zu,%s\n", count, name);

    struct spk_text spectrum = {0};
    spk_text_add(&spectrum, "index,exponent,standard_error\n");
    /* Pilots may have given the repeats different numbers of exponents. */
    int shared = count > 0 ? finished[0].count : 0;
    for (size_t r = 1; r < count; r++)
        shared = finished[r].count < shared ? finished[r].count : shared;
    for (int k = 0; k < shared; k++) {
        for (size_t r = 0; r < count; r++)
            values[r] = finished[r].exponents[k];
        spk_text_add(&spectrum, "%d,", finished[0].first_index + k);
        add_mean(&spectrum, values, count, "\n");
    }
    char *path = spk_format("%s/%s/spectrum.csv", sweep->directory, name);
    enum spk_status status = count > 0 ? spk_file_write(path, spectrum.data) : SPK_OK;
    free(path);
    free(spectrum.data);
    free(name);
    free(values);
    return status;
}

static enum spk_status collect_point(struct spk_text *runs, struct spk_text *table,
                                     const struct spk_sweep *sweep, int point,
                                     struct spk_sweep_tally *tally)
{
    struct spk_results *finished = spk_alloc((size_t)sweep->repeats, sizeof *finished);
    size_t count = 0;
    for (int run = point * sweep->repeats; run < (point + 1) * sweep->repeats; run++) {
        struct outcome outcome = read_outcome(sweep, run);
        add_run(runs, sweep, run, &outcome);
        tally->finished += outcome.finished;
        tally->failed += outcome.failed;
        if (outcome.finished)
            finished[count++] = outcome.results;
        else
            spk_results_free(&outcome.results);
        free(outcome.message);
        free(outcome.seeds);
    }
    enum spk_status status = add_point(table, sweep, point, finished, count);
    for (size_t r = 0; r < count; r++)
        spk_results_free(&finished[r]);
    free(finished);
    return status;
}

static enum spk_status write_table(const struct spk_sweep *sweep, const char *name,
                                   const char *text)
{
    char *path = spk_format("%s/%s", sweep->directory, name);
    enum spk_status status = spk_file_write(path, text);
    free(path);
    return status;
}

enum spk_status spk_sweep_collect(const struct spk_sweep *sweep, struct spk_sweep_tally *tally)
{
    struct spk_text runs = {0}, table = {0};
    *tally = (struct spk_sweep_tally){0};
    add_headers(&runs, &table, sweep);
    enum spk_status status = SPK_OK;
    for (int point = 0; point < sweep->points && status == SPK_OK; point++)
        status = collect_point(&runs, &table, sweep, point, tally);
    if (status == SPK_OK)
        status = write_table(sweep, "runs.csv", runs.data);
    if (status == SPK_OK)
        status = write_table(sweep, "table.csv", table.data);
    free(runs.data);
    free(table.data);
    return status;
}
