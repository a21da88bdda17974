#include "base/node.h"

#include <math.h>

#include "base/machine.h"

int spk_node_count(MPI_Comm comm, bool counts)
{
    MPI_Comm node;
    int count = counts;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT, MPI_SUM, node);
    MPI_Comm_free(&node);
    return count;
}

struct spk_allowance spk_node_allowance(MPI_Comm comm, bool works)
{
    /* Read before the count, past which a neighbour may begin to allocate. */
    double bytes = spk_machine_free_memory();
    int sharers = (int)fmax(1, spk_node_count(comm, works));
    return (struct spk_allowance){fmin(bytes / sharers, spk_machine_process_limit()), sharers};
}
