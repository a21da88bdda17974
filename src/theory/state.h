/* The stationary state of a neuron under noise, and its linear response. Parameters that the
 * solver cannot serve are bad input. */
#ifndef SPK_THEORY_STATE_H
#define SPK_THEORY_STATE_H

#include "base/status.h"
#include "theory/cell.h"
#include "theory/panel.h"

#define SPK_THEORY_MOST_RAPIDNESS 1e5

struct spk_state {
    struct spk_cell cell;
    double rate;

    /* Over a "depth" that rises as the voltage falls: the density for white noise and the drift's
     * flux for shot noise, both for a rate of 1, and their first two derivatives. */
    struct spk_curve curves[3];
};

/* A neuron that cannot fire has the rate 0, and nothing else may be asked of its state. Free the
 * state even on failure. */
enum spk_status spk_state_solve(struct spk_state *state, const struct spk_cell *cell);
void spk_state_free(struct spk_state *state);

/* The same, with the current that gives `rate`. */
enum spk_status spk_state_solve_for(struct spk_state *state, const struct spk_cell *cell,
                                    double rate);

/* The same for a neuron whose `indegree` inputs fire at its own rate and each lower it by `jump`.
 * False where that theory does not apply, or would take more than a moment. */
bool spk_state_for_inhibition(struct spk_state *state, double rapidness, double indegree,
                              double jump, double rate);

double spk_state_density(const struct spk_state *state, double x);

/* The mean of a function of the voltage. */
typedef double spk_voltage_function(const struct spk_cell *cell, double x);
enum spk_status spk_state_mean(const struct spk_state *state, spk_voltage_function *function,
                               double *mean);

struct spk_response {
    double complex gain; /* chi, per unit of the modulated parameter */
    double power;        /* of the unperturbed spike train */
};

/* At the angular frequency omega > 0. */
enum spk_status spk_state_respond(const struct spk_state *state, enum spk_modulation modulation,
                                  double omega, struct spk_response *response);

enum spk_status spk_state_cv(const struct spk_state *state, double *cv);

#endif
