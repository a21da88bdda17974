/* The basis that a run starts from. An entry depends on the seed, the variable and the column
 * alone, so a few columns are the head of more, on any grid. */
#ifndef SPK_TANGENT_START_H
#define SPK_TANGENT_START_H

#include "linalg/dense.h"
#include "network/share.h"

enum spk_start {
    SPK_START_RANDOM, /* independent entries, which must be orthonormalised first */
    SPK_START_IDENTITY,
    SPK_START_ORTHOGONAL,
};

/* Writes this rank's rows, in the units of the norm. Column c of `entries` gets column columns[c]
 * of a square matrix. */
void spk_start_fill(enum spk_start start, uint64_t seed, const struct spk_share *share,
                    const int *columns, struct spk_matrix entries);

/* One column, in double. */
void spk_start_column(enum spk_start start, uint64_t seed, const struct spk_share *share,
                      int column, double *entries);

#endif
