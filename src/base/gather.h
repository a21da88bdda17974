/* Lists of which each rank has a part. */
#ifndef SPK_BASE_GATHER_H
#define SPK_BASE_GATHER_H

#include <mpi.h>
#include <stddef.h>

/* Collective. Replaces this rank's items by those of all ranks, in their order. The array is one
 * for spk_reserve, and is returned. The size of an item is a multiple of 8. */
void *spk_gather(MPI_Comm comm, void *items, size_t *count, size_t *capacity, size_t size);

#endif
