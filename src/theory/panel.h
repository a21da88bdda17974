/* Polynomials on panels: Radau collocation, Legendre series, and steps of adaptive width. */
#ifndef SPK_THEORY_PANEL_H
#define SPK_THEORY_PANEL_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

/* C11 has it, but glibc offers it to GCC alone. */
#ifndef CMPLX
#define CMPLX(real, imaginary) __builtin_complex((double)(real), (double)(imaginary))
#endif

enum {
    SPK_NODES = 16
};

/* On [0, 1]. The matrices act on a polynomial's values at the nodes, of which the last is 1. */
struct spk_rule {
    double node[SPK_NODES], weight[SPK_NODES];
    double integral[SPK_NODES][SPK_NODES]; /* from 0 to each node */
    double slope[SPK_NODES][SPK_NODES];
    double pinned_slope[SPK_NODES][SPK_NODES]; /* of the polynomial that is also 0 at 0 */
    double series[SPK_NODES][SPK_NODES];
};

const struct spk_rule *spk_rule(void);

/* The weights of the values at the nodes in the integral from 0 to `place`. */
void spk_rule_integral_to(double place, double weights[SPK_NODES]);

/* Overwrites `values` with the solution. matrix[j][i] is in row i. False if it is singular. */
bool spk_panel_solve(double complex matrix[SPK_NODES][SPK_NODES], double complex values[SPK_NODES]);

/* A polynomial on [from, to]. */
struct spk_piece {
    double from, to;
    double complex terms[SPK_NODES + 1];
};

struct spk_piece spk_piece_through(double from, double to, const double complex values[SPK_NODES]);
struct spk_piece spk_piece_integral(const struct spk_piece *piece, double complex start);
struct spk_piece spk_piece_derivative(const struct spk_piece *piece);
double complex spk_piece_at(const struct spk_piece *piece, double place);

/* At many places at once, which is several times faster. */
void spk_piece_at_each(const struct spk_piece *piece, const double places[SPK_NODES],
                       double complex values[SPK_NODES]);

/* About the piece's largest magnitude, and how far it is from the function that it stands for. */
double spk_piece_size(const struct spk_piece *piece);
double spk_piece_error(const struct spk_piece *piece);

/* The integral of the piece times exp(i omega place), however fast that turns. */
double complex spk_piece_fourier(const struct spk_piece *piece, double omega);

/* Pieces that follow each other. Starts as {0}; the caller frees `pieces`. */
struct spk_curve {
    struct spk_piece *pieces;
    size_t count, capacity;
};

void spk_curve_add(struct spk_curve *curve, const struct spk_piece *piece);
struct spk_curve spk_curve_derivative(const struct spk_curve *curve);

/* The index of the piece that holds a place, or of the nearest. `guess` only saves time. */
size_t spk_curve_find(const struct spk_curve *curve, double place, size_t guess);
double complex spk_curve_at(const struct spk_curve *curve, double place);

/* Tries a panel, and keeps it if its error is within the tolerance or `must` is set. Returns the
 * error as a multiple of the tolerance, or a negative number to give up. */
typedef double spk_stepper(void *context, double from, double to, bool must);

/* Covers the stretch from the least to the greatest of `stops` with panels, none of which
 * straddles a stop. Sorts the stops. False if the stepper gives up or needs too many panels. */
bool spk_march(double *stops, size_t count, spk_stepper *step, void *context);

#endif
