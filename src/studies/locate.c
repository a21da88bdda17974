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
    struct spk_scan scan; /* over the key's logarithm, where that has one */
    double *values;       /* of the key, at the scan's places */
    double sign;          /* -1 if the quantity rises through its level */
    struct spk_findings *findings;
    MPI_Comm comm;
    /* On rank 0. */
    struct spk_warnings *warnings;
    int runs;
    bool coincide; /* some repeats of the last scan have the same spikes */
};

static bool is_logarithmic(const struct spk_search *search)
{
    return search->from > 0;
}

static double place_of(const struct spk_search *search, double value)
{
    return is_logarithmic(search) ? log(value) : value;
}

static double value_at(const struct spk_search *search, double place)
{
    return is_logarithmic(search) ? exp(place) : place;
}

static const char *name_of(const struct spk_search *search)
{
    return search->key ? "crit" : LANDMARKS[search->landmark].name;
}

/* In messages. */
static const char *symbol_of(const struct spk_search *search)
{
    return search->key ? search->key : "r";
}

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

/* Rounds the scan's places to those that name the runs, and keeps them apart. */
static void list_values(struct hunt *hunt, struct spk_text *text)
{
    const struct spk_search *search = hunt->search;
    const struct spk_key *key = search->key ? spk_key_named(search->key) : NULL;
    double *places = hunt->scan.places, last = -INFINITY;
    double size = fmax(fabs(search->from), fabs(search->to));
    int digits = 5 + (int)fmax(0, log10(size / (search->to - search->from)) - 1);
    spk_text_add(text, "%s=", search->key ? search->key : "neuron.rapidness");
    for (int i = 0; i < hunt->scan.count; i++) {
        double value = value_at(search, places[i]);
        size_t start = text->length + (i > 0);
        if (key && key->range.whole)
            spk_text_add(text, "%s%.0f", i ? "," : "", fmax(rint(value), last + 1));
        else
            spk_text_add(text, "%s%.*g", i ? "," : "", digits,
                         is_logarithmic(search) || fabs(value) > 1e-12 * size ? value : 0);
        last = hunt->values[i] = strtod(text->data + start, NULL);
        places[i] = place_of(search, last);
    }
}

static enum spk_status define_sweep(struct hunt *hunt, struct spk_sweep *sweep)
{
    const struct spk_search *search = hunt->search;
    int count = hunt->cases->axis_count;
    struct spk_text *texts = spk_alloc((size_t)count + 3, sizeof *texts);
    for (int a = 0; a < count; a++)
        spk_text_add(&texts[a], "%s=%s", hunt->cases->axes[a].key,
                     spk_sweep_value(hunt->cases, hunt->point, a));
    spk_text_add(&texts[count++], "lyapunov.exponents=%d", LANDMARKS[search->landmark].exponents);
    list_values(hunt, &texts[count++]);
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
            "a run at %s = %g gives no finite %s: it is too short, its network is silent or erases "
            "every perturbation, or its lyapunov.ends is trailing",
            symbol_of(hunt->search), hunt->values[place],
            LANDMARKS[hunt->search->landmark].quantity);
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

/* So that a bracket which leaves the key's range is refused before any run. */
static enum spk_status check_ends(const struct spk_sweep *sweep, MPI_Comm comm)
{
    enum spk_status status = SPK_OK;
    for (int end = 0; end < 2 && status == SPK_OK; end++) {
        struct spk_input input;
        status = spk_sweep_load(sweep, end * (spk_sweep_runs(sweep) - 1), &input, comm);
        spk_input_free(&input);
    }
    return status;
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
        status = check_ends(&sweep, hunt->comm);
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
        spk_sheet_put(sheet, hunt->search->key ? "value" : "rapidness", hunt->values[i]);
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

/* NaN if the scan does not hold the landmark. Chaos may end or begin with any other key than the
 * rapidness. */
static double rough_place(struct hunt *hunt)
{
    const double *places = hunt->scan.places;
    int top = 0;
    for (int i = 1; i < hunt->scan.count; i++) {
        double before = mean_at(hunt, i - 1).value - level_of(hunt);
        double after = mean_at(hunt, i).value - level_of(hunt);
        hunt->sign = hunt->search->key && after > 0 ? -1 : 1;
        if (hunt->search->landmark != SPK_PEAK && hunt->sign * before >= 0 &&
            hunt->sign * after <= 0 && before != after)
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
    spk_set_message("%s%sthere is no %s between %s = %g and %g: %s goes from %.3g to %.3g. %s",
                    hunt->cases->axis_count ? name : "", hunt->cases->axis_count ? ": " : "",
                    hunt->search->key ? "edge of chaos" : name_of(hunt->search),
                    symbol_of(hunt->search), hunt->values[0], hunt->values[last],
                    LANDMARKS[hunt->search->landmark].quantity, mean_at(hunt, 0).value,
                    mean_at(hunt, last).value, advice);
    free(name);
    return SPK_BAD_INPUT;
}

static void put_result(const struct hunt *hunt, struct spk_estimate place, struct spk_sheet *sheet)
{
    int landmark = hunt->search->landmark;
    double value = value_at(hunt->search, place.value);
    double error = place.error * (is_logarithmic(hunt->search) ? value : 1);
    put_case(hunt, sheet);
    spk_sheet_put_estimate(sheet, name_of(hunt->search),
                           if_independent(hunt, (struct spk_estimate){value, error}));
    if (hunt->search->key)
        spk_sheet_put_text(sheet, "chaotic", hunt->sign > 0 ? "below" : "above");
    if (landmark == SPK_PEAK)
        spk_sheet_put_estimate(
            sheet, "lambda_max",
            if_independent(hunt,
                           spk_scan_value(&hunt->scan, LANDMARKS[landmark].degree, place.value)));
}

/* Nothing is known of another key outside its bracket, so its second sweep stays within. */
static enum spk_status scan_around(struct hunt *hunt, double middle)
{
    const struct spk_search *search = hunt->search;
    double reach = log(LANDMARKS[search->landmark].reach);
    if (!search->key)
        return scan(hunt, fmax(0, middle - reach), middle + reach, "fine");
    double from = place_of(search, search->from), to = place_of(search, search->to);
    reach = fmax((to - from) / (search->points - 1),
                 fmin(is_logarithmic(search) ? reach : INFINITY, (to - from) / 4));
    return scan(hunt, fmax(from, middle - reach), fmin(to, middle + reach), "fine");
}

static enum spk_status hunt_down(struct hunt *hunt)
{
    const struct spk_search *search = hunt->search;
    SPK_TRY(scan(hunt, place_of(search, search->from), place_of(search, search->to), "coarse"));
    double middle = rough_place(hunt);
    if (isnan(middle))
        return refuse(hunt, "Change --from and --to.");
    SPK_TRY(scan_around(hunt, middle));
    int degree = LANDMARKS[search->landmark].degree;
    struct spk_estimate place =
        search->landmark == SPK_PEAK
            ? spk_scan_peak(&hunt->scan, degree)
            : spk_scan_crossing(&hunt->scan, degree, level_of(hunt), hunt->sign);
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
        .values = spk_alloc(count, sizeof(double)),
        .findings = findings,
        .comm = comm,
        .warnings = warnings,
    };
    spk_sheet_put_text(&findings->summary, "landmark", name_of(search));
    if (search->key)
        spk_sheet_put_text(&findings->summary, "key", search->key);
    enum spk_status status = SPK_OK;
    for (; hunt.point < cases->points && status == SPK_OK; hunt.point++)
        status = hunt_down(&hunt);
    spk_warnings_print(warnings, hunt.runs, "run");
    spk_warnings_tabulate(warnings, findings);
    free(hunt.values);
    free(hunt.scan.places);
    free(hunt.scan.values);
    return status;
}
