#include "linalg/scalapack.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/lapack.h"
#include "base/memory.h"
#include "base/status.h"

/* ScaLAPACK ships no header. */
int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int *context, const char *order, int rows, int columns);
void Cblacs_gridexit(int context);
void descinit_(int *descriptor, const int *m, const int *n, const int *mb, const int *nb,
               const int *first_row, const int *first_column, const int *context, const int *stride,
               int *info);
void pdgeqrf_(const int *m, const int *n, double *a, const int *ia, const int *ja,
              const int *descriptor, double *tau, double *work, const int *work_size, int *info);
void pdorgqr_(const int *m, const int *n, const int *k, double *a, const int *ia, const int *ja,
              const int *descriptor, const double *tau, double *work, const int *work_size,
              int *info);
void pdgetrf_(const int *m, const int *n, double *a, const int *ia, const int *ja,
              const int *descriptor, int *pivots, int *info);
void pdswap_(const int *n, double *x, const int *ix, const int *jx, const int *x_descriptor,
             const int *x_step, double *y, const int *iy, const int *jy, const int *y_descriptor,
             const int *y_step);

static const int ONE = 1;

struct matrix {
    int handle, context;
    int rows, columns;
    int descriptor[9];
};

static void check(const char *routine, int info)
{
    if (info < 0)
        spk_abort("ScaLAPACK's %s refused its argument %d", routine, -info);
}

static struct matrix open_matrix(const struct spk_basis *basis)
{
    const struct spk_layout *layout = &basis->layout;
    struct matrix matrix = {
        .handle = Csys2blacs_handle(basis->grid->all),
        .rows = layout->height * layout->shape.rows,
        .columns = layout->columns,
    };
    matrix.context = matrix.handle;
    Cblacs_gridinit(&matrix.context, "Column-major", layout->shape.rows, layout->shape.columns);
    int zero = 0, info;
    descinit_(matrix.descriptor, &matrix.rows, &matrix.columns, &layout->width, &layout->width,
              &zero, &zero, &matrix.context, &layout->height, &info);
    check("descinit", info);
    return matrix;
}

static void close_matrix(const struct matrix *matrix)
{
    Cblacs_gridexit(matrix->context);
    Cfree_blacs_system_handle(matrix->handle);
}

/* How many of ScaLAPACK's first `end` rows this rank holds. */
static int rows_before(const struct spk_basis *basis, int end)
{
    struct spk_layout transposed = basis->layout;
    transposed.shape.columns = transposed.shape.rows;
    return spk_layout_columns_before(&transposed, basis->grid->row, end);
}

/* Reads the diagonal. For an LU it also turns the triangle into that of L. */
static void take_diagonal(struct spk_basis *basis, double *diagonal, bool leave_l)
{
    memset(diagonal, 0, (size_t)basis->layout.columns * sizeof *diagonal);
    for (int local = 0; local < basis->columns; local++) {
        int j = spk_basis_global_column(basis, local), above = rows_before(basis, j);
        double *column = spk_basis_column(basis, local);
        if (leave_l)
            memset(column, 0, (size_t)above * sizeof *column);
        if (rows_before(basis, j + 1) == above)
            continue;
        diagonal[j] = fabs(column[above]);
        if (leave_l)
            column[above] = 1;
    }
    spk_sum(basis->grid->all, diagonal, basis->layout.columns);
}

void spk_householder(struct spk_basis *basis, double *diagonal)
{
    struct matrix a = open_matrix(basis);
    double *tau = spk_alloc((size_t)basis->columns + 1, sizeof *tau);
    double needed[2];
    int size = -1, info;
    pdgeqrf_(&a.rows, &a.columns, basis->data, &ONE, &ONE, a.descriptor, tau, &needed[0], &size,
             &info);
    check("pdgeqrf", info);
    pdorgqr_(&a.rows, &a.columns, &a.columns, basis->data, &ONE, &ONE, a.descriptor, tau,
             &needed[1], &size, &info);
    check("pdorgqr", info);
    size = (int)fmax(needed[0], needed[1]);
    double *work = spk_alloc((size_t)size, sizeof *work);

    pdgeqrf_(&a.rows, &a.columns, basis->data, &ONE, &ONE, a.descriptor, tau, work, &size, &info);
    check("pdgeqrf", info);
    take_diagonal(basis, diagonal, false);
    pdorgqr_(&a.rows, &a.columns, &a.columns, basis->data, &ONE, &ONE, a.descriptor, tau, work,
             &size, &info);
    check("pdorgqr", info);
    free(work);
    free(tau);
    close_matrix(&a);
}

/* With one grid row the swaps are local, and a column at a time stays in the cache. */
static void unswap_locally(struct spk_basis *basis, const int *pivots)
{
    for (int local = 0; local < basis->columns; local++) {
        double *column = spk_basis_column(basis, local);
        for (int i = basis->layout.columns - 1; i >= 0; i--) {
            double kept = column[i];
            column[i] = column[pivots[i] - 1];
            column[pivots[i] - 1] = kept;
        }
    }
}

/* `pivots` has those of this rank's rows. */
static void unswap_across_ranks(struct spk_basis *basis, const struct matrix *a, const int *pivots)
{
    int *all = spk_alloc((size_t)a->columns, sizeof *all);
    for (int i = 0; i < a->columns; i++)
        if (rows_before(basis, i + 1) > rows_before(basis, i))
            all[i] = pivots[rows_before(basis, i)];
    MPI_Allreduce(MPI_IN_PLACE, all, a->columns, MPI_INT, MPI_SUM, basis->grid->down);
    /* A step of the number of rows is how the PBLAS are told to run along a row. */
    for (int row = a->columns; row >= 1; row--)
        if (all[row - 1] != row)
            pdswap_(&a->columns, basis->data, &row, &ONE, a->descriptor, &a->rows, basis->data,
                    &all[row - 1], &ONE, a->descriptor, &a->rows);
    free(all);
}

void spk_lu(struct spk_basis *basis, double *diagonal)
{
    struct matrix a = open_matrix(basis);
    int *pivots =
        spk_alloc((size_t)basis->layout.height + (size_t)basis->layout.width, sizeof *pivots);
    int info;
    /* OpenBLAS's own is not bound to our narrow strips, and is faster. */
    if (spk_ranks(basis->grid->all) == 1 && !basis->stands_for_many)
        dgetrf_(&a.rows, &a.columns, basis->data, &a.rows, pivots, &info);
    else
        pdgetrf_(&a.rows, &a.columns, basis->data, &ONE, &ONE, a.descriptor, pivots, &info);
    check("pdgetrf", info);
    take_diagonal(basis, diagonal, true);
    if (basis->layout.shape.rows == 1)
        unswap_locally(basis, pivots);
    else
        unswap_across_ranks(basis, &a, pivots);
    free(pivots);
    close_matrix(&a);
}
