/* The P x Q process grid: P ranks share the neurons, Q ranks share the tangent vectors. */
#ifndef SPK_BASE_GRID_H
#define SPK_BASE_GRID_H

#include <stdbool.h>

#include "base/precision.h"
#include "base/status.h"

enum {
    SPK_MOST_RANKS = 1 << 20
};

struct spk_shape {
    int rows;    /* P */
    int columns; /* Q */
};

/* rank = column * P + row, so the ranks that talk at every spike are neighbours. */
struct spk_grid {
    struct spk_shape shape;
    int rank, row, column;
    MPI_Comm all;
    MPI_Comm down;   /* this grid column: the P ranks that hold one copy of the network */
    MPI_Comm across; /* this grid row: the Q ranks that hold the same neurons */
};

/* Collective. The shape must match the size of `comm`, which must outlive the grid. */
void spk_grid_create(struct spk_grid *grid, MPI_Comm comm, struct spk_shape shape);
void spk_grid_free(struct spk_grid *grid);

/* MPI_Init. A process that no launcher has started spares itself Open MPI's daemon and its search
 * for networks, which take half a second. */
void spk_start_mpi(int *argc, char ***argv);

/* Refuses the tasks of a SLURM step if each is an MPI world of its own. *speaks is set in the one
 * process of the job that prints its errors. */
enum spk_status spk_check_launch(bool *speaks);

int spk_rank(MPI_Comm comm);
int spk_ranks(MPI_Comm comm);

/* The collective calls that this rank has made for the computation, and the sizes of their results.
 * What ScaLAPACK and MPI-IO send is not counted. */
struct spk_traffic {
    double messages, bytes;
};

void spk_traffic_add(double bytes);
struct spk_traffic spk_traffic_so_far(void);

/* Whether a request is complete. If it is not, sleeps for a moment. */
bool spk_nap_on(MPI_Request *request);

/* Collective. Waits for all ranks without keeping a core busy. */
void spk_wait_asleep(MPI_Comm comm);

/* Collective. Replaces each value by its sum over the ranks. */
void spk_sum(MPI_Comm comm, double *values, int count);
void spk_sum_numbers(MPI_Comm comm, enum spk_precision precision, void *values, int count);

#endif
