/* Blocked recursive Gram-Schmidt across the grid, one panel of columns at a time. */
#ifndef SPK_LINALG_GRAM_SCHMIDT_H
#define SPK_LINALG_GRAM_SCHMIDT_H

#include "linalg/panel.h"

/* Collective. Orthonormalises the panel, and projects it out of the later columns before `reach`.
 * With `may_sample`, it may do that
 * as linalg/sampled.h does. Every rank gets the panel's part of R's diagonal.
 *
 * `floors` may be NULL. A column of which no more than its floor is left becomes 0, as does its
 * part of the diagonal. */
void spk_gram_schmidt_panel(const struct spk_panel *panel, int reach, bool may_sample,
                            const double *floors, double *diagonal);

#endif
