/* A basis in an HDF5 file. */
#ifndef SPK_IO_BASIS_ROWS_H
#define SPK_IO_BASIS_ROWS_H

#include "io/store.h"
#include "linalg/basis.h"

/* Collective. Writes or reads the first vectors, as they lie: their entries for a share, which
 * start at `first_row`. A strip at a time, so that there is never a second copy of the basis. */
void spk_store_basis_rows(struct spk_store *store, const char *name, struct spk_basis *basis,
                          int vectors, const struct spk_share *share, int first_row);

#endif
