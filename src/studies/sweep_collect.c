/* The tables of a sweep. */
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "io/csv.h"
#include "io/file.h"
#include "studies/sweep_sample.h"

struct tables {
    const struct spk_sweep *sweep;
    struct spk_survey survey;
};

static int quantities(const struct tables *tables)
{
    return SPK_FIRST_RATE + tables->survey.population_count;
}

static bool has_own_error(int q)
{
    return q < SPK_SCALAR_COUNT ? spk_scalar_names[q].error_name != NULL : q == SPK_ENTROPY_BITS;
}

/* In what follows, each cell but a row's first starts with its comma. */
static void add_text(struct spk_text *csv, const char *text)
{
    spk_text_add(csv, ",");
    spk_csv_text(csv, text);
}

static void add_number(struct spk_text *csv, double value)
{
    spk_text_add(csv, ",");
    spk_csv_number(csv, value);
}

static void add_names(struct spk_text *csv, const struct tables *tables, int first, int end,
                      bool all_errors)
{
    for (int q = first; q < end; q++) {
        struct spk_text name = {0};
        if (q < SPK_FIRST_RATE)
            spk_text_add(&name, "%s",
                         q == SPK_ENTROPY_BITS ? "entropy_bits_per_s" : spk_scalar_names[q].name);
        else
            spk_text_add(&name, "rate_hz[%s]", tables->survey.populations[q - SPK_FIRST_RATE]);
        add_text(csv, name.data);
        spk_text_add(&name, "_se");
        if (all_errors || has_own_error(q))
            add_text(csv, name.data);
        free(name.data);
    }
}

/* The varied keys, or a point's values. */
static void add_axes(struct spk_text *csv, const struct spk_sweep *sweep, int point)
{
    for (int a = 0; a < sweep->axis_count; a++)
        add_text(csv, point < 0 ? sweep->axes[a].key : spk_sweep_value(sweep, point, a));
}

static void add_values(struct spk_text *csv, const struct spk_run_outcome *outcome, int first,
                       int end)
{
    for (int q = first; q < end; q++) {
        add_number(csv, spk_outcome_quantity(outcome, q).value);
        if (has_own_error(q))
            add_number(csv, spk_outcome_quantity(outcome, q).error);
    }
}

static void add_run(struct spk_text *csv, const struct tables *tables, int run)
{
    const struct spk_sweep *sweep = tables->sweep;
    const struct spk_run_outcome *outcome = &tables->survey.outcomes[run];
    bool known = !outcome->failed && outcome->results.digest;
    spk_text_add(csv, "%d", run);
    add_axes(csv, sweep, run / sweep->repeats);
    spk_text_add(csv, ",%d,%s,%s", run % sweep->repeats, outcome->seeds, outcome->status);
    add_values(csv, outcome, 0, SPK_SCALAR_COUNT);
    char *name = spk_sweep_run_name(sweep, run);
    spk_text_add(csv, ",%s,%s", known ? outcome->results.digest : "", name);
    struct spk_text warnings = {0};
    spk_text_add(&warnings, "%s",
                 outcome->failed ? outcome->message : (known ? outcome->results.warnings : ""));
    if (outcome->twin != run)
        spk_text_add(&warnings, "%sIt has the same spikes as run %d.", warnings.length ? " " : "",
                     outcome->twin);
    add_text(csv, warnings.data);
    add_values(csv, outcome, SPK_SCALAR_COUNT, quantities(tables));
    spk_text_add(csv, "\n");
    free(warnings.data);
    free(name);
}

static char *runs_table(const struct tables *tables)
{
    struct spk_text csv = {0};
    spk_text_add(&csv, "run");
    add_axes(&csv, tables->sweep, -1);
    spk_text_add(&csv, ",repeat,graph_seed,state_seed,status");
    add_names(&csv, tables, 0, SPK_SCALAR_COUNT, false);
    spk_text_add(&csv, ",spike_digest,directory,warnings");
    add_names(&csv, tables, SPK_SCALAR_COUNT, quantities(tables), false);
    spk_text_add(&csv, "\n");
    for (int run = 0; run < tables->survey.count; run++)
        add_run(&csv, tables, run);
    return csv.data;
}

static void add_means(struct spk_text *csv, struct spk_repeats *repeats, int first, int end)
{
    for (int q = first; q < end; q++) {
        struct spk_estimate mean = spk_repeats_quantity(repeats, q);
        add_number(csv, mean.value);
        add_number(csv, mean.error);
    }
}

/* Ends a row whose first cell, too, has a comma in front. */
static void end_row(struct spk_text *csv, struct spk_text *row)
{
    spk_text_add(csv, "%s\n", row->data + 1);
    free(row->data);
    *row = (struct spk_text){0};
}

/* Of every point; or of their differences from the control, for all the other conditions. */
static char *means_table(const struct tables *tables, bool differences)
{
    const struct spk_sweep *sweep = tables->sweep;
    int cases = spk_sweep_cases(sweep);
    struct spk_text csv = {0}, row = {0};
    add_axes(&row, sweep, -1);
    add_names(&row, tables, 0, SPK_SCALAR_COUNT, true);
    spk_text_add(&row, ",runs,directory");
    add_names(&row, tables, SPK_SCALAR_COUNT, quantities(tables), true);
    spk_text_add(&row, ",errors_over,warnings");
    end_row(&csv, &row);
    for (int point = differences ? cases : 0; point < sweep->points; point++) {
        struct spk_repeats repeats = spk_repeats_of(&tables->survey, sweep->repeats, point,
                                                    differences ? point % cases : -1);
        char *name = spk_sweep_point_name(sweep, point), *warnings = spk_repeats_warnings(&repeats);
        add_axes(&row, sweep, point);
        add_means(&row, &repeats, 0, SPK_SCALAR_COUNT);
        spk_text_add(&row, ",%d,%s", repeats.finished, name);
        add_means(&row, &repeats, SPK_SCALAR_COUNT, quantities(tables));
        add_text(&row, spk_repeats_errors_over(&repeats));
        add_text(&row, warnings);
        end_row(&csv, &row);
        free(warnings);
        free(name);
        spk_repeats_free(&repeats);
    }
    return csv.data;
}

/* Takes over the text. */
static enum spk_status write_table(const struct spk_sweep *sweep, const char *name, char *text)
{
    char *path = spk_format("%s/%s", sweep->directory, name);
    enum spk_status status = spk_file_write(path, text);
    free(path);
    free(text);
    return status;
}

static char *mean_spectrum(struct spk_repeats *repeats)
{
    struct spk_text csv = {0};
    spk_text_add(&csv, "index,exponent,standard_error\n");
    const struct spk_results *first = &repeats->own[repeats->distinct[0]].results;
    /* Pilots may have given the repeats different numbers of exponents. */
    int shared = first->count;
    for (size_t i = 1; i < repeats->count; i++)
        shared = (int)fmin(shared, repeats->own[repeats->distinct[i]].results.count);
    for (int k = 0; k < shared; k++) {
        struct spk_estimate mean = spk_repeats_exponent(repeats, k);
        spk_text_add(&csv, "%d,%s", first->first_index + k, spk_real_word(mean.value).text);
        add_number(&csv, mean.error);
        spk_text_add(&csv, "\n");
    }
    return csv.data;
}

/* Writes the point's mean spectrum at once, so that the runs' spectra need not be kept. */
static enum spk_status add_point(struct tables *tables, int point, struct spk_sweep_tally *tally)
{
    int first = point * tables->sweep->repeats, end = first + tables->sweep->repeats;
    for (int run = first; run < end; run++) {
        const struct spk_run_outcome *outcome = spk_survey_add(&tables->survey, tables->sweep, run);
        tally->finished += outcome->finished;
        tally->failed += outcome->failed;
    }
    spk_survey_find_twins(&tables->survey, first);
    struct spk_repeats repeats = spk_repeats_of(&tables->survey, tables->sweep->repeats, point, -1);
    char *folder = spk_sweep_point_name(tables->sweep, point);
    char *name = spk_format("%s/spectrum.csv", folder);
    enum spk_status status =
        repeats.count > 0 ? write_table(tables->sweep, name, mean_spectrum(&repeats)) : SPK_OK;
    for (int run = first; run < end; run++) {
        struct spk_results *results = &tables->survey.outcomes[run].results;
        free(results->exponents);
        free(results->errors);
        results->exponents = results->errors = NULL;
    }
    free(name);
    free(folder);
    spk_repeats_free(&repeats);
    return status;
}

static void warn_of_twins(const struct tables *tables, int count)
{
    int run = 0;
    while (tables->survey.outcomes[run].twin == run)
        run++;
    char *name = spk_sweep_run_name(tables->sweep, run);
    char *twin = spk_sweep_run_name(tables->sweep, tables->survey.outcomes[run].twin);
    spk_warn("%d of the runs coincide with earlier ones, and are not independent: %s has the same "
             "spikes as %s. runs.csv marks them all. Repeats that coincide count as one",
             count, name, twin);
    free(twin);
    free(name);
}

static enum spk_status collect(struct tables *tables, struct spk_sweep_tally *tally)
{
    const struct spk_sweep *sweep = tables->sweep;
    for (int point = 0; point < sweep->points; point++)
        SPK_TRY(add_point(tables, point, tally));
    int twins = spk_survey_find_twins(&tables->survey, 0);
    if (twins > 0)
        warn_of_twins(tables, twins);
    SPK_TRY(write_table(sweep, "runs.csv", runs_table(tables)));
    SPK_TRY(write_table(sweep, "table.csv", means_table(tables, false)));
    if (sweep->conditions.count > 0)
        return write_table(sweep, "differences.csv", means_table(tables, true));
    /* Those of an earlier sweep in this directory must not pass for this one's. */
    char *path = spk_format("%s/differences.csv", sweep->directory);
    unlink(path);
    free(path);
    return SPK_OK;
}

enum spk_status spk_sweep_collect(const struct spk_sweep *sweep, struct spk_sweep_tally *tally)
{
    struct tables tables = {.sweep = sweep};
    *tally = (struct spk_sweep_tally){0};
    enum spk_status status = collect(&tables, tally);
    if (status == SPK_OK)
        spk_sweep_print(sweep, &tables.survey);
    spk_survey_free(&tables.survey);
    return status;
}
