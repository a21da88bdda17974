/* The findings of `influence`. Influences come as their decimal logarithms, since in a chaotic
 * network they soon pass the range of a double. Only rank 0 calls these. */
#ifndef SPK_STUDIES_INFLUENCE_TABLES_H
#define SPK_STUDIES_INFLUENCE_TABLES_H

#include "io/findings.h"

/* Before the first spike is added. */
enum spk_status spk_influence_open_tables(const struct spk_network *network,
                                          struct spk_findings *findings);

/* For the findings' long table. The time is in s. */
struct spk_long_row spk_influence_spike_row(double time, int neuron, double log_influence);

/* Once all spikes are there. `logs` has NaN for a neuron without variables. */
enum spk_status spk_influence_tabulate(const struct spk_network *network, const double *logs,
                                       struct spk_findings *findings);

#endif
