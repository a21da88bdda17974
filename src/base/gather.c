#include "base/gather.h"

#include <stdint.h>
#include <stdlib.h>

#include "base/grid.h"
#include "base/memory.h"

void *spk_gather(MPI_Comm comm, void *items, size_t *count, size_t *capacity, size_t size)
{
    int ranks = spk_ranks(comm), own = (int)*count;
    if (ranks == 1)
        return items;
    int *counts = spk_resize(NULL, 2 * (size_t)ranks, sizeof *counts), *starts = counts + ranks;
    MPI_Allgather(&own, 1, MPI_INT, counts, 1, MPI_INT, comm);
    spk_traffic_add((double)sizeof own * ranks);
    *count = 0;
    for (int rank = 0; rank < ranks; *count += (size_t)counts[rank++])
        starts[rank] = (int)*count;
    if (*count > 0) {
        items = spk_reserve(items, capacity, *count, size);
        memmove((char *)items + size * (size_t)starts[spk_rank(comm)], items, size * (size_t)own);
        MPI_Datatype item;
        MPI_Type_contiguous((int)(size / sizeof(uint64_t)), MPI_UINT64_T, &item);
        MPI_Type_commit(&item);
        MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, items, counts, starts, item, comm);
        MPI_Type_free(&item);
        spk_traffic_add((double)(size * *count));
    }
    free(counts);
    return items;
}
