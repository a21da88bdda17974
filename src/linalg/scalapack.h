/* ScaLAPACK's QR, on a BLACS grid that mirrors ours. */
#ifndef SPK_LINALG_SCALAPACK_H
#define SPK_LINALG_SCALAPACK_H

#include "linalg/basis.h"
#include "linalg/triangle.h"

/* ScaLAPACK indexes a rank's block with 32-bit integers. */
#define SPK_LARGEST_BLOCK 2147483647.0

/* Collective. Replaces a basis that lies by columns by the Q of its Householder QR, and gives every
 * rank the magnitudes of R's diagonal.
 * `triangle` may be NULL, and gets this rank's part of R. */
void spk_householder(struct spk_basis *basis, double *diagonal,
                     const struct spk_triangle *triangle);

#endif
