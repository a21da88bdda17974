#include "base/grid.h"

int spk_rank(MPI_Comm comm)
{
    int rank;
    MPI_Comm_rank(comm, &rank);
    return rank;
}

int spk_ranks(MPI_Comm comm)
{
    int size;
    MPI_Comm_size(comm, &size);
    return size;
}

void spk_grid_create(struct spk_grid *grid, MPI_Comm comm, struct spk_shape shape)
{
    grid->shape = shape;
    grid->all = comm;
    grid->rank = spk_rank(comm);
    grid->row = grid->rank % shape.rows;
    grid->column = grid->rank / shape.rows;
    MPI_Comm_split(comm, grid->column, grid->row, &grid->down);
    MPI_Comm_split(comm, grid->row, grid->column, &grid->across);
}

void spk_grid_free(struct spk_grid *grid)
{
    MPI_Comm_free(&grid->down);
    MPI_Comm_free(&grid->across);
}

void spk_sum(MPI_Comm comm, double *values, int count)
{
    if (spk_ranks(comm) > 1)
        MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, comm);
}
