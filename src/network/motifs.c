/* libm and GSL may differ between machines in the last bit. The parameters are rounded far above
 * that, and an edge depends on a comparison alone, so a graph differs with odds of about 1e-8. */
#include "network/motifs.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_integration.h>
#include <math.h>

#include "base/exact.h"
#include "base/random.h"

static double rounded(double value)
{
    return ldexp(rint(ldexp(value, 26)), -26);
}

static double joint_slope(double angle, void *threshold)
{
    double level = *(double *)threshold;
    return exp(-level * level / (1 + sin(angle))) / (2 * SPK_PI);
}

/* P(both pass the threshold) - p^2, for two Gaussians whose correlation is sin(angle). */
static double joint_excess(double threshold, double angle)
{
    gsl_integration_glfixed_table *rule = gsl_integration_glfixed_table_alloc(96);
    double excess =
        gsl_integration_glfixed(&(gsl_function){joint_slope, &threshold}, 0, angle, rule);
    gsl_integration_glfixed_table_free(rule);
    return excess;
}

static double correlation_for(double threshold, double excess)
{
    double low = -SPK_PI / 2, high = SPK_PI / 2;
    for (int halving = 0; halving < 52; halving++) {
        double middle = (low + high) / 2;
        *(joint_excess(threshold, middle) < excess ? &low : &high) = middle;
    }
    return rounded(sin(low));
}

static enum spk_status refuse(const struct spk_motifs *motifs, double probability, double alpha,
                              double low, double high)
{
    double square = probability * probability;
    return spk_fail(SPK_BAD_INPUT,
                    "%g cannot be built: with these other motifs and a probability of %g, it must "
                    "lie between %.3g and %.3g",
                    alpha, probability,
                    joint_excess(motifs->threshold, asin(fmax(low, -1))) / square,
                    joint_excess(motifs->threshold, asin(fmin(high, 1))) / square);
}

enum spk_status spk_motifs_solve(struct spk_motifs *motifs, double probability,
                                 const double alpha[SPK_MOTIF_COUNT], enum spk_motif *culprit)
{
    static const enum spk_motif order[] = {SPK_CONVERGENT, SPK_DIVERGENT, SPK_CHAIN,
                                           SPK_RECIPROCAL};
    double *rho = motifs->correlation;
    motifs->threshold = rounded(gsl_cdf_ugaussian_Qinv(probability));
    for (int m = 0; m < SPK_MOTIF_COUNT; m++)
        rho[m] = correlation_for(motifs->threshold, alpha[m] * probability * probability);
    double own = 1 - rho[SPK_CONVERGENT] - rho[SPK_DIVERGENT];
    double shared = sqrt(fmax(0, rho[SPK_CONVERGENT] * rho[SPK_DIVERGENT]));
    const double bounds[SPK_MOTIF_COUNT][2] = {
        [SPK_CONVERGENT] = {0, 1},
        [SPK_DIVERGENT] = {0, 1 - rho[SPK_CONVERGENT]},
        [SPK_CHAIN] = {-shared, shared},
        [SPK_RECIPROCAL] = {2 * rho[SPK_CHAIN] - own, 2 * rho[SPK_CHAIN] + own},
    };
    for (int i = 0; i < SPK_MOTIF_COUNT; i++) {
        enum spk_motif m = *culprit = order[i];
        /* The search for a correlation ends at -1 or 1 for an alpha that none gives. */
        double joint = probability * (1 + alpha[m]);
        if (rho[m] < bounds[m][0] || rho[m] > bounds[m][1] || joint > 1 ||
            joint < 2 - 1 / probability)
            return refuse(motifs, probability, alpha[m], bounds[m][0], bounds[m][1]);
    }
    return SPK_OK;
}

static double gaussian(uint32_t word)
{
    return gsl_cdf_ugaussian_Pinv((word + 0.5) * 0x1p-32);
}

struct spk_propensity spk_motifs_propensity(const struct spk_motifs *motifs, uint64_t seed,
                                            int neuron)
{
    const double *rho = motifs->correlation;
    uint32_t words[4];
    spk_random_words(seed, (uint32_t[]){(uint32_t)neuron, 0, 0, SPK_RANDOM_MOTIF_NEURON}, words);
    double spread = sqrt(rho[SPK_CONVERGENT]), along = spread > 0 ? rho[SPK_CHAIN] / spread : 0;
    double across = sqrt(fmax(0, rho[SPK_DIVERGENT] - along * along));
    return (struct spk_propensity){spread * gaussian(words[0]),
                                   along * gaussian(words[0]) + across * gaussian(words[1])};
}

int spk_motifs_draw(const struct spk_motifs *motifs, uint64_t seed,
                    const struct spk_propensity *propensities, int source, int first, int end,
                    int32_t *targets)
{
    const double *rho = motifs->correlation;
    double own = 1 - rho[SPK_CONVERGENT] - rho[SPK_DIVERGENT], spread = sqrt(own);
    double along = own > 0 ? (rho[SPK_RECIPROCAL] - 2 * rho[SPK_CHAIN]) / spread : 0;
    double across = sqrt(fmax(0, own - along * along));
    int count = 0;
    for (int target = first; target < end; target++) {
        bool up = target > source;
        uint32_t words[4], pair[4] = {(uint32_t)(up ? source : target),
                                      (uint32_t)(up ? target : source), 0, SPK_RANDOM_MOTIF_PAIR};
        spk_random_words(seed, pair, words);
        double noise = up ? spread * gaussian(words[0])
                          : along * gaussian(words[0]) + across * gaussian(words[1]);
        if (target != source &&
            propensities[target].receives + propensities[source].sends + noise > motifs->threshold)
            targets[count++] = target;
    }
    return count;
}
