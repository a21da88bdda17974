/* The factorisations that ScaLAPACK does, on a BLACS grid that mirrors ours. Both are collective,
 * take a basis that lies by columns, and give every rank the triangle's diagonal, in magnitude. */
#ifndef SPK_LINALG_SCALAPACK_H
#define SPK_LINALG_SCALAPACK_H

#include "linalg/basis.h"

/* ScaLAPACK indexes a rank's block with 32-bit integers. */
#define SPK_LARGEST_BLOCK 2147483647.0

/* Replaces the basis by the Q of its Householder QR. */
void spk_householder(struct spk_basis *basis, double *diagonal);

/* Replaces the basis by the L of its LU with row pivoting, with the rows back in their places. */
void spk_lu(struct spk_basis *basis, double *diagonal);

#endif
