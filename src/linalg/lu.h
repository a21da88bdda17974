/* LU across the grid, one panel of columns at a time. Rows stay in their places: a pivot's row
 * becomes zero in the later columns, so the basis itself is all the state between two panels. */
#ifndef SPK_LINALG_LU_H
#define SPK_LINALG_LU_H

#include "linalg/panel.h"

/* Rows that compete for the pivots together. */
enum {
    SPK_LU_GROUP = 4096
};

/* Collective. Replaces the panel by its columns of L, scaled to unit length, and eliminates its
 * pivots from the later columns before `reach`. Every rank gets the magnitudes of the panel's part
 * of the diagonal. */
void spk_lu_panel(const struct spk_panel *panel, int reach, double *diagonal);

#endif
