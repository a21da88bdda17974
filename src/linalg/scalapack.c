#include "linalg/scalapack.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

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
typedef void qr(const int *m, const int *n, void *a, const int *ia, const int *ja,
                const int *descriptor, void *tau, void *work, const int *work_size, int *info);
typedef void form_q(const int *m, const int *n, const int *k, void *a, const int *ia, const int *ja,
                    const int *descriptor, const void *tau, void *work, const int *work_size,
                    int *info);
qr pdgeqrf_, psgeqrf_;
form_q pdorgqr_, psorgqr_;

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

static void take_diagonal(const struct spk_basis *basis, double *diagonal)
{
    memset(diagonal, 0, (size_t)basis->layout.columns * sizeof *diagonal);
    for (int local = 0; local < basis->columns; local++) {
        int j = spk_basis_global_column(basis, local), above = rows_before(basis, j);
        if (rows_before(basis, j + 1) > above)
            diagonal[j] = fabs(spk_matrix_get(spk_basis_matrix(basis), above, local));
    }
    spk_sum(basis->grid->all, diagonal, basis->layout.columns);
}

/* This rank's entries of R. */
static void take_triangle(const struct spk_basis *basis, const struct spk_triangle *triangle)
{
    for (int local = 0; local < spk_basis_columns_before(basis, triangle->columns); local++)
        for (int i = 0, j = spk_basis_global_column(basis, local); i <= j; i++)
            if (rows_before(basis, i + 1) > rows_before(basis, i))
                spk_matrix_set(
                    spk_triangle_rows(triangle), i, j,
                    spk_matrix_get(spk_basis_matrix(basis), rows_before(basis, i), local));
}

void spk_householder(struct spk_basis *basis, double *diagonal, const struct spk_triangle *triangle)
{
    enum spk_precision precision = basis->layout.precision;
    qr *factorise = precision == SPK_SINGLE ? psgeqrf_ : pdgeqrf_;
    form_q *expand = precision == SPK_SINGLE ? psorgqr_ : pdorgqr_;
    struct matrix a = open_matrix(basis);
    void *tau = spk_alloc((size_t)basis->columns + 1, spk_number_size(precision));
    void *work = spk_alloc(2, spk_number_size(precision));
    int size = -1, info;
    factorise(&a.rows, &a.columns, basis->data, &ONE, &ONE, a.descriptor, tau, work, &size, &info);
    check("geqrf", info);
    expand(&a.rows, &a.columns, &a.columns, basis->data, &ONE, &ONE, a.descriptor, tau,
           spk_number_at(precision, work, 1), &size, &info);
    check("orgqr", info);
    /* A float may have rounded the size down. */
    size = (int)(fmax(spk_number_get(precision, work, 0), spk_number_get(precision, work, 1)) *
                 (1 + 0x1p-22));
    free(work);
    work = spk_alloc((size_t)size, spk_number_size(precision));

    factorise(&a.rows, &a.columns, basis->data, &ONE, &ONE, a.descriptor, tau, work, &size, &info);
    check("geqrf", info);
    take_diagonal(basis, diagonal);
    if (triangle)
        take_triangle(basis, triangle);
    expand(&a.rows, &a.columns, &a.columns, basis->data, &ONE, &ONE, a.descriptor, tau, work, &size,
           &info);
    check("orgqr", info);
    free(work);
    free(tau);
    close_matrix(&a);
}
