/* The file in which NEST's microcircuit, and the models made from it, list their populations: a row
 * for each, with its first and last id. */
#ifndef SPK_ANALYSIS_NODE_IDS_H
#define SPK_ANALYSIS_NODE_IDS_H

#include "io/spike_file.h"

/* By its name. */
bool spk_is_node_ids(const char *path);

/* Deals a run's spikes to those populations, and adds their silent neurons. */
enum spk_status spk_node_ids_apply(const char *path, struct spk_spike_file *run);

#endif
