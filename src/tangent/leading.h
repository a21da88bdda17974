/* The batched update of leading vectors. Each source's row is first found as it was at its spike,
 * and then every target adds up its sources. */
#ifndef SPK_TANGENT_LEADING_H
#define SPK_TANGENT_LEADING_H

#include "tangent/update.h"

struct spk_leading;

struct spk_leading *spk_leading_create(const struct spk_update_setup *setup);
void spk_leading_free(struct spk_leading *updater);

/* Collective over a grid column. Returns the first local vector's entry at the source of each
 * spike, which is valid until the next call. */
const double *spk_leading_update(struct spk_leading *updater, const struct spk_batch *batch,
                                 struct spk_basis *basis);

#endif
