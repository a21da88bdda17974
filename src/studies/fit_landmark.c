#include "studies/fit_landmark.h"

#include <gsl/gsl_multifit.h>
#include <gsl/gsl_poly.h>
#include <math.h>

struct question {
    const struct spk_scan *scan;
    int degree;
    int order;          /* of the derivative that falls through zero */
    double place;       /* for the value */
    double level, sign; /* the polynomial counts from the first, and is multiplied by the second */
};

/* The polynomial's variable runs from -1 to 1 over the scan. */
static double half_width(const struct spk_scan *scan)
{
    return (scan->places[scan->count - 1] - scan->places[0]) / 2;
}

static double reduced(const struct spk_scan *scan, double place)
{
    return (place - scan->places[0]) / half_width(scan) - 1;
}

static void fit_polynomial(const struct question *question, const double *means, double terms[4])
{
    size_t count = (size_t)question->scan->count, size = (size_t)question->degree + 1;
    gsl_matrix *powers = gsl_matrix_alloc(count, size), *covariance = gsl_matrix_alloc(size, size);
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < size; k++)
            gsl_matrix_set(powers, i, k,
                           pow(reduced(question->scan, question->scan->places[i]), (double)k));
    gsl_vector_const_view values = gsl_vector_const_view_array(means, count);
    gsl_vector_view solution = gsl_vector_view_array(terms, size);
    gsl_multifit_linear_workspace *workspace = gsl_multifit_linear_alloc(count, size);
    double squares;
    gsl_multifit_linear(powers, &values.vector, &solution.vector, covariance, &squares, workspace);
    gsl_multifit_linear_free(workspace);
    gsl_matrix_free(covariance);
    gsl_matrix_free(powers);
}

static double falling_root(const double *means, const void *context)
{
    const struct question *question = context;
    double c[4] = {0}, roots[3];
    fit_polynomial(question, means, c);
    c[0] -= question->level;
    for (int k = 0; k < 4; k++)
        c[k] *= question->sign;
    for (int k = 0; question->order == 1 && k < 4; k++)
        c[k] = k < 3 ? (k + 1) * c[k + 1] : 0;
    int count = c[3] != 0 ? gsl_poly_solve_cubic(c[2] / c[3], c[1] / c[3], c[0] / c[3], roots,
                                                 roots + 1, roots + 2)
                          : gsl_poly_solve_quadratic(c[2], c[1], c[0], roots, roots + 1);
    double nearest = INFINITY;
    for (int i = 0; i < count; i++)
        if (c[1] + roots[i] * (2 * c[2] + 3 * c[3] * roots[i]) < 0 &&
            fabs(roots[i]) < fabs(nearest))
            nearest = roots[i];
    return question->scan->places[0] + (nearest + 1) * half_width(question->scan);
}

static struct spk_estimate locate(struct question question)
{
    const struct spk_scan *scan = question.scan;
    struct spk_estimate place =
        spk_jackknife(scan->values, scan->repeats, scan->count, falling_root, &question);
    return fabs(reduced(scan, place.value)) <= 1 ? place : (struct spk_estimate){NAN, NAN};
}

struct spk_estimate spk_scan_crossing(const struct spk_scan *scan, int degree, double level,
                                      double sign)
{
    return locate((struct question){scan, degree, .level = level, .sign = sign});
}

struct spk_estimate spk_scan_peak(const struct spk_scan *scan, int degree)
{
    return locate((struct question){scan, degree, .order = 1, .sign = 1});
}

static double value_at(const double *means, const void *context)
{
    const struct question *question = context;
    double terms[4] = {0};
    fit_polynomial(question, means, terms);
    return gsl_poly_eval(terms, 4, reduced(question->scan, question->place));
}

struct spk_estimate spk_scan_value(const struct spk_scan *scan, int degree, double place)
{
    return spk_jackknife(scan->values, scan->repeats, scan->count, value_at,
                         &(struct question){scan, degree, .place = place});
}
