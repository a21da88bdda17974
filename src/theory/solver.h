/* What differs between the two kinds of noise. Only theory/state.c and the tests use this. */
#ifndef SPK_THEORY_SOLVER_H
#define SPK_THEORY_SOLVER_H

#include "theory/state.h"

/* A rate below the inverse of this counts as out of range. */
#define SPK_LONGEST_INTERVAL 1e100

/* g(x) is the transform of the time from x to the spike, so g = 1 at the top. */
struct spk_ascent {
    double complex log_growth; /* -ln g at the reset */
    double complex overlap;    /* the integral of S dg, for a rate of 1 */
};

struct spk_solver {
    double (*depth)(const struct spk_cell *cell, double x);
    double (*voltage)(const struct spk_cell *cell, double depth);

    /* The curve's value times this is the density over the depth, or over the voltage. */
    double (*depth_weight)(const struct spk_cell *cell, double depth);
    double (*voltage_weight)(const struct spk_cell *cell, double x);

    /* Fills the state's first curve, and returns the mean interval; infinite if that is out of
     * range, and NaN if the solver fails. */
    double (*descend)(struct spk_state *state);

    /* At high frequencies the integral of S dg cancels to many digits. Its `commuted` form, with
     * the equation of g used once, does not, but cancels at low ones. */
    bool (*ascend)(const struct spk_state *state, enum spk_modulation modulation, double omega,
                   bool commuted, struct spk_ascent *result);
};

extern const struct spk_solver spk_white_solver, spk_shot_solver;

/* The negated ends of the state's pieces, with room for `more`. The caller frees them. */
double *spk_state_stops(const struct spk_state *state, size_t more, size_t *count);

#endif
