#include "cli/cli.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "io/table.h"
#include "studies/fit_neutral.h"
#include "studies/warnings.h"

enum {
    NEUTRAL = SPK_LIMIT_LAW + 1,
    MOST_POINTS = 1000000,
};

static const char *const LAWS[] = {"power", "limit", "neutral", NULL};
static const struct spk_option ACROSS = {"x", "COLUMN", "of the table; its values are positive"},
                               UP = {"y", "COLUMN", "weighted by COLUMN_se, if the table has that"};

struct points {
    struct spk_datum *items;
    int count;
    struct spk_warnings warnings;
    int sources; /* the rows or the runs that were read */
};

enum {
    X,
    Y,
    ERROR,
    WARNINGS,
    COLUMNS,
};

static void add_warning(struct points *points, const struct spk_table *table, const char *text)
{
    char *origin = spk_format("%s:%ld", table->path, table->line);
    spk_warnings_add(&points->warnings, text, origin);
    free(origin);
}

/* Those that a sweep has left in the row. */
static void add_warnings(struct points *points, const struct spk_table *table, int column)
{
    for (const char *rest = spk_table_cell(table, column); *rest;) {
        const char *end = strstr(rest, SPK_WARNING_SEPARATOR);
        char *text = spk_format("%.*s", (int)(end ? (size_t)(end - rest) : strlen(rest)), rest);
        add_warning(points, table, text);
        rest += strlen(text) + (end ? strlen(SPK_WARNING_SEPARATOR) : 0);
        free(text);
    }
}

/* A row without a value, such as a failed point of a sweep, is passed over. */
static enum spk_status read_rows(struct spk_table *table, const int *columns, struct points *points)
{
    static const struct spk_range positive = {1e-100, 1e100, false, "a power needs an x above 0"},
                                  any = {-1e100, 1e100, false, NULL},
                                  errors = {0, 1e100, false, NULL};
    for (size_t capacity = 0;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return SPK_OK;
        points->sources++;
        if (!*spk_table_cell(table, columns[Y])) {
            add_warning(points, table, "The row has no value, and is left out.");
            continue;
        }
        add_warnings(points, table, columns[WARNINGS]);
        struct spk_datum point = {.y.error = NAN};
        SPK_TRY(spk_table_number(table, columns[X], &positive, &point.x));
        SPK_TRY(spk_table_number(table, columns[Y], &any, &point.y.value));
        if (*spk_table_cell(table, columns[ERROR]))
            SPK_TRY(spk_table_number(table, columns[ERROR], &errors, &point.y.error));
        if (columns[ERROR] >= 0 && !(point.y.error > 0))
            add_warning(points, table,
                        "The value has no standard error, so all points get the same weight.");
        if (points->count == MOST_POINTS)
            return spk_table_fail(table, "the limit is %d points", MOST_POINTS);
        points->items =
            spk_reserve(points->items, &capacity, (size_t)points->count + 1, sizeof point);
        points->items[points->count++] = point;
    }
}

static enum spk_status fit_table(const struct spk_arguments *arguments, enum spk_law law,
                                 struct points *points, struct spk_fit *fit)
{
    const char *names[] = {spk_argument(arguments, &ACROSS), spk_argument(arguments, &UP)};
    if (!names[0] || !names[1] || arguments->words.count > 2)
        return spk_fail(SPK_BAD_INPUT, "fit %s takes one table, --x and --y", LAWS[law]);
    const char *path = arguments->words.items[1];
    char *error_name = spk_format("%s_se", names[1]);
    struct spk_table table;
    int columns[COLUMNS];
    enum spk_status status = spk_table_open_columns(&table, path, names, 2, columns);
    if (status == SPK_OK)
        status = spk_table_column(&table, error_name, false, &columns[ERROR]);
    if (status == SPK_OK)
        status = spk_table_column(&table, "warnings", false, &columns[WARNINGS]);
    if (status == SPK_OK)
        status = read_rows(&table, columns, points);
    spk_table_close(&table);
    free(error_name);
    if (status == SPK_OK && spk_fit_law(fit, law, points->items, points->count) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "%s: %s", path, spk_message());
    return status;
}

static enum spk_status fit_runs(const struct spk_strings *words, struct points *points,
                                struct spk_fit *fit)
{
    points->sources = words->count - 1;
    SPK_TRY(
        spk_fit_neutral(fit, words->items + 1, points->sources, &points->items, &points->count));
    for (int w = 1; w < words->count; w++) {
        char *path = spk_format("%s/results.h5", words->items[w]);
        json_t *texts = spk_warnings_read(path);
        spk_warnings_add_all(&points->warnings, texts, words->items[w]);
        json_decref(texts);
        free(path);
    }
    return SPK_OK;
}

static void describe(struct spk_findings *findings, const struct spk_arguments *arguments, int law,
                     const struct points *points, const struct spk_fit *fit)
{
    struct spk_sheet *summary = &findings->summary, *sheet = spk_findings_table(findings, "");
    spk_sheet_put_text(summary, "law", LAWS[law]);
    spk_sheet_put_text(summary, "x", law == NEUTRAL ? "time_s" : spk_argument(arguments, &ACROSS));
    spk_sheet_put_text(summary, "y",
                       law == NEUTRAL ? "neutral_exponent" : spk_argument(arguments, &UP));
    spk_sheet_put_estimate(summary, "exponent", fit->exponent);
    spk_sheet_put_estimate(summary, "factor", fit->factor);
    if (law == SPK_LIMIT_LAW)
        spk_sheet_put_estimate(summary, "limit", fit->limit);
    spk_sheet_put(summary, "chi_squared", fit->chi_squared);
    for (int i = 0; i < points->count; i++) {
        spk_sheet_put(sheet, "x", points->items[i].x);
        spk_sheet_put_estimate(sheet, "y", points->items[i].y);
        spk_sheet_put(sheet, "fit", spk_fit_at(fit, points->items[i].x));
        spk_sheet_end_row(sheet);
    }
}

static enum spk_status fit_and_write(const struct spk_arguments *arguments, struct points *points,
                                     struct spk_findings *findings)
{
    int law;
    struct spk_fit fit = {0};
    const struct spk_strings *words = &arguments->words;
    if (spk_parse_choice(words->items[0], LAWS, &law) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "fit: %s", spk_message());
    if (words->count < 2)
        return spk_fail(SPK_BAD_INPUT, "fit %s: %s is missing", LAWS[law],
                        law == NEUTRAL ? "a run's directory" : "the table");
    if (law == NEUTRAL && (spk_argument(arguments, &ACROSS) || spk_argument(arguments, &UP)))
        return spk_fail(SPK_BAD_INPUT, "--x and --y have no effect on fit neutral");
    SPK_TRY(spk_agree(MPI_COMM_WORLD, law == NEUTRAL ? fit_runs(words, points, &fit)
                                                     : fit_table(arguments, law, points, &fit)));
    SPK_TRY(spk_findings_open(findings, "fit", spk_argument(arguments, &spk_option_output),
                              spk_argument(arguments, &spk_option_fresh), MPI_COMM_WORLD));
    describe(findings, arguments, law, points, &fit);
    spk_warnings_tabulate(&points->warnings, findings);
    if (spk_rank(MPI_COMM_WORLD) == 0)
        spk_warnings_print(&points->warnings, points->sources, law == NEUTRAL ? "run" : "row");
    return spk_findings_write(findings, MPI_COMM_WORLD);
}

static enum spk_status run(const struct spk_arguments *arguments)
{
    struct points points = {0};
    struct spk_findings findings = {0};
    enum spk_status status = fit_and_write(arguments, &points, &findings);
    spk_findings_free(&findings);
    spk_warnings_free(&points.warnings);
    free(points.items);
    return status;
}

static void explain(void)
{
    puts("\nLaws:\n"
         "  power TABLE      y = factor x^exponent\n"
         "  limit TABLE      y = limit + factor x^exponent, with a negative exponent\n"
         "  neutral RUN...   the neutral exponent's mean magnitude, as a power of the time");
}

const struct spk_command spk_fit_command = {
    .name = "fit",
    .usage = "LAW TABLE|RUN... -o DIR [OPTION]...",
    .summary = "fit a power law, a limit, or the decay of the neutral exponent",
    .word = "the law",
    .many_words = true,
    .output = "the directory for the results",
    .options = {&spk_option_output, &ACROSS, &UP, &spk_option_fresh},
    .required = {&spk_option_output},
    .explain = explain,
    .run = run,
};
