#include "studies/fit_laws.h"

#include <gsl/gsl_multifit_nlinear.h>
#include <math.h>
#include <stdbool.h>

/* The search runs in x over its geometric mean, which keeps the parameters apart. */
enum {
    FACTOR,
    EXPONENT,
    LIMIT,
};

struct problem {
    const struct spk_datum *points;
    int count, parameters;
    double middle;
    bool weighted;
};

static double weight_of(const struct problem *problem, int i)
{
    return problem->weighted ? 1 / problem->points[i].y.error : 1;
}

static int find_residuals(const gsl_vector *guess, void *context, gsl_vector *residuals)
{
    const struct problem *problem = context;
    double limit = problem->parameters > LIMIT ? gsl_vector_get(guess, LIMIT) : 0;
    for (int i = 0; i < problem->count; i++) {
        double power = pow(problem->points[i].x / problem->middle, gsl_vector_get(guess, EXPONENT));
        double miss = limit + gsl_vector_get(guess, FACTOR) * power - problem->points[i].y.value;
        gsl_vector_set(residuals, (size_t)i, weight_of(problem, i) * miss);
    }
    return GSL_SUCCESS;
}

static int find_slopes(const gsl_vector *guess, void *context, gsl_matrix *slopes)
{
    const struct problem *problem = context;
    for (int i = 0; i < problem->count; i++) {
        double x = problem->points[i].x / problem->middle;
        double power = pow(x, gsl_vector_get(guess, EXPONENT));
        const double row[] = {power, gsl_vector_get(guess, FACTOR) * power * log(x), 1};
        for (int p = 0; p < problem->parameters && p <= LIMIT; p++)
            gsl_matrix_set(slopes, (size_t)i, (size_t)p, weight_of(problem, i) * row[p]);
    }
    return GSL_SUCCESS;
}

/* For a given exponent the law is linear. Returns the sum of squared residuals. */
static double solve_linear_part(const struct problem *problem, double guess[3])
{
    double n = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    for (int i = 0; i < problem->count; i++) {
        double weight = pow(weight_of(problem, i), 2), value = problem->points[i].y.value;
        double power = pow(problem->points[i].x / problem->middle, guess[EXPONENT]);
        n += weight;
        x += weight * power;
        y += weight * value;
        xx += weight * power * power;
        xy += weight * power * value;
        yy += weight * value * value;
    }
    bool shifted = problem->parameters > LIMIT;
    guess[FACTOR] = shifted ? (n * xy - x * y) / (n * xx - x * x) : xy / xx;
    guess[LIMIT] = shifted ? (y - guess[FACTOR] * x) / n : 0;
    return yy - guess[FACTOR] * xy - guess[LIMIT] * y;
}

static void find_start(const struct problem *problem, double start[3])
{
    double least = INFINITY;
    for (int step = 0; step < 200; step++) {
        double guess[3] = {[EXPONENT] = (step - 99.5) / 20};
        double squares = solve_linear_part(problem, guess);
        if (!(squares < least))
            continue;
        least = squares;
        for (int p = 0; p < 3; p++)
            start[p] = guess[p];
    }
}

static void read_solution(struct spk_fit *fit, const struct problem *problem,
                          gsl_multifit_nlinear_workspace *solver)
{
    double numbers[9], squares = 0;
    size_t size = (size_t)problem->parameters;
    gsl_matrix_view view = gsl_matrix_view_array(numbers, size, size);
    gsl_multifit_nlinear_covar(gsl_multifit_nlinear_jac(solver), 0, &view.matrix);
    for (size_t i = 0; i < (size_t)problem->count; i++)
        squares += pow(gsl_vector_get(solver->f, i), 2);
    int freedom = problem->count - problem->parameters;
    double scatter = freedom > 0 ? squares / freedom : NAN;
    gsl_matrix_scale(&view.matrix, problem->weighted ? fmax(1, scatter) : scatter);
    double factor = gsl_vector_get(solver->x, FACTOR), lever = -factor * log(problem->middle);
    double exponent = gsl_vector_get(solver->x, EXPONENT), unit = pow(problem->middle, -exponent);
    double variance = numbers[0] + lever * (2 * numbers[1] + lever * numbers[size + 1]);
    fit->factor = (struct spk_estimate){unit * factor, unit * sqrt(variance)};
    fit->exponent = (struct spk_estimate){exponent, sqrt(numbers[size + 1])};
    if (size > LIMIT)
        fit->limit = (struct spk_estimate){gsl_vector_get(solver->x, LIMIT), sqrt(numbers[8])};
    fit->chi_squared = problem->weighted ? scatter : NAN;
}

static int count_places(const struct spk_datum *points, int count, int enough)
{
    double last = 0;
    int places = 0;
    for (; places < enough; places++) {
        double next = INFINITY;
        for (int i = 0; i < count; i++)
            next = points[i].x > last ? fmin(next, points[i].x) : next;
        if (isinf(next))
            break;
        last = next;
    }
    return places;
}

enum spk_status spk_fit_law(struct spk_fit *fit, enum spk_law law, const struct spk_datum *points,
                            int count)
{
    struct problem problem = {points, count, law == SPK_LIMIT_LAW ? 3 : 2, 1, true};
    *fit = (struct spk_fit){0};
    if (count_places(points, count, problem.parameters) < problem.parameters)
        return spk_fail(SPK_BAD_INPUT, "this law needs points at %d or more different x",
                        problem.parameters);
    for (int i = 0; i < count; i++) {
        problem.middle *= pow(points[i].x, 1.0 / count);
        problem.weighted &= points[i].y.error > 0;
    }
    double start[3] = {1, 1, 0};
    find_start(&problem, start);
    gsl_multifit_nlinear_parameters options = gsl_multifit_nlinear_default_parameters();
    gsl_multifit_nlinear_fdf law_at = {.f = find_residuals,
                                       .df = find_slopes,
                                       .n = (size_t)count,
                                       .p = (size_t)problem.parameters,
                                       .params = &problem};
    gsl_multifit_nlinear_workspace *solver =
        gsl_multifit_nlinear_alloc(gsl_multifit_nlinear_trust, &options, law_at.n, law_at.p);
    gsl_vector_view guess = gsl_vector_view_array(start, law_at.p);
    gsl_multifit_nlinear_init(&guess.vector, &law_at, solver);
    int reason,
        status = gsl_multifit_nlinear_driver(500, 1e-12, 1e-12, 0, NULL, NULL, &reason, solver);
    read_solution(fit, &problem, solver);
    gsl_multifit_nlinear_free(solver);
    /* No progress means that the start was the solution already. */
    if ((status != GSL_SUCCESS && reason != GSL_ENOPROG) || !isfinite(fit->factor.value) ||
        fit->factor.value == 0)
        return spk_fail(SPK_BAD_INPUT, "the points do not determine this law");
    if (law == SPK_LIMIT_LAW && fit->exponent.value >= 0)
        return spk_fail(SPK_BAD_INPUT, "the points approach no limit: they go as the power %.3g",
                        fit->exponent.value);
    return SPK_OK;
}

double spk_fit_at(const struct spk_fit *fit, double x)
{
    return fit->limit.value + fit->factor.value * pow(x, fit->exponent.value);
}
