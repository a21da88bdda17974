/* Topics about the neuron itself, from the code that networks use. Rest is at the voltage -1/2, and
 * threshold at 1/2. */
#include <gsl/gsl_randist.h>
#include <math.h>

#include "base/exact.h"
#include "theory/eif.h"
#include "theory/table_parts.h"

static const double MOST_STEPS = 1e6;
/* The exact motion needs a positive current. A lower one is made up by kicks. */
static const double LEAST_CURRENT = 1e-4;

static void describe(const struct spk_question *question, double current, struct spk_sheet *sheet)
{
    spk_sheet_put(sheet, "rapidness", question->value[SPK_RAPIDNESS]);
    spk_sheet_put(sheet, "tau_ms", spk_given_or(question, SPK_TAU_MS, 10));
    spk_sheet_put(sheet, "current", current);
}

enum spk_status spk_answer_drift(const struct spk_question *question, struct spk_sheet *sheet)
{
    SPK_TRY(spk_require(question, SPK_RAPIDNESS, "--rapidness"));
    struct spk_cell cell = {.rapidness = question->value[SPK_RAPIDNESS]};
    cell.current = spk_given_or(question, SPK_CURRENT, -spk_theta_rheobase(cell.rapidness));
    for (int v = 0; v < question->axis.count; v++) {
        double voltage = question->axis.values[v];
        describe(question, cell.current, sheet);
        spk_sheet_put(sheet, "voltage", voltage);
        spk_sheet_put(sheet, "dv_dt_per_ms",
                      spk_cell_drift(&cell, voltage - spk_theta_glue_point(cell.rapidness)) /
                          spk_given_or(question, SPK_TAU_MS, 10));
        spk_sheet_end_row(sheet);
    }
    return SPK_OK;
}

static enum spk_status add_trace(const struct spk_stationary *stationary, struct spk_sheet *sheet)
{
    const struct spk_question *question = stationary->question;
    const struct spk_cell *cell = &stationary->state.cell;
    double step_ms = spk_given_or(question, SPK_STEP_MS, 0.1),
           step = step_ms / 1000 / stationary->tau;
    double steps = rint(1000 * spk_given_or(question, SPK_DURATION_S, 0.5) / step_ms);
    if (steps > MOST_STEPS)
        return spk_fail(SPK_BAD_INPUT, "--duration-s: the limit is %g steps", MOST_STEPS);
    double steady = fmax(cell->current, LEAST_CURRENT), slope;
    struct spk_theta neuron = spk_theta_make(cell->rapidness, 1, steady);
    /* From the resting voltage: a pulse from 0 to there. */
    double wait = spk_theta_pulse(&neuron, neuron.peak / neuron.speed,
                                  -0.5 - spk_theta_glue_point(cell->rapidness), &slope);
    struct spk_stream stream;
    spk_stream_start(&stream, question->seed, SPK_RANDOM_NOISE, 0);
    for (int s = 0; s <= (int)steps; s++) {
        double noise = cell->noise == SPK_WHITE
                           ? gsl_ran_gaussian(&stream.rng, sqrt(2 * cell->variance * step))
                           : -cell->jump * gsl_ran_poisson(&stream.rng, cell->pulse_rate * step);
        spk_stationary_describe(stationary, sheet);
        spk_sheet_put(sheet, "time_ms", s * step_ms);
        spk_sheet_put(sheet, "voltage", spk_theta_voltage(&neuron, wait));
        spk_sheet_put(sheet, "input", cell->current + noise / step);
        wait =
            spk_theta_pulse(&neuron, wait, (cell->current - steady) * step + noise, &slope) - step;
        double spikes = wait > 0 ? 0 : floor(-wait / neuron.period) + 1;
        wait += spikes * neuron.period;
        spk_sheet_put(sheet, "spikes", spikes);
        spk_sheet_end_row(sheet);
    }
    return SPK_OK;
}

enum spk_status spk_answer_trace(const struct spk_question *question, struct spk_sheet *sheet)
{
    struct spk_question whole = *question;
    if (isnan(question->value[SPK_RATE_HZ]) && question->noise != SPK_SHOT)
        whole.value[SPK_SIGMA] = spk_given_or(question, SPK_SIGMA, 0);
    return spk_stationary_use(&whole, true, add_trace, sheet);
}

enum spk_status spk_answer_phase(const struct spk_question *question, struct spk_sheet *sheet)
{
    SPK_TRY(spk_require(question, SPK_RAPIDNESS, "--rapidness"));
    struct spk_cell cell = {.rapidness = question->value[SPK_RAPIDNESS],
                            .current = question->value[SPK_CURRENT]};
    if (!(cell.current > 0))
        return spk_fail(SPK_BAD_INPUT, "a phase needs a --current above 0, the rheobase");
    struct spk_theta neuron = spk_theta_make(cell.rapidness, 1, cell.current);
    double weight = spk_given_or(question, SPK_WEIGHT, -0.1), slope;
    for (int p = 0; p < question->axis.count; p++) {
        double phase = question->axis.values[p], wait = spk_theta_wait(&neuron, phase);
        double after = spk_theta_phase(&neuron, spk_theta_pulse(&neuron, wait, weight, &slope));
        double voltage = spk_theta_voltage(&neuron, wait);
        double x = voltage - spk_theta_glue_point(cell.rapidness), drift = spk_cell_drift(&cell, x);
        describe(question, cell.current, sheet);
        spk_sheet_put(sheet, "weight", weight);
        spk_sheet_put(sheet, "phase", phase);
        spk_sheet_put(sheet, "voltage", voltage);
        spk_sheet_put(sheet, "transition", after);
        spk_sheet_put(sheet, "transition_slope", slope);
        spk_sheet_put(sheet, "response", after - phase);
        spk_sheet_put(sheet, "response_slope", slope - 1);
        spk_sheet_put(sheet, "infinitesimal_response", 2 * SPK_PI / neuron.period / drift);
        spk_sheet_put(sheet, "infinitesimal_response_slope",
                      -2 * spk_cell_curvature(&cell, x) * x / drift);
        spk_sheet_end_row(sheet);
    }
    return SPK_OK;
}

enum spk_status spk_answer_eif(const struct spk_question *question, struct spk_sheet *sheet)
{
    SPK_TRY(spk_require(question, SPK_SLOPE_FACTOR_MV, "--slope-factor-mv"));
    SPK_TRY(spk_require(question, SPK_THRESHOLD_DISTANCE_MV, "--threshold-distance-mv"));
    double slope = question->value[SPK_SLOPE_FACTOR_MV];
    double distance = question->value[SPK_THRESHOLD_DISTANCE_MV];
    if (distance <= slope)
        return spk_fail(SPK_BAD_INPUT,
                        "a threshold distance of %g mV is not above the slope factor of %g mV, so "
                        "the neuron has no resting state",
                        distance, slope);
    if (question->cell_name)
        spk_sheet_put_text(sheet, "name", question->cell_name);
    spk_sheet_put(sheet, "slope_factor_mv", slope);
    spk_sheet_put(sheet, "threshold_distance_mv", distance);
    spk_sheet_put(sheet, "r_vertex", distance / slope);
    spk_sheet_put(sheet, "r_slope", spk_eif_slope_rapidness(distance / slope));
    spk_sheet_end_row(sheet);
    return SPK_OK;
}
