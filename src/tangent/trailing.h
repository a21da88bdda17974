/* The batched update of trailing vectors. Every row is divided by its slopes, every source adds up
 * its targets' rows, and a short recurrence accounts for sources that are targets too. */
#ifndef SPK_TANGENT_TRAILING_H
#define SPK_TANGENT_TRAILING_H

#include "tangent/update.h"

struct spk_trailing;

struct spk_trailing *spk_trailing_create(const struct spk_update_setup *setup);
void spk_trailing_free(struct spk_trailing *updater);

/* Collective over a grid column. */
void spk_trailing_update(struct spk_trailing *updater, const struct spk_batch *batch,
                         struct spk_basis *basis);

#endif
