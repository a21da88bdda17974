#include <math.h>

#include "theory/table_parts.h"

/* Unless a duration is given, a simulated neuron fires about this often. */
static const double SIMULATED_SPIKES = 100;

double spk_given_or(const struct spk_question *question, enum spk_theory_parameter parameter,
                    double fallback)
{
    return isnan(question->value[parameter]) ? fallback : question->value[parameter];
}

enum spk_status spk_require(const struct spk_question *question,
                            enum spk_theory_parameter parameter, const char *option)
{
    return isnan(question->value[parameter]) ? spk_fail(SPK_BAD_INPUT, "%s is missing", option)
                                             : SPK_OK;
}

/* The neuron and its input, with a NaN current if that is to follow from the rate. */
static enum spk_status cell_of(const struct spk_question *question, struct spk_cell *cell)
{
    const double *value = question->value;
    double rate = value[SPK_RATE_HZ] * spk_given_or(question, SPK_TAU_MS, 10) / 1000;
    double indegree = isfinite(value[SPK_INDEGREE]) && !isnan(rate) ? value[SPK_INDEGREE] : NAN;
    bool has_sigma = !isnan(value[SPK_SIGMA]);
    bool shot = question->noise < 0 ? isfinite(value[SPK_INDEGREE]) && !has_sigma
                                    : question->noise == SPK_SHOT;
    SPK_TRY(spk_require(question, SPK_RAPIDNESS, "--rapidness"));
    if (shot && (has_sigma || isnan(indegree)))
        return spk_fail(SPK_BAD_INPUT, "shot noise needs a finite --indegree and --rate-hz, and "
                                       "takes no --sigma");
    if (!has_sigma && isnan(rate))
        return spk_fail(SPK_BAD_INPUT, "white noise needs --sigma, or a network's --rate-hz");
    if (isnan(value[SPK_CURRENT]) && isnan(rate))
        return spk_fail(SPK_BAD_INPUT, "give --current, or the --rate-hz that it must bring about");
    *cell = spk_cell_in_network(shot ? SPK_SHOT : SPK_WHITE, value[SPK_RAPIDNESS], indegree,
                                spk_given_or(question, SPK_COUPLING, 1), rate);
    cell->current = value[SPK_CURRENT];
    if (has_sigma)
        cell->variance = value[SPK_SIGMA] * value[SPK_SIGMA];
    else if (!shot && !isnan(indegree))
        cell->current -= cell->pulse_rate * cell->jump;
    return SPK_OK;
}

static enum spk_status prepare(struct spk_stationary *stationary, bool may_rest)
{
    const struct spk_question *question = stationary->question;
    struct spk_state *state = &stationary->state;
    struct spk_cell cell;
    SPK_TRY(cell_of(question, &cell));
    SPK_TRY(isnan(cell.current)
                ? spk_state_solve_for(state, &cell, question->value[SPK_RATE_HZ] * stationary->tau)
                : spk_state_solve(state, &cell));
    stationary->simulated = !isnan(question->value[SPK_ENSEMBLE]);
    if (state->rate == 0 && (!may_rest || stationary->simulated))
        return spk_fail(SPK_BAD_INPUT, "--current: at %g this neuron never fires",
                        question->value[SPK_CURRENT]);
    stationary->ensemble = (struct spk_ensemble){
        .state = state,
        .neurons = (int)spk_given_or(question, SPK_ENSEMBLE, 0),
        .duration = isnan(question->value[SPK_DURATION_S])
                        ? SIMULATED_SPIKES / state->rate
                        : question->value[SPK_DURATION_S] / stationary->tau,
        .seed = question->seed,
        .comm = question->comm,
    };
    return SPK_OK;
}

enum spk_status spk_stationary_use(const struct spk_question *question, bool may_rest,
                                   spk_stationary_user *use, struct spk_sheet *sheet)
{
    struct spk_stationary stationary = {.question = question,
                                        .tau = spk_given_or(question, SPK_TAU_MS, 10) / 1000};
    enum spk_status status = spk_agree(question->comm, prepare(&stationary, may_rest));
    if (status == SPK_OK)
        status = use(&stationary, sheet);
    spk_state_free(&stationary.state);
    return status;
}

void spk_stationary_describe(const struct spk_stationary *stationary, struct spk_sheet *sheet)
{
    const struct spk_question *question = stationary->question;
    const struct spk_cell *cell = &stationary->state.cell;
    double current = question->value[SPK_CURRENT];
    if (isnan(current))
        current = isnan(cell->pulse_rate) ? cell->current : spk_cell_external_current(cell);
    spk_sheet_put(sheet, "rapidness", cell->rapidness);
    spk_sheet_put(sheet, "tau_ms", spk_given_or(question, SPK_TAU_MS, 10));
    if (!isnan(question->value[SPK_INDEGREE]))
        spk_sheet_put(sheet, "indegree", question->value[SPK_INDEGREE]);
    if (!isnan(question->value[SPK_RATE_HZ])) {
        spk_sheet_put(sheet, "coupling", spk_given_or(question, SPK_COUPLING, 1));
        spk_sheet_put(sheet, "network_rate_hz", question->value[SPK_RATE_HZ]);
    }
    spk_sheet_put(sheet, "current", current);
    if (cell->noise == SPK_WHITE) {
        spk_sheet_put(sheet, "mu", cell->current);
        spk_sheet_put(sheet, "sigma", sqrt(cell->variance));
    }
    if (stationary->simulated) {
        spk_sheet_put(sheet, "neurons", stationary->ensemble.neurons);
        spk_sheet_put(sheet, "duration_s", stationary->ensemble.duration * stationary->tau);
    }
}
