/* Which ranks share a node, and with it their memory. Calls are collective. */
#ifndef SPK_BASE_NODE_H
#define SPK_BASE_NODE_H

#include <stdbool.h>

#include <mpi.h>

/* How many ranks on this one's node pass true. */
int spk_node_count(MPI_Comm comm, bool counts);

/* The memory that one rank may take. */
struct spk_allowance {
    double bytes;
    int sharers; /* of the node's memory */
};

/* An equal part of what is free now, for each rank that `works`. */
struct spk_allowance spk_node_allowance(MPI_Comm comm, bool works);

#endif
