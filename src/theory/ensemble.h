/* Direct simulation of independent neurons: the check on the theory. The neurons fall into groups,
 * which are dealt to the ranks and give the standard errors, so no result depends on the ranks.
 * All calls are collective. Units are those of theory/. */
#ifndef SPK_THEORY_ENSEMBLE_H
#define SPK_THEORY_ENSEMBLE_H

#include "base/estimate.h"
#include "theory/state.h"
#include "theory/walk.h"

enum {
    SPK_GROUPS = 32
};

struct spk_ensemble {
    const struct spk_state *state; /* its rate only sets the lengths of the warm-up and windows */
    int neurons;                   /* at least SPK_GROUPS */
    double duration;
    uint64_t seed;
    MPI_Comm comm;
};

struct spk_simulated_state {
    struct spk_estimate rate, cv;
};

enum spk_status spk_simulate_state(const struct spk_ensemble *ensemble,
                                   struct spk_simulated_state *result);

/* The mean density between x - width/2 and x + width/2, for each of `count` voltages. */
enum spk_status spk_simulate_density(const struct spk_ensemble *ensemble, const double *x,
                                     int count, double width, struct spk_estimate *densities);

/* As spk_mean_exponent. */
enum spk_status spk_simulate_exponent(const struct spk_ensemble *ensemble,
                                      struct spk_estimate *exponent);

/* From a sinusoid of this amplitude in the parameter. */
enum spk_status spk_simulate_response(const struct spk_ensemble *ensemble,
                                      enum spk_modulation modulation, double omega,
                                      double amplitude, struct spk_estimate *gain,
                                      struct spk_estimate *phase);

/* The spike spectrum and, for white noise, the coherence, at each of `count` frequencies. */
enum spk_status spk_simulate_spectrum(const struct spk_ensemble *ensemble, const double *omegas,
                                      int count, struct spk_estimate *powers,
                                      struct spk_estimate *coherences);

/* For white noise, and a finite band. */
enum spk_status spk_simulate_information(const struct spk_ensemble *ensemble, double band,
                                         struct spk_estimate *bits);

/* The rate in each of `count` equal bins of the duration, while stimulus[bin] is added to the
 * current of every neuron. */
enum spk_status spk_simulate_tracking(const struct spk_ensemble *ensemble, const double *stimulus,
                                      int count, struct spk_estimate *rates);

#endif
