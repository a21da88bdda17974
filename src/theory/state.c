#include "theory/solver.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_integration.h>
#include <gsl/gsl_roots.h>
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

enum {
    MOST_ROOT_STEPS = 100,
    MOST_INTERVALS = 400,
};

/* Each pulse in a free period costs the solver work. */
static const double MOST_PULSES = 1e5;

static const struct spk_solver *solver_of(const struct spk_cell *cell)
{
    return cell->noise == SPK_WHITE ? &spk_white_solver : &spk_shot_solver;
}

static bool is_noisy(const struct spk_cell *cell)
{
    return cell->noise == SPK_WHITE ? cell->variance > 0 : cell->pulse_rate * cell->jump > 0;
}

void spk_state_free(struct spk_state *state)
{
    for (int order = 0; order < SPK_COUNT(state->curves); order++)
        free(state->curves[order].pieces);
    *state = (struct spk_state){0};
}

/* Fills the first curve alone. */
static double find_interval(struct spk_state *state, const struct spk_cell *cell)
{
    *state = (struct spk_state){.cell = *cell};
    if (cell->noise == SPK_SHOT && cell->pulse_rate > MOST_PULSES * sqrt(cell->current))
        return NAN;
    return solver_of(cell)->descend(state);
}

static enum spk_status out_of_range(const struct spk_cell *cell, const char *what)
{
    return spk_fail(SPK_BAD_INPUT, "%s at rapidness %g and current %g is out of the solver's range",
                    what, cell->rapidness, cell->current);
}

enum spk_status spk_state_solve(struct spk_state *state, const struct spk_cell *cell)
{
    *state = (struct spk_state){.cell = *cell};
    if (cell->current <= 0 && (cell->noise == SPK_SHOT || !is_noisy(cell)))
        return SPK_OK;
    double interval = find_interval(state, cell);
    if (!isfinite(interval))
        return out_of_range(cell, isnan(interval) ? "the stationary state"
                                                  : "the rate, below 1e-100 per tau,");
    state->rate = 1 / interval;
    state->curves[1] = spk_curve_derivative(&state->curves[0]);
    state->curves[2] = spk_curve_derivative(&state->curves[1]);
    return SPK_OK;
}

struct search {
    struct spk_cell cell;
    double rate;
};

/* The search runs over mu, or over ln I, since I must stay positive. */
static double miss_at(double place, void *context)
{
    struct search *search = context;
    struct spk_state state;
    search->cell.current = search->cell.noise == SPK_SHOT ? exp(place) : place;
    double interval = find_interval(&state, &search->cell);
    spk_state_free(&state);
    return isinf(interval) ? -log(SPK_LONGEST_INTERVAL) : -log(interval * search->rate);
}

static bool find_root(gsl_function *miss, double start, double step)
{
    double near = start, first = GSL_FN_EVAL(miss, start), far = start, last = first;
    double tolerance = 1e-13 * step;
    for (int i = 0; i < MOST_ROOT_STEPS && last * first > 0; i++) {
        near = far;
        far -= copysign(ldexp(step, i), first);
        last = GSL_FN_EVAL(miss, far);
    }
    if (first == 0 || !(last * first <= 0))
        return first == 0;
    gsl_root_fsolver *solver = gsl_root_fsolver_alloc(gsl_root_fsolver_brent);
    int status = gsl_root_fsolver_set(solver, miss, fmin(near, far), fmax(near, far));
    bool found = false;
    for (int i = 0; i < MOST_ROOT_STEPS && status == GSL_SUCCESS && !found; i++) {
        status = gsl_root_fsolver_iterate(solver);
        found = gsl_root_test_interval(solver->x_lower, solver->x_upper, tolerance, 1e-13) ==
                GSL_SUCCESS;
    }
    found = found && fabs(GSL_FN_EVAL(miss, solver->root)) < 1e-7;
    gsl_root_fsolver_free(solver);
    return found;
}

enum spk_status spk_state_solve_for(struct spk_state *state, const struct spk_cell *cell,
                                    double rate)
{
    struct search search = {*cell, rate};
    gsl_function miss = {miss_at, &search};
    double alone = spk_theta_current_for(cell->rapidness, 1, rate);
    double step = 0.5 * cbrt(cell->variance * cell->variance);
    *state = (struct spk_state){0};
    search.cell.current = alone;
    if (!is_noisy(cell))
        return spk_state_solve(state, &search.cell);
    double balanced = alone + cell->pulse_rate * cell->jump;
    if (!(cell->noise == SPK_SHOT ? find_root(&miss, log(balanced), fmin(0.5, step / balanced))
                                  : find_root(&miss, alone, step)))
        return spk_fail(
            SPK_BAD_INPUT,
            "no current within the solver's range gives %g spikes per tau at rapidness %g", rate,
            cell->rapidness);
    return spk_state_solve(state, &search.cell);
}

bool spk_state_for_inhibition(struct spk_state *state, double rapidness, double indegree,
                              double jump, double rate)
{
    struct spk_cell cell =
        spk_cell_in_network(SPK_SHOT, rapidness, indegree, jump * sqrt(indegree), rate);
    *state = (struct spk_state){0};
    return jump > 0 && indegree > 0 && rapidness <= SPK_THEORY_MOST_RAPIDNESS &&
           cell.pulse_rate <= 1e6 * jump && spk_state_solve_for(state, &cell, rate) == SPK_OK;
}

double spk_state_density(const struct spk_state *state, double x)
{
    const struct spk_solver *solver = solver_of(&state->cell);
    double weight = solver->voltage_weight(&state->cell, x);
    double value = creal(spk_curve_at(state->curves, solver->depth(&state->cell, x)));
    return weight > 0 ? state->rate * weight * fmax(value, 0) : 0;
}

struct average {
    const struct spk_cell *cell;
    const struct spk_piece *piece;
    spk_voltage_function *function;
};

static double weighted_value(double depth, void *context)
{
    const struct average *average = context;
    const struct spk_solver *solver = solver_of(average->cell);
    return creal(spk_piece_at(average->piece, depth)) * solver->depth_weight(average->cell, depth) *
           average->function(average->cell, solver->voltage(average->cell, depth));
}

enum spk_status spk_state_mean(const struct spk_state *state, spk_voltage_function *function,
                               double *mean)
{
    gsl_integration_workspace *workspace = gsl_integration_workspace_alloc(MOST_INTERVALS);
    double size = 0, errors = 0;
    *mean = 0;
    for (size_t p = 0; p < state->curves[0].count; p++) {
        struct average average = {&state->cell, &state->curves[0].pieces[p], function};
        double part, error;
        gsl_integration_qag(&(gsl_function){weighted_value, &average}, average.piece->from,
                            average.piece->to, 1e-14 * size, 1e-11, MOST_INTERVALS,
                            GSL_INTEG_GAUSS21, workspace, &part, &error);
        *mean += state->rate * part;
        size += fabs(part);
        errors += error;
    }
    gsl_integration_workspace_free(workspace);
    return errors * state->rate <= 1e-6 * fabs(*mean) + 1e-12 * size * state->rate
               ? SPK_OK
               : out_of_range(&state->cell, "the mean over voltages");
}

double *spk_state_stops(const struct spk_state *state, size_t more, size_t *count)
{
    const struct spk_curve *curve = state->curves;
    double *stops = spk_alloc(curve->count + 1 + more, sizeof *stops);
    for (*count = 0; *count < curve->count; ++*count)
        stops[*count] = -curve->pieces[*count].to;
    stops[(*count)++] = -curve->pieces[0].from;
    return stops;
}

static enum spk_status ascend(const struct spk_state *state, enum spk_modulation modulation,
                              double omega, struct spk_response *response)
{
    const struct spk_cell *cell = &state->cell;
    struct spk_ascent ascent;
    bool done = solver_of(cell)->ascend(state, modulation, omega, omega > spk_cell_onset_rate(cell),
                                        &ascent);
    /* 1 - G, for the transform G of the intervals. */
    double damping = creal(ascent.log_growth), half_turn = cimag(ascent.log_growth) / 2;
    double complex rest = -expm1(-damping) + 2 * exp(-damping) * sin(half_turn) *
                                                 CMPLX(sin(half_turn), cos(half_turn));
    response->gain = state->rate * ascent.overlap / rest;
    response->power = state->rate * (-expm1(-2 * damping) / cabs(rest)) / cabs(rest);
    if (done && isfinite(cabs(response->gain)) && response->power > 0)
        return SPK_OK;
    return spk_fail(SPK_BAD_INPUT,
                    "the response at %g radians per tau, rapidness %g and current %g is out of the "
                    "solver's range",
                    omega, cell->rapidness, cell->current);
}

enum spk_status spk_state_respond(const struct spk_state *state, enum spk_modulation modulation,
                                  double omega, struct spk_response *response)
{
    const struct spk_cell *cell = &state->cell;
    if (!is_noisy(cell))
        return spk_fail(SPK_BAD_INPUT, "a neuron without noise has no linear response or spectrum: "
                                       "both are infinite at multiples of its rate");
    if (cell->noise == SPK_SHOT || modulation != SPK_MODULATE_INPUT_RATE)
        return ascend(state, modulation, omega, response);
    /* More pulses lower the mean and raise the variance. */
    struct spk_response to_variance;
    SPK_TRY(ascend(state, SPK_MODULATE_VARIANCE, omega, &to_variance));
    SPK_TRY(ascend(state, SPK_MODULATE_CURRENT, omega, response));
    response->gain = cell->jump * (cell->jump / 2 * to_variance.gain - response->gain);
    return SPK_OK;
}

/* The spectrum tends to the rate times the CV squared. */
enum spk_status spk_state_cv(const struct spk_state *state, double *cv)
{
    struct spk_response response = {0};
    if (is_noisy(&state->cell))
        SPK_TRY(ascend(state, SPK_MODULATE_NOTHING, 1e-5 * state->rate, &response));
    *cv = sqrt(response.power / state->rate);
    return SPK_OK;
}
