/* Every rank of a grid row gets a copy of the panel and works on a slab of its rows, so the whole
 * grid shares the narrow levels of the recursion. The copy then serves for the projection. */
#include "linalg/gram_schmidt.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

enum {
    LEAF = 32,
    TILE = SPK_PROJECTION_TILE,
};

/* A leaf is factorised through its Gram matrix, which squares its cancellation. Above this the
 * recursion goes on instead, down to single columns if it must. */
static const double LEAF_CANCELLATION = 30;
/* Above this a panel is orthonormalised twice. */
static const double PANEL_CANCELLATION = 300;

/* Columns in memory, of which the ranks of `comm` hold different rows. */
struct columns {
    double *data;
    int rows, stride;
    MPI_Comm comm;
};

static struct columns from_column(struct columns columns, int first)
{
    columns.data += (size_t)first * (size_t)columns.stride;
    return columns;
}

/* others -= done (done^T others) */
static void project(struct columns done, int done_count, struct columns others, int count,
                    double *overlaps)
{
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, done_count, count, others.rows, 1,
                done.data, done.stride, others.data, others.stride, 0, overlaps, done_count);
    spk_sum(others.comm, overlaps, done_count * count);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, others.rows, count, done_count, -1,
                done.data, done.stride, overlaps, done_count, 1, others.data, others.stride);
}

/* Cholesky's R in place of the upper triangle; false if the cancellation is too large. It is not
 * LAPACK's, because ranks on different processors must reach the same verdict. */
static bool factorise_gram(double *gram, int count)
{
    for (int j = 0; j < count; j++) {
        double *column = gram + (size_t)j * (size_t)count;
        double square = column[j];
        for (int i = 0; i <= j; i++) {
            const double *earlier = gram + (size_t)i * (size_t)count;
            for (int k = 0; k < i; k++)
                column[i] -= earlier[k] * column[k];
            if (i < j)
                column[i] /= earlier[i];
        }
        if (j > 0 && !(column[j] * (LEAF_CANCELLATION * LEAF_CANCELLATION) > square))
            return false;
        column[j] = sqrt(column[j]);
    }
    return true;
}

static void invert_triangle(double *r, int count)
{
    for (int j = 0; j < count; j++) {
        double *column = r + (size_t)j * (size_t)count;
        column[j] = 1 / column[j];
        for (int i = 0; i < j; i++) {
            double sum = 0;
            for (int k = i; k < j; k++)
                sum += r[i + k * count] * column[k];
            column[i] = -sum * column[j];
        }
    }
}

static bool orthonormalise_leaf(struct columns leaf, int count, double *diagonal, double *gram)
{
    if (count == 1)
        gram[0] = cblas_ddot(leaf.rows, leaf.data, 1, leaf.data, 1);
    else
        cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, count, count, leaf.rows, 1, leaf.data,
                    leaf.stride, leaf.data, leaf.stride, 0, gram, count);
    spk_sum(leaf.comm, gram, count * count);
    if (!factorise_gram(gram, count))
        return false;
    for (int j = 0; j < count; j++)
        diagonal[j] = gram[j + j * count];
    invert_triangle(gram, count);
    if (count == 1)
        cblas_dscal(leaf.rows, gram[0], leaf.data, 1);
    else
        cblas_dtrmm(CblasColMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, leaf.rows,
                    count, 1, gram, count, leaf.data, leaf.stride);
    return true;
}

static void orthonormalise(struct columns columns, int count, double *diagonal, double *overlaps)
{
    if (count <= LEAF && orthonormalise_leaf(columns, count, diagonal, overlaps))
        return;
    int left = 1;
    while (2 * left < count)
        left *= 2;
    struct columns right = from_column(columns, left);
    orthonormalise(columns, left, diagonal, overlaps);
    project(columns, left, right, count - left, overlaps);
    orthonormalise(right, count - left, diagonal + left, overlaps);
}

/* The recursion loses orthogonality as the square of the cancellation within the panel. A second
 * pass restores it, and the whole is then as stable as modified Gram-Schmidt. */
static void orthonormalise_panel(struct columns panel, int count, double *diagonal,
                                 double *overlaps)
{
    double *squares = spk_alloc((size_t)count, sizeof *squares);
    for (int j = 1; j < count; j++) {
        const double *column = from_column(panel, j).data;
        squares[j] = cblas_ddot(panel.rows, column, 1, column, 1);
    }
    spk_sum(panel.comm, squares, count);
    orthonormalise(panel, count, diagonal, overlaps);
    bool repeat = false;
    for (int j = 1; j < count; j++)
        repeat |= sqrt(squares[j]) > PANEL_CANCELLATION * diagonal[j];
    if (repeat) {
        double *again = squares;
        orthonormalise(panel, count, again, overlaps);
        for (int j = 0; j < count; j++)
            diagonal[j] *= again[j];
    }
    free(squares);
}

/* Copies this rank's columns of the panel to the copy of it, or back. */
static void exchange_own(const struct spk_basis *basis, int first, int end, struct columns panel,
                         bool back)
{
    size_t height = (size_t)basis->layout.height;
    for (int local = spk_basis_columns_before(basis, first);
         local < spk_basis_columns_before(basis, end); local++) {
        double *own = spk_basis_column(basis, local);
        double *copy = from_column(panel, spk_basis_global_column(basis, local) - first).data;
        memcpy(back ? own : copy, back ? copy : own, height * sizeof *own);
        memset(copy + height, 0, ((size_t)panel.stride - height) * sizeof *copy);
    }
}

static void share_columns(const struct spk_basis *basis, int first, int end, struct columns panel)
{
    int width = basis->layout.width;
    exchange_own(basis, first, end, panel, false);
    MPI_Datatype column;
    MPI_Type_contiguous(panel.stride, MPI_DOUBLE, &column);
    MPI_Type_commit(&column);
    for (int at = first; at < end;) {
        int strip = at / width;
        int next = (strip + 1) * width < end ? (strip + 1) * width : end;
        MPI_Bcast(from_column(panel, at - first).data, next - at, column,
                  strip % basis->layout.shape.columns, basis->grid->across);
        spk_traffic_add(8.0 * panel.stride * (next - at));
        at = next;
    }
    MPI_Type_free(&column);
}

static void share_slabs(const struct spk_basis *basis, int count, struct columns panel)
{
    MPI_Datatype strided, slab;
    MPI_Type_vector(count, basis->layout.slab, panel.stride, MPI_DOUBLE, &strided);
    MPI_Type_create_resized(strided, 0, (MPI_Aint)sizeof(double) * basis->layout.slab, &slab);
    MPI_Type_commit(&slab);
    MPI_Allgather(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, panel.data, 1, slab, basis->grid->across);
    spk_traffic_add(8.0 * panel.stride * count);
    MPI_Type_free(&slab);
    MPI_Type_free(&strided);
}

void spk_gram_schmidt_panel(struct spk_basis *basis, int first, int end, double *diagonal)
{
    const struct spk_layout *layout = &basis->layout;
    const struct spk_grid *grid = basis->grid;
    int count = end - first;
    double *overlaps = spk_resize(NULL, (size_t)count * TILE, sizeof *overlaps);
    struct columns own = {basis->data, layout->height, layout->height, grid->down};
    struct columns panel;
    if (layout->shape.columns == 1) {
        panel = from_column(own, first);
        orthonormalise_panel(panel, count, diagonal + first, overlaps);
    } else {
        panel = own;
        panel.data = basis->workspace;
        panel.stride = layout->slab * layout->shape.columns;
        struct columns slab = {panel.data + (size_t)grid->column * (size_t)layout->slab,
                               layout->slab, panel.stride, grid->all};
        share_columns(basis, first, end, panel);
        orthonormalise_panel(slab, count, diagonal + first, overlaps);
        share_slabs(basis, count, panel);
        exchange_own(basis, first, end, panel, true);
    }
    for (int local = spk_basis_columns_before(basis, end); local < basis->columns; local += TILE) {
        int tile = basis->columns - local < TILE ? basis->columns - local : TILE;
        project(panel, count, from_column(own, local), tile, overlaps);
    }
    free(overlaps);
}
