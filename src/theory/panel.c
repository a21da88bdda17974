#include "theory/panel.h"

#include <gsl/gsl_integration.h>
#include <gsl/gsl_sf_bessel.h>
#include <gsl/gsl_sf_legendre.h>
#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <string.h>

#include "base/lapack.h"
#include "base/memory.h"

enum {
    N = SPK_NODES,
    MOST_TRIES = 2000000,
};

static struct spk_rule rule;
/* P_k+1(z) = RISE[k] z P_k(z) - FALL[k] P_k-1(z) */
static double RISE[N + 2], FALL[N + 2];

static double magnitude(double complex value)
{
    return fabs(creal(value)) + fabs(cimag(value));
}

static void place_nodes(void)
{
    gsl_integration_fixed_workspace *inner =
        gsl_integration_fixed_alloc(gsl_integration_fixed_jacobi, N - 1, 0, 1, 1, 0);
    memcpy(rule.node, gsl_integration_fixed_nodes(inner), (N - 1) * sizeof(double));
    gsl_integration_fixed_free(inner);
    rule.node[N - 1] = 1;
    for (int j = 0; j < N; j++) {
        double legendre[N + 1], slopes[N + 1];
        /* The nodes are the roots of P_n - P_n-1. One step of Newton's gives their last digits. */
        gsl_sf_legendre_Pl_deriv_array(N, 2 * rule.node[j] - 1, legendre, slopes);
        rule.node[j] -= (legendre[N] - legendre[N - 1]) / (slopes[N] - slopes[N - 1]) / 2;
        gsl_sf_legendre_Pl_array(N, 2 * rule.node[j] - 1, legendre);
        double sum = 0;
        for (int k = 0; k < N; k++)
            sum += (2 * k + 1) * legendre[k] * legendre[k];
        rule.weight[j] = 1 / sum;
        for (int k = 0; k < N; k++)
            rule.series[k][j] = (2 * k + 1) * rule.weight[j] * legendre[k];
    }
}

const struct spk_rule *spk_rule(void)
{
    if (rule.node[N - 1] == 1)
        return &rule;
    for (int k = 0; k < N + 2; k++) {
        RISE[k] = (2.0 * k + 1) / (k + 1);
        FALL[k] = (double)k / (k + 1);
    }
    place_nodes();
    for (int j = 0; j < N; j++) {
        struct spk_piece one = {.to = 1};
        for (int k = 0; k < N; k++)
            one.terms[k] = rule.series[k][j];
        struct spk_piece integral = spk_piece_integral(&one, 0), slope = spk_piece_derivative(&one);
        for (int i = 0; i < N; i++) {
            rule.integral[i][j] = creal(spk_piece_at(&integral, rule.node[i]));
            rule.slope[i][j] = creal(spk_piece_at(&slope, rule.node[i]));
            rule.pinned_slope[i][j] = (rule.node[i] * rule.slope[i][j] + (i == j)) / rule.node[j];
        }
    }
    return &rule;
}

void spk_rule_integral_to(double place, double weights[N])
{
    double legendre[N + 1];
    gsl_sf_legendre_Pl_array(N, fmin(2 * place - 1, 1), legendre);
    for (int j = 0; j < N; j++)
        weights[j] = place * rule.series[0][j];
    for (int k = 1; k < N; k++) {
        double integral = (legendre[k + 1] - legendre[k - 1]) / (4 * k + 2);
        for (int j = 0; j < N; j++)
            weights[j] += integral * rule.series[k][j];
    }
}

bool spk_panel_solve(double complex matrix[N][N], double complex values[N])
{
    int size = N, one = 1, pivots[N], info;
    zgesv_(&size, &one, matrix[0], &size, pivots, values, &size, &info);
    return info == 0;
}

struct spk_piece spk_piece_through(double from, double to, const double complex values[N])
{
    struct spk_piece piece = {.from = from, .to = to};
    for (int j = 0; j < N; j++)
        for (int k = 0; k < N; k++)
            piece.terms[k] += rule.series[k][j] * values[j];
    return piece;
}

struct spk_piece spk_piece_integral(const struct spk_piece *piece, double complex start)
{
    struct spk_piece integral = {piece->from, piece->to, {start}};
    double half = (piece->to - piece->from) / 2;
    integral.terms[0] += half * piece->terms[0];
    for (int k = 0; k < N; k++) {
        double complex part = half / (2 * k + 1) * piece->terms[k];
        integral.terms[k + 1] += part;
        if (k > 0)
            integral.terms[k - 1] -= part;
    }
    return integral;
}

struct spk_piece spk_piece_derivative(const struct spk_piece *piece)
{
    struct spk_piece slope = {.from = piece->from, .to = piece->to};
    double complex sums[2] = {0, 0};
    for (int k = N - 1; k >= 0; k--) {
        sums[k % 2] += piece->terms[k + 1];
        slope.terms[k] = (4 * k + 2) / (piece->to - piece->from) * sums[k % 2];
    }
    return slope;
}

double complex spk_piece_at(const struct spk_piece *piece, double place)
{
    double z = 2 * (place - piece->from) / (piece->to - piece->from) - 1;
    double complex sum = 0, next = 0;
    for (int k = N; k >= 0; k--) {
        double complex term = (piece->terms[k] - FALL[k + 1] * next) + RISE[k] * z * sum;
        next = sum;
        sum = term;
    }
    return sum;
}

void spk_piece_at_each(const struct spk_piece *piece, const double places[N],
                       double complex values[N])
{
    double z[N], lower[N], legendre[N], real[N], imaginary[N];
    for (int i = 0; i < N; i++) {
        z[i] = 2 * (places[i] - piece->from) / (piece->to - piece->from) - 1;
        lower[i] = real[i] = imaginary[i] = 0;
        legendre[i] = 1;
    }
    for (int k = 0; k <= N; k++)
        for (int i = 0; i < N; i++) {
            double higher = RISE[k] * z[i] * legendre[i] - FALL[k] * lower[i];
            real[i] += creal(piece->terms[k]) * legendre[i];
            imaginary[i] += cimag(piece->terms[k]) * legendre[i];
            lower[i] = legendre[i];
            legendre[i] = higher;
        }
    for (int i = 0; i < N; i++)
        values[i] = CMPLX(real[i], imaginary[i]);
}

double spk_piece_size(const struct spk_piece *piece)
{
    return magnitude(piece->terms[0]) + magnitude(piece->terms[1]) + magnitude(piece->terms[2]);
}

double spk_piece_error(const struct spk_piece *piece)
{
    return magnitude(piece->terms[N - 2]) + magnitude(piece->terms[N - 1]);
}

/* The integral of P_k(z) exp(i a z) over [-1, 1] is 2 i^k j_k(a). */
double complex spk_piece_fourier(const struct spk_piece *piece, double omega)
{
    double width = piece->to - piece->from, turn = omega * width / 2, bessel[N + 1];
    if (turn > 2 * N) {
        bessel[0] = sin(turn) / turn;
        bessel[1] = (bessel[0] - cos(turn)) / turn;
        for (int k = 1; k < N; k++)
            bessel[k + 1] = (2 * k + 1) / turn * bessel[k] - bessel[k - 1];
    } else {
        gsl_sf_bessel_jl_steed_array(N, turn, bessel);
    }
    double complex sum = 0;
    for (int k = N; k >= 0; k--)
        sum = CMPLX(-cimag(sum), creal(sum)) + bessel[k] * piece->terms[k];
    return width * sum * cexp(I * (omega * (piece->from + width / 2)));
}

void spk_curve_add(struct spk_curve *curve, const struct spk_piece *piece)
{
    curve->pieces = spk_reserve(curve->pieces, &curve->capacity, curve->count + 1, sizeof *piece);
    curve->pieces[curve->count++] = *piece;
}

struct spk_curve spk_curve_derivative(const struct spk_curve *curve)
{
    struct spk_curve slope = {0};
    for (size_t p = 0; p < curve->count; p++) {
        struct spk_piece piece = spk_piece_derivative(&curve->pieces[p]);
        spk_curve_add(&slope, &piece);
    }
    return slope;
}

size_t spk_curve_find(const struct spk_curve *curve, double place, size_t guess)
{
    for (size_t p = guess; p < curve->count && p <= guess + 1; p++)
        if (place > curve->pieces[p].from && place <= curve->pieces[p].to)
            return p;
    size_t low = 0, high = curve->count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (place <= curve->pieces[middle].to)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

double complex spk_curve_at(const struct spk_curve *curve, double place)
{
    return spk_piece_at(&curve->pieces[spk_curve_find(curve, place, 0)], place);
}

bool spk_march(double *stops, size_t count, spk_stepper *step, void *context)
{
    spk_rule();
    gsl_sort(stops, 1, count);
    double at = stops[0], width = (stops[count - 1] - at) / 32;
    for (size_t next = 1, tries = 0; next < count; tries++) {
        /* Below this width the nodes could not be told apart. */
        double least = 1e-12 * fabs(at) + 1e-30, left = stops[next] - at;
        if (left <= least) {
            next++;
            continue;
        }
        double to = width >= left ? stops[next] : at + left / ceil(left / width);
        bool must = to - at <= 4 * least;
        double error = step(context, at, to, must);
        if (error < 0 || tries > MOST_TRIES || (must && !isfinite(error)))
            return false;
        double change = fmin(fmax(0.9 * pow(error + 1e-30, -1.0 / N), 0.3), 3);
        if (error <= 1 || must) {
            width = fmax((to - at) * fmax(change, 1), to == stops[next] ? width : 0);
            at = to;
        } else {
            width = (to - at) * fmin(change, 0.8);
        }
    }
    return true;
}
