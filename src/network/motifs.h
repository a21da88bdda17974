/* A second-order network within one population. The edge from j to i exists where the Gaussian
 * X_i + Y_j + E_ij passes a threshold. X makes inputs converge, Y makes outputs diverge, their
 * covariance makes chains, and that of E_ij and E_ji makes reciprocal pairs. */
#ifndef SPK_NETWORK_MOTIFS_H
#define SPK_NETWORK_MOTIFS_H

#include <stdbool.h>
#include <stdint.h>

#include "base/status.h"

enum {
    SPK_MOST_MOTIF_NEURONS = 50000
};

/* Two edges in a motif are both there with probability p^2 (1 + alpha). */
enum spk_motif {
    SPK_RECIPROCAL,
    SPK_CONVERGENT,
    SPK_DIVERGENT,
    SPK_CHAIN,
    SPK_MOTIF_COUNT,
};

/* Starts as {0}, for none. */
struct spk_motifs {
    bool present;
    int population;
    double threshold;
    double correlation[SPK_MOTIF_COUNT]; /* of the Gaussians of two edges */
};

/* Sets the threshold and the correlations. If no Gaussians have these alphas, *culprit is the motif
 * that the message is about. */
enum spk_status spk_motifs_solve(struct spk_motifs *motifs, double probability,
                                 const double alpha[SPK_MOTIF_COUNT], enum spk_motif *culprit);

/* X and Y of a neuron, counted within the population. */
struct spk_propensity {
    double receives, sends;
};

struct spk_propensity spk_motifs_propensity(const struct spk_motifs *motifs, uint64_t seed,
                                            int neuron);

/* Writes the connected ones among the targets first..end-1, and returns their number.
 * `propensities` covers the population. */
int spk_motifs_draw(const struct spk_motifs *motifs, uint64_t seed,
                    const struct spk_propensity *propensities, int source, int first, int end,
                    int32_t *targets);

#endif
