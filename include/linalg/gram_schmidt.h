/* Blocked recursive Gram-Schmidt across the grid, one panel of columns at a time. */
#ifndef SPK_LINALG_GRAM_SCHMIDT_H
#define SPK_LINALG_GRAM_SCHMIDT_H

#include "linalg/basis.h"

/* The columns that a panel is projected out of at a time. It bounds the overlaps' memory. */
enum {
    SPK_PROJECTION_TILE = 2048
};

/* Collective. Orthonormalises columns first..end-1, at most layout.panel of them, and projects
 * them out of all later columns. Writes R's diagonal to diagonal[first..end-1] on every rank.
 * The basis lies by columns. */
void spk_gram_schmidt_panel(struct spk_basis *basis, int first, int end, double *diagonal);

#endif
