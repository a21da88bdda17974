/* What follows from a stationary state and its response. */
#ifndef SPK_THEORY_DERIVED_H
#define SPK_THEORY_DERIVED_H

#include "theory/state.h"

/* The stimulus is this part of the noise, in amplitude. */
#define SPK_STIMULUS 0.01

/* The response's limit at high frequencies, and its course below that for a large rapidness. */
double complex spk_response_limit(const struct spk_state *state, enum spk_modulation modulation,
                                  double omega);
double complex spk_response_intermediate(const struct spk_state *state,
                                         enum spk_modulation modulation, double omega);

/* Between the spikes and a weak stimulus, from the response to the current. */
double spk_coherence(const struct spk_cell *cell, const struct spk_response *response);

/* The lower bound on the information rate, in bits per tau, for a stimulus up to the angular
 * frequency `band`, which may be infinite for white noise. */
enum spk_status spk_information(const struct spk_state *state, double band, double *bits);

/* Its approximation for a large rapidness: a coherence that is flat, then falls as 1/f, and then as
 * 1/f^4. */
enum spk_status spk_information_approximately(const struct spk_state *state, double band,
                                              double *bits);

/* The mean Lyapunov exponent of a network of such neurons, per tau. For a cell without pulses it is
 * the limit of a large in-degree. */
enum spk_status spk_mean_exponent(const struct spk_state *state, double *exponent);

/* ln of the slope of a pulse that arrives at the voltage x. */
double spk_log_slope(const struct spk_cell *cell, double x);

#endif
