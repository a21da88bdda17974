#include "theory/leaky.h"

#include <gsl/gsl_integration.h>
#include <gsl/gsl_sf_erf.h>
#include <math.h>

#include "base/exact.h"

static const double SHIFT = 1.0326; /* |zeta(1/2)| / sqrt(2) */
/* A rate that the refractory time forbids counts as one that leaves this much time to rise. */
static const double SHORTEST_RISE = 1e-3;

/* sqrt(pi) exp(u^2) erfc(-u) du, with u = sinh(s). */
static double integrand(double s, void *unused)
{
    (void)unused;
    double u = sinh(s);
    return cosh(s) *
           (u < -1e3 ? (0.5 / (u * u) - 1) / u : sqrt(SPK_PI) * exp(u * u + gsl_sf_log_erfc(-u)));
}

double spk_leaky_current_for(const struct spk_leaky_cell *cell, double variance, double rate)
{
    double rise = fmax(1 / rate - cell->refractory, SHORTEST_RISE), sigma = sqrt(2 * variance);
    double alone = (1 - cell->reset) / (spk_exact_exp(fmin(rise, 700)) - 1);
    if (sigma < 1e-12)
        return alone;
    gsl_integration_glfixed_table *table = gsl_integration_glfixed_table_alloc(128);
    double low = -8 * sigma, high = alone + sigma;
    for (int halving = 0; halving < 60; halving++) {
        double current = (low + high) / 2;
        double time = gsl_integration_glfixed(&(gsl_function){integrand, NULL},
                                              asinh((cell->reset - 1 - current) / sigma),
                                              asinh(-current / sigma), table);
        *(time > rise ? &low : &high) = current;
    }
    gsl_integration_glfixed_table_free(table);
    return low + SHIFT * sigma * sqrt(fmin(cell->tau_syn, 1));
}
