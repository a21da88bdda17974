#include "run/writers/results.h"

#include <gsl/gsl_sort_vector.h>
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "input/variant.h"
#include "run/migrations.h"

static void read_values(struct spk_results *results, struct spk_store *store,
                        const struct spk_input *input)
{
    int64_t finished = 0, stage = 0, count = 0, first_index = 1;
    spk_store_attribute(store, "/", "finished", SPK_INTEGER, &finished);
    spk_store_attribute(store, "summary", "stage", SPK_INTEGER, &stage);
    spk_results_scalars(store, results->scalars);
    double measured = results->scalars[SPK_DURATION].value, asked = input->setup.duration;
    if (!spk_results_predate(store, "summary", "asked_s"))
        spk_store_attribute(store, "summary", "asked_s", SPK_REAL, &asked);
    /* A run that has ended early, in silence, would do so again. */
    bool whole =
        measured == input->setup.duration || (!isnan(results->scalars[SPK_SILENT_FROM].value) &&
                                              measured < fmin(asked, input->setup.duration) &&
                                              !spk_setup_may_wake(&input->setup, asked));
    results->finished = finished && whole;
    results->calibrated = stage != SPK_STAGE_CALIBRATION;
    results->digest = spk_store_read_text(store, "summary/spike_digest");
    results->warnings = spk_store_read_text(store, "summary/warnings");
    results->currents = spk_alloc((size_t)spk_setup_currents(&input->setup), sizeof(double));
    spk_store_array(store,
                    input->setup.network.intact ? "input/intact_current" : "populations/current",
                    SPK_REAL, spk_setup_currents(&input->setup), 0, results->currents);
    results->rates = spk_alloc((size_t)input->setup.network.count, sizeof(double));
    spk_store_array(store, "populations/rate_hz", SPK_REAL, input->setup.network.count, 0,
                    results->rates);

    spk_store_attribute(store, "spectrum", "count", SPK_INTEGER, &count);
    if (!spk_results_predate(store, "spectrum", "first_index"))
        spk_store_attribute(store, "spectrum", "first_index", SPK_INTEGER, &first_index);
    results->first_index = (int)first_index;
    results->count =
        spk_store_check(store, count <= input->setup.exponents ? count : -1) ? (int)count : 0;
    results->exponents = spk_alloc((size_t)results->count, sizeof(double));
    spk_store_array(store, "spectrum/exponents", SPK_REAL, results->count, 0, results->exponents);
    results->errors = spk_alloc((size_t)results->count, sizeof(double));
    spk_store_array(store, "spectrum/standard_error", SPK_REAL, results->count, 0, results->errors);
    if (results->count == 0)
        return;
    gsl_vector_view values = gsl_vector_view_array(results->exponents, (size_t)results->count);
    gsl_vector_view errors = gsl_vector_view_array(results->errors, (size_t)results->count);
    gsl_sort_vector2(&values.vector, &errors.vector);
    gsl_vector_reverse(&values.vector);
    gsl_vector_reverse(&errors.vector);
}

enum spk_status spk_results_read(struct spk_results *results, const char *path,
                                 const struct spk_input *input)
{
    struct spk_store store;
    *results = (struct spk_results){0};
    SPK_TRY(spk_store_open(&store, path, MPI_COMM_SELF));
    char *physics = spk_store_read_text(&store, "input/physics");
    struct spk_input variant = spk_variant_of(input);
    enum spk_status status = store.failed ? SPK_OK : spk_migrate_and_adopt(&variant, physics);
    free(physics);
    if (status == SPK_OK)
        read_values(results, &store, &variant);
    spk_variant_free(&variant);
    SPK_TRY(spk_store_close(&store));
    return status;
}

void spk_results_free(struct spk_results *results)
{
    free(results->digest);
    free(results->warnings);
    free(results->currents);
    free(results->rates);
    free(results->exponents);
    free(results->errors);
}

static void read_neutral(struct spk_neutral_history *history, struct spk_store *store,
                         double neutral)
{
    int64_t columns = 0, rows = spk_store_length(store, "history/time_s");
    spk_store_attribute(store, "spectrum", "count", SPK_INTEGER, &columns);
    if (columns != spk_store_length(store, "spectrum/exponents") || rows == 0)
        spk_store_check(store, -1);
    if (store->failed)
        return;
    double *all = spk_alloc((size_t)(rows * columns), sizeof *all);
    *history = (struct spk_neutral_history){(int)rows, spk_alloc((size_t)rows, sizeof(double)),
                                            spk_alloc((size_t)rows, sizeof(double))};
    spk_store_array(store, "history/time_s", SPK_REAL, rows, 0, history->times);
    spk_store_array(store, "history/exponents", SPK_REAL, rows, columns, all);
    int64_t column = 0;
    while (column + 1 < columns && all[(rows - 1) * columns + column] != neutral)
        column++;
    for (int64_t row = 0; row < rows; row++)
        history->exponents[row] = all[row * columns + column];
    free(all);
}

enum spk_status spk_results_read_neutral(struct spk_neutral_history *history, const char *path)
{
    struct spk_store store;
    *history = (struct spk_neutral_history){0};
    if (spk_store_open(&store, path, MPI_COMM_SELF) != SPK_OK)
        return SPK_BAD_INPUT;
    double neutral = NAN;
    spk_store_attribute(&store, "summary", spk_scalar_names[SPK_NEUTRAL_EXPONENT].name, SPK_REAL,
                        &neutral);
    if (!isnan(neutral))
        read_neutral(history, &store, neutral);
    if (spk_store_close(&store) != SPK_OK)
        return SPK_BAD_INPUT;
    if (isnan(neutral))
        return spk_fail(SPK_BAD_INPUT,
                        "%s: the run has no neutral exponent, or its exponents do not reach zero",
                        path);
    return SPK_OK;
}
