/* Takes an orthonormal panel out of the later columns at little more than half the cost of a
 * projection: the coefficients are a least-squares fit to a sample of the rows. Whatever lies in
 * the panel's span is still removed, but the rest comes out a little longer than it need be. */
#ifndef SPK_LINALG_SAMPLED_H
#define SPK_LINALG_SAMPLED_H

#include "linalg/panel.h"

enum {
    SPK_SAMPLED_COLUMNS = 512 /* whose samples are held at a time */
};

/* The part of the rows that is sampled for a panel that ends at this column; 1 where a sample does
 * not pay. */
double spk_sampled_part(double rows, int end);

/* Collective. Does nothing, and returns false, if no sample pays or the sample misses a direction.
 */
bool spk_sampled_project(const struct spk_panel *panel, int reach);

#endif
