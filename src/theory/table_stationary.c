/* Topics about the stationary state. */
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "theory/derived.h"
#include "theory/table_parts.h"

static enum spk_status add_rate(const struct spk_stationary *stationary, struct spk_sheet *sheet)
{
    double cv = NAN;
    if (stationary->state.rate > 0)
        SPK_TRY(spk_state_cv(&stationary->state, &cv));
    spk_stationary_describe(stationary, sheet);
    spk_sheet_put(sheet, "rate_hz", stationary->state.rate / stationary->tau);
    spk_sheet_put(sheet, "cv", cv);
    if (stationary->simulated) {
        struct spk_simulated_state simulated;
        SPK_TRY(spk_simulate_state(&stationary->ensemble, &simulated));
        spk_sheet_put_estimate(sheet, "simulated_rate_hz",
                               spk_estimate_over(simulated.rate, stationary->tau));
        spk_sheet_put_estimate(sheet, "simulated_cv", simulated.cv);
    }
    spk_sheet_end_row(sheet);
    return SPK_OK;
}

enum spk_status spk_answer_rate(const struct spk_question *question, struct spk_sheet *sheet)
{
    return spk_stationary_use(question, true, add_rate, sheet);
}

enum spk_status spk_answer_current(const struct spk_question *question, struct spk_sheet *sheet)
{
    SPK_TRY(spk_require(question, SPK_RATE_HZ, "--rate-hz"));
    return spk_answer_rate(question, sheet);
}

static enum spk_status add_density(const struct spk_stationary *stationary, struct spk_sheet *sheet)
{
    const struct spk_numbers *voltages = &stationary->question->axis;
    double *x = spk_alloc((size_t)voltages->count, sizeof *x), width = 0.02;
    struct spk_estimate *simulated = spk_alloc((size_t)voltages->count, sizeof *simulated);
    for (int v = 0; v < voltages->count; v++) {
        x[v] = voltages->values[v] - spk_theta_glue_point(stationary->state.cell.rapidness);
        if (v > 0 && x[v] != x[v - 1])
            width = fmin(width, fabs(x[v] - x[v - 1]));
    }
    enum spk_status status = SPK_OK;
    if (stationary->simulated)
        status = spk_simulate_density(&stationary->ensemble, x, voltages->count, width, simulated);
    for (int v = 0; v < voltages->count; v++) {
        spk_stationary_describe(stationary, sheet);
        spk_sheet_put(sheet, "voltage", voltages->values[v]);
        spk_sheet_put(sheet, "density", spk_state_density(&stationary->state, x[v]));
        if (stationary->simulated)
            spk_sheet_put_estimate(sheet, "simulated_density", simulated[v]);
        spk_sheet_end_row(sheet);
    }
    free(simulated);
    free(x);
    return status;
}

enum spk_status spk_answer_density(const struct spk_question *question, struct spk_sheet *sheet)
{
    return spk_stationary_use(question, false, add_density, sheet);
}

static enum spk_status add_exponent(const struct spk_stationary *stationary,
                                    struct spk_sheet *sheet)
{
    double exponent;
    SPK_TRY(spk_mean_exponent(&stationary->state, &exponent));
    spk_stationary_describe(stationary, sheet);
    spk_sheet_put(sheet, "lambda_mean", exponent / stationary->tau);
    if (stationary->simulated) {
        struct spk_estimate simulated;
        SPK_TRY(spk_simulate_exponent(&stationary->ensemble, &simulated));
        spk_sheet_put_estimate(sheet, "simulated_lambda_mean",
                               spk_estimate_over(simulated, stationary->tau));
    }
    spk_sheet_end_row(sheet);
    return SPK_OK;
}

enum spk_status spk_answer_exponent(const struct spk_question *question, struct spk_sheet *sheet)
{
    if (isfinite(question->value[SPK_INDEGREE]))
        SPK_TRY(spk_require(question, SPK_RATE_HZ, "--rate-hz"));
    return spk_stationary_use(question, false, add_exponent, sheet);
}

enum spk_status spk_answer_breakdown(const struct spk_question *question, struct spk_sheet *sheet)
{
    SPK_TRY(spk_require(question, SPK_RATE_HZ, "--rate-hz"));
    double indegree = question->value[SPK_INDEGREE],
           coupling = spk_given_or(question, SPK_COUPLING, 1);
    if (!isfinite(indegree) || coupling == 0)
        return spk_fail(SPK_BAD_INPUT, "give a finite --indegree, and a --coupling above 0");
    double tau_ms = spk_given_or(question, SPK_TAU_MS, 10);
    double rate = question->value[SPK_RATE_HZ] * tau_ms / 1000;
    struct spk_cell cell = spk_cell_in_network(SPK_SHOT, 1, indegree, coupling, rate);
    spk_sheet_put(sheet, "tau_ms", tau_ms);
    spk_sheet_put(sheet, "indegree", indegree);
    spk_sheet_put(sheet, "coupling", coupling);
    spk_sheet_put(sheet, "network_rate_hz", question->value[SPK_RATE_HZ]);
    spk_sheet_put(sheet, "r_breakdown", spk_cell_breakdown(&cell));
    spk_sheet_put(sheet, "r_paper_scaling", sqrt(indegree * rate / coupling));
    spk_sheet_end_row(sheet);
    return SPK_OK;
}
