#include "studies/fit_neutral.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/text.h"
#include "run/writers/results.h"

struct decay {
    int count;
    double *times;
    bool of_factor;
};

static double fitted(const double *means, const void *context)
{
    const struct decay *decay = context;
    struct spk_datum *points = spk_alloc((size_t)decay->count, sizeof *points);
    /* Each moment counts by its relative miss. */
    for (int i = 0; i < decay->count; i++)
        points[i] = (struct spk_datum){decay->times[i], {means[i], means[i]}};
    struct spk_fit fit;
    enum spk_status status = spk_fit_law(&fit, SPK_POWER_LAW, points, decay->count);
    free(points);
    return status != SPK_OK ? NAN : (decay->of_factor ? fit.factor.value : fit.exponent.value);
}

/* Adds a row of magnitudes. The first run sets the times. */
static enum spk_status add_run(struct decay *decay, const char *directory, int run, double **rows)
{
    char *path = spk_format("%s/results.h5", directory);
    struct spk_neutral_history history;
    enum spk_status status = spk_results_read_neutral(&history, path);
    if (status == SPK_OK && run == 0) {
        decay->count = history.count;
        decay->times = spk_alloc((size_t)history.count, sizeof(double));
    }
    *rows = spk_resize(*rows, (size_t)(run + 1) * (size_t)decay->count, sizeof **rows);
    for (int i = 0; status == SPK_OK && i < decay->count; i++) {
        if (history.count != decay->count || (run > 0 && history.times[i] != decay->times[i])) {
            status = spk_fail(SPK_BAD_INPUT, "%s: its length differs from the first run's", path);
            break;
        }
        decay->times[i] = history.times[i];
        (*rows)[run * decay->count + i] = fabs(history.exponents[i]);
    }
    free(history.times);
    free(history.exponents);
    free(path);
    return status;
}

enum spk_status spk_fit_neutral(struct spk_fit *fit, const char *const *runs, int run_count,
                                struct spk_datum **points, int *count)
{
    struct decay decay = {0};
    double *rows = NULL;
    enum spk_status status = SPK_OK;
    for (int run = 0; run < run_count && status == SPK_OK; run++)
        status = add_run(&decay, runs[run], run, &rows);
    *count = status == SPK_OK ? decay.count : 0;
    *points = spk_alloc((size_t)*count, sizeof **points);
    for (int i = 0; i < *count; i++)
        (*points)[i] =
            (struct spk_datum){decay.times[i], spk_column_mean(rows, run_count, *count, i)};
    if (status == SPK_OK) {
        *fit = (struct spk_fit){.chi_squared = NAN};
        fit->exponent = spk_jackknife(rows, run_count, *count, fitted, &decay);
        decay.of_factor = true;
        fit->factor = spk_jackknife(rows, run_count, *count, fitted, &decay);
        if (isnan(fit->exponent.value))
            status = spk_fail(SPK_BAD_INPUT, "%s: the run is too short for a fit", runs[0]);
    }
    free(decay.times);
    free(rows);
    return status;
}
