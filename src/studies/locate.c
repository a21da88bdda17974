#include "studies/locate.h"

#include <gsl/gsl_fit.h>
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "studies/fit_landmark.h"
#include "studies/sweep_sample.h"

/* The vector counts as localised once its participation ratio grows more slowly than N^this. */
static const double LOCALISED = 0.05;

static const struct {
    const char *name, *quantity;
    enum spk_scalar scalar;
    int exponents, degree;
    double reach; /* of the fine sweep, as a factor to each side */
} LANDMARKS[] = {
    [SPK_PEAK] = {"r_peak", "lambda_max", SPK_LAMBDA_MAX, 1, 3, 2},
    [SPK_CRIT] = {"r_crit", "lambda_max_transverse", SPK_LAMBDA_MAX_TRANSVERSE, 2, 2, 1.6},
    [SPK_LOCALISATION] = {"r_localisation", "alpha", SPK_PARTICIPATION_RATIO, 1, 2, 2},
};

/* The search at one point of the cases. */
struct hunt {
    const struct spk_search *search;
    const struct spk_sweep *cases;
    int point;
    struct spk_scan scan; /* over ln r */
    struct spk_findings *findings;
    MPI_Comm comm;
    /* On rank 0. */
    struct spk_warnings *warnings;
    int runs;
    bool coincide; /* some repeats of the last scan have the same spikes */
};

/* Repeats that coincide scatter less than independent ones. */
static struct spk_estimate if_independent(const struct hunt *hunt, struct spk_estimate estimate)
{
    return (struct spk_estimate){estimate.value, hunt->coincide ? NAN : estimate.error};
}

static void put_case(const struct hunt *hunt, struct spk_sheet *sheet)
{
    for (int a = 0; a < hunt->cases->axis_count; a++)
        spk_sheet_put_text(sheet, hunt->cases->axes[a].key,
                           spk_sweep_value(hunt->cases, hunt->point, a));
}

/* Rounds the scan's places to those that name the runs. */
static enum spk_status define_sweep(struct hunt *hunt, struct spk_sweep *sweep)
{
    const struct spk_search *search = hunt->search;
    int count = hunt->cases->axis_count;
    struct spk_text *texts = spk_alloc((size_t)count + 3, sizeof *texts);
    for (int a = 0; a < count; a++)
        spk_text_add(&texts[a], "%s=%s", hunt->cases->axes[a].key,
                     spk_sweep_value(hunt->cases, hunt->point, a));
    spk_text_add(&texts[count++], "lyapunov.exponents=%d", LANDMARKS[search->landmark].exponents);
    for (int i = 0; i < hunt->scan.count; i++) {
        spk_text_add(&texts[count], i ? "," : "neuron.rapidness=");
        size_t start = texts[count].length;
        spk_text_add(&texts[count], "%.5g", exp(hunt->scan.places[i]));
        hunt->scan.places[i] = log(strtod(texts[count].data + start, NULL));
    }
    count++;
    for (int i = 0; i < search->scales.count; i++)
        spk_text_add(&texts[count], "%s%s",
                     i ? "," : "network.scale=", spk_real_word(search->scales.values[i]).text);
    count += search->scales.count > 0;
    const char **items = spk_alloc((size_t)count, sizeof *items);
    for (int a = 0; a < count; a++)
        items[a] = texts[a].data;
    enum spk_status status = spk_sweep_define(sweep, (struct spk_strings){items, count});
    for (int a = 0; a < count; a++)
        free(texts[a].data);
    free(items);
    free(texts);
    return status;
}

/* One run's scalar, or over several sizes the power of N with which it grows. */
static enum spk_status read_value(const struct hunt *hunt, const struct spk_survey *survey,
                                  int place, int repeat, double *value)
{
    const struct spk_numbers *scales = &hunt->search->scales;
    size_t sizes = scales->count ? (size_t)scales->count : 1;
    double *logs = spk_alloc(2 * sizes, sizeof *logs), unused[5];
    for (size_t s = 0; s < sizes; s++) {
        int run = (place * (int)sizes + (int)s) * hunt->scan.repeats + repeat;
        *value =
            survey->outcomes[run].results.scalars[LANDMARKS[hunt->search->landmark].scalar].value;
        logs[s] = scales->count ? log(scales->values[s]) : 0;
        logs[sizes + s] = log(*value);
    }
    if (scales->count)
        gsl_fit_linear(logs, 1, logs + sizes, 1, sizes, unused, value, unused + 1, unused + 2,
                       unused + 3, unused + 4);
    free(logs);
    if (!isfinite(*value))
        return spk_fail(
            SPK_BAD_INPUT,
            "the runs at r = %g are too short to give %s, or their lyapunov.ends is trailing",
            exp(hunt->scan.places[place]), LANDMARKS[hunt->search->landmark].quantity);
    return SPK_OK;
}

static void find_coincidences(struct hunt *hunt, const struct spk_sweep *sweep,
                              struct spk_survey *survey)
{
    spk_survey_find_twins(survey, 0);
    hunt->coincide = false;
    for (int point = 0; point < sweep->points; point++) {
        struct spk_repeats repeats = spk_repeats_of(survey, sweep->repeats, point, -1);
        char *name = spk_sweep_point_name(sweep, point);
        for (int r = (int)repeats.count; r < repeats.finished; r++) {
            spk_warnings_add(hunt->warnings,
                             "The run has the same spikes as another repeat, so the repeats give "
                             "no standard errors.",
                             name);
            hunt->coincide = true;
        }
        free(name);
        spk_repeats_free(&repeats);
    }
}

/* Not collective. Fails, with a run's message, unless all are finished. */
static enum spk_status read_scan(struct hunt *hunt, const struct spk_sweep *sweep)
{
    struct spk_survey survey = {0};
    struct spk_scan *scan = &hunt->scan;
    enum spk_status status = SPK_OK;
    for (int run = 0; run < spk_sweep_runs(sweep); run++) {
        const struct spk_run_outcome *outcome = spk_survey_add(&survey, sweep, run);
        if (outcome->finished)
            continue;
        char *path = spk_sweep_run_path(sweep, run, "");
        status = spk_fail(SPK_FAILED, "%s: %s", path,
                          outcome->failed ? outcome->message : outcome->status);
        free(path);
        break;
    }
    hunt->runs += spk_survey_count_warnings(&survey, sweep, hunt->warnings);
    if (status == SPK_OK)
        find_coincidences(hunt, sweep, &survey);
    for (int v = 0; v < scan->count * scan->repeats && status == SPK_OK; v++)
        status = read_value(hunt, &survey, v % scan->count, v / scan->count, &scan->values[v]);
    spk_survey_free(&survey);
    return status;
}

static struct spk_estimate mean_at(const struct hunt *hunt, int place)
{
    return spk_column_mean(hunt->scan.values, hunt->scan.repeats, hunt->scan.count, place);
}

static enum spk_status scan(struct hunt *hunt, double from, double to, const char *pass)
{
    struct spk_scan *scan = &hunt->scan;
    for (int i = 0; i < scan->count; i++)
        scan->places[i] = from + (to - from) * i / (scan->count - 1);
    struct spk_sweep sweep = *hunt->cases;
    sweep.axis_count = 0;
    enum spk_status status = define_sweep(hunt, &sweep);
    if (status == SPK_OK)
        status = spk_sweep_check(&sweep, spk_findings_table(hunt->findings, "scan")->rows == 0,
                                 hunt->comm);
    if (status == SPK_OK)
        status = spk_sweep_do_all(&sweep, &hunt->search->options, hunt->comm);
    if (status == SPK_OK && spk_rank(hunt->comm) == 0)
        status = read_scan(hunt, &sweep);
    spk_sweep_free(&sweep);
    SPK_TRY(spk_agree(hunt->comm, status));
    MPI_Bcast(scan->values, scan->count * scan->repeats, MPI_DOUBLE, 0, hunt->comm);
    struct spk_sheet *sheet = spk_findings_table(hunt->findings, "scan");
    for (int i = 0; i < scan->count; i++) {
        put_case(hunt, sheet);
        spk_sheet_put_text(sheet, "pass", pass);
        spk_sheet_put(sheet, "rapidness", exp(scan->places[i]));
        spk_sheet_put_estimate(sheet, LANDMARKS[hunt->search->landmark].quantity,
                               if_independent(hunt, mean_at(hunt, i)));
        spk_sheet_end_row(sheet);
    }
    return SPK_OK;
}

static double level_of(const struct hunt *hunt)
{
    return hunt->search->landmark == SPK_LOCALISATION ? LOCALISED : 0;
}

/* NaN if the scan does not hold the landmark. */
static double rough_place(const struct hunt *hunt)
{
    const double *places = hunt->scan.places;
    int top = 0;
    for (int i = 1; i < hunt->scan.count; i++) {
        double before = mean_at(hunt, i - 1).value - level_of(hunt);
        double after = mean_at(hunt, i).value - level_of(hunt);
        if (hunt->search->landmark != SPK_PEAK && before > 0 && after <= 0)
            return places[i - 1] + (places[i] - places[i - 1]) * before / (before - after);
        top = mean_at(hunt, i).value > mean_at(hunt, top).value ? i : top;
    }
    if (hunt->search->landmark != SPK_PEAK || top == 0 || top == hunt->scan.count - 1)
        return NAN;
    double rise = mean_at(hunt, top).value - mean_at(hunt, top - 1).value;
    double fall = mean_at(hunt, top).value - mean_at(hunt, top + 1).value;
    return places[top] + (places[top + 1] - places[top]) * (rise - fall) / (rise + fall) / 2;
}

static enum spk_status refuse(const struct hunt *hunt, const char *advice)
{
    int last = hunt->scan.count - 1;
    char *name = spk_sweep_point_name(hunt->cases, hunt->point);
    spk_set_message("%s%sthere is no %s between r = %g and %g: %s goes from %.3g to %.3g. %s",
                    hunt->cases->axis_count ? name : "", hunt->cases->axis_count ? ": " : "",
                    LANDMARKS[hunt->search->landmark].name, exp(hunt->scan.places[0]),
                    exp(hunt->scan.places[last]), LANDMARKS[hunt->search->landmark].quantity,
                    mean_at(hunt, 0).value, mean_at(hunt, last).value, advice);
    free(name);
    return SPK_BAD_INPUT;
}

static void put_result(const struct hunt *hunt, struct spk_estimate place, struct spk_sheet *sheet)
{
    int landmark = hunt->search->landmark;
    double rapidness = exp(place.value);
    put_case(hunt, sheet);
    spk_sheet_put_estimate(
        sheet, LANDMARKS[landmark].name,
        if_independent(hunt, (struct spk_estimate){rapidness, rapidness * place.error}));
    if (landmark == SPK_PEAK)
        spk_sheet_put_estimate(
            sheet, "lambda_max",
            if_independent(hunt,
                           spk_scan_value(&hunt->scan, LANDMARKS[landmark].degree, place.value)));
}

static enum spk_status hunt_down(struct hunt *hunt)
{
    const struct spk_search *search = hunt->search;
    SPK_TRY(scan(hunt, log(search->from), log(search->to), "coarse"));
    double middle = rough_place(hunt), reach = log(LANDMARKS[search->landmark].reach);
    if (isnan(middle))
        return refuse(hunt, "Change --from and --to.");
    SPK_TRY(scan(hunt, fmax(0, middle - reach), middle + reach, "fine"));
    for (int v = 0; v < hunt->scan.count * hunt->scan.repeats; v++)
        hunt->scan.values[v] -= level_of(hunt);
    int degree = LANDMARKS[search->landmark].degree;
    struct spk_estimate place = search->landmark == SPK_PEAK ? spk_scan_peak(&hunt->scan, degree)
                                                             : spk_scan_zero(&hunt->scan, degree);
    if (isnan(place.value))
        return refuse(hunt, "The coarse sweep was misled: use more --points or --repeats.");
    struct spk_sheet *sheet = spk_findings_table(hunt->findings, "");
    put_result(hunt, place, sheet);
    spk_sheet_end_row(sheet);
    if (hunt->cases->points == 1)
        put_result(hunt, place, &hunt->findings->summary);
    return SPK_OK;
}

enum spk_status spk_locate(const struct spk_search *search, const struct spk_sweep *cases,
                           struct spk_findings *findings, struct spk_warnings *warnings,
                           MPI_Comm comm)
{
    size_t count = (size_t)search->points;
    struct hunt hunt = {
        .search = search,
        .cases = cases,
        .scan = {search->points, cases->repeats, spk_alloc(count, sizeof(double)),
                 spk_alloc(count * (size_t)cases->repeats, sizeof(double))},
        .findings = findings,
        .comm = comm,
        .warnings = warnings,
    };
    spk_sheet_put_text(&findings->summary, "landmark", LANDMARKS[search->landmark].name);
    enum spk_status status = SPK_OK;
    for (; hunt.point < cases->points && status == SPK_OK; hunt.point++)
        status = hunt_down(&hunt);
    spk_warnings_print(warnings, hunt.runs, "run");
    spk_warnings_tabulate(warnings, findings);
    free(hunt.scan.places);
    free(hunt.scan.values);
    return status;
}
