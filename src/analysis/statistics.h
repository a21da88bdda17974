/* Statistics of spike trains. Several runs count as one long one, cut where they meet. Times are in
 * ms. docs/experiments.md has the definitions. */
#ifndef SPK_ANALYSIS_STATISTICS_H
#define SPK_ANALYSIS_STATISTICS_H

#include "analysis/spike_trains.h"
#include "io/findings.h"

/* Rates and CVs, of neurons and of populations. */
void spk_spike_trains_rates(const struct spk_spike_trains *trains, struct spk_findings *findings);

/* Collective. Correlations of spike counts within a sample of the neurons, their principal
 * components, and the same for shuffled spikes. */
enum spk_status spk_spike_trains_correlations(const struct spk_spike_trains *trains, double window,
                                              int sample, uint64_t seed,
                                              struct spk_findings *findings, MPI_Comm comm);

/* Collective. For each pair of populations, at lags up to `reach`; where there are too many pairs,
 * for each population with itself. */
enum spk_status spk_spike_trains_correlograms(const struct spk_spike_trains *trains, double bin,
                                              double reach, struct spk_findings *findings,
                                              MPI_Comm comm);

#endif
