/* The engine that goes from spike to spike, for neurons with a fast form and without delays. These
 * are its parts of struct spk_engine. */
#ifndef SPK_ENGINE_SPIKES_SPIKES_H
#define SPK_ENGINE_SPIKES_SPIKES_H

#include "engine/trajectory.h"

enum spk_halt spk_spikes_advance(struct spk_trajectory *trajectory, struct spk_goal goal,
                                 const struct spk_watcher *watcher, struct spk_batch *batch);

void spk_spikes_by_row(struct spk_jacobian *jacobian, const struct spk_batch *batch);
void spk_spikes_by_slot(struct spk_jacobian *jacobian, const struct spk_batch *batch);

void spk_spikes_read_point(const struct spk_trajectory *trajectory, struct spk_point *point);
void spk_spikes_subtract(const struct spk_trajectory *trajectory, const struct spk_point *point,
                         double *difference);
void spk_spikes_displace(struct spk_trajectory *trajectory, const struct spk_point *present,
                         const double *difference, int size);

struct spk_batching spk_spikes_batching(const struct spk_network *network,
                                        const struct spk_layout *layout);
struct spk_needs spk_spikes_needs(const struct spk_network *network,
                                  const struct spk_demand *demand);

#endif
