#include "linalg/gram_schmidt.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "linalg/sampled.h"

enum {
    LEAF = 32,
    MOST_PASSES = 4,
};

/* A leaf is factorised through its Gram matrix, which squares its cancellation. Above this the
 * recursion goes on instead, down to single columns if it must. */
static const double LEAF_CANCELLATION[] = {[SPK_DOUBLE] = 30, [SPK_SINGLE] = 10};
/* Above this a panel is orthonormalised again. */
static const double PANEL_CANCELLATION[] = {[SPK_DOUBLE] = 300, [SPK_SINGLE] = 10};
/* Columns whose lengths are further than this from 1 are rescaled, or squares could overflow. */
static const double LONGEST = 0x1p20;

/* others -= done (done^T others), where the ranks of `comm` hold different rows. Returns the
 * bracket, which lies in `room`. */
static struct spk_matrix project(struct spk_matrix done, struct spk_matrix others, MPI_Comm comm,
                                 void *room)
{
    struct spk_matrix overlaps = spk_matrix_in(done.precision, room, done.columns, others.columns);
    spk_matrix_overlaps(done, others, overlaps);
    spk_matrix_sum(overlaps, comm);
    spk_matrix_subtract_product(done, overlaps, others);
    return overlaps;
}

/* Copies a block into R, which has no data where nobody wants it. */
static void note(struct spk_matrix r, int row, int column, struct spk_matrix block)
{
    for (int j = 0; r.data && j < block.columns; j++)
        for (int i = 0; i < block.rows && row + i <= column + j; i++)
            spk_matrix_set(r, row + i, column + j, spk_matrix_get(block, i, j));
}

/* Cholesky's R in place of the upper triangle; false if the cancellation is too large. It is not
 * LAPACK's, because ranks on different processors must reach the same verdict. */
static bool factorise_gram(double *gram, int count, double most)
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
        if (j > 0 && !(column[j] * (most * most) > square))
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

static void scale_column(const struct spk_basis *basis, struct spk_matrix matrix, int column,
                         double factor)
{
    void *entries = spk_matrix_at(matrix, 0, column);
    basis->kernels->scale((size_t)matrix.rows, factor, entries, entries);
}

static bool orthonormalise_leaf(const struct spk_basis *basis, struct spk_matrix leaf,
                                const double *floors, double *diagonal, struct spk_matrix r,
                                void *room)
{
    int count = leaf.columns;
    double gram[LEAF * LEAF];
    struct spk_matrix square = spk_matrix_in(leaf.precision, room, count, count);
    if (count == 1) {
        gram[0] = basis->kernels->sum_squares((size_t)leaf.rows, leaf.data);
    } else {
        spk_matrix_overlaps(leaf, leaf, square);
        for (int i = 0; i < count * count; i++)
            gram[i] = spk_number_get(leaf.precision, room, (size_t)i);
    }
    spk_sum(basis->grid->all, gram, count * count);
    if (!factorise_gram(gram, count, LEAF_CANCELLATION[leaf.precision]))
        return false;
    for (int j = 0; j < count; j++)
        diagonal[j] = gram[j + j * count];
    for (int j = 0; floors && j < count; j++)
        if (diagonal[j] <= floors[j]) {
            if (count == 1)
                scale_column(basis, leaf, 0, diagonal[0] = 0);
            return count == 1;
        }
    note(r, 0, 0, spk_matrix_in(SPK_DOUBLE, gram, count, count));
    invert_triangle(gram, count);
    if (count == 1) {
        scale_column(basis, leaf, 0, gram[0]);
    } else {
        for (int i = 0; i < count * count; i++)
            spk_number_set(leaf.precision, room, (size_t)i, gram[i]);
        spk_matrix_times_upper(square, leaf);
    }
    return true;
}

static void orthonormalise(const struct spk_basis *basis, struct spk_matrix slab,
                           const double *floors, double *diagonal, struct spk_matrix r, void *room)
{
    if (slab.columns <= LEAF && orthonormalise_leaf(basis, slab, floors, diagonal, r, room))
        return;
    int half = 1;
    while (2 * half < slab.columns)
        half *= 2;
    struct spk_matrix left = spk_matrix_columns(slab, 0, half);
    struct spk_matrix right = spk_matrix_columns(slab, half, slab.columns - half);
    orthonormalise(basis, left, floors, diagonal, r, room);
    note(r, 0, half, project(left, right, basis->grid->all, room));
    if (r.data)
        r.data = spk_matrix_at(r, half, half);
    orthonormalise(basis, right, floors ? floors + half : NULL, diagonal + half, r, room);
}

/* Rescales by powers of two, which changes no digit. `diagonal` gets the factors taken out. */
static void bring_into_range(const struct spk_panel *panel, double *lengths, double *diagonal)
{
    for (int j = 0; j < panel->slab.columns; j++) {
        bool far = isnormal(lengths[j]) && (lengths[j] > LONGEST || lengths[j] < 1 / LONGEST);
        diagonal[j] = far ? ldexp(1, ilogb(lengths[j])) : 1;
        lengths[j] /= diagonal[j];
        if (far)
            scale_column(panel->basis, panel->slab, j, 1 / diagonal[j]);
    }
}

/* One pass over the panel. `product` is all that has been divided out of it, or has no data. */
static void pass_over(const struct spk_panel *panel, const double *floors, double *diagonal,
                      struct spk_matrix product, void *room)
{
    struct spk_matrix r = product;
    r.data = product.data ? spk_alloc((size_t)r.rows * (size_t)r.rows, sizeof(double)) : NULL;
    orthonormalise(panel->basis, panel->slab, floors, diagonal, r, room);
    if (!r.data)
        return;
    spk_matrix_times_upper(product, r);
    spk_matrix_copy(r, product);
    free(r.data);
}

/* The recursion loses orthogonality as the square of the cancellation within the panel. Another
 * pass restores it, and the whole is then as stable as modified Gram-Schmidt. */
static void orthonormalise_panel(const struct spk_panel *panel, const double *floors,
                                 double *diagonal, void *room)
{
    int count = panel->slab.columns;
    if (count == 1) {
        orthonormalise(panel->basis, panel->slab, floors, diagonal, (struct spk_matrix){0}, room);
        spk_panel_note_square(panel, spk_matrix_in(SPK_DOUBLE, diagonal, 1, 1));
        return;
    }
    double *lengths = spk_alloc(3 * (size_t)count, sizeof *lengths), *left = lengths + count,
           *least = left + count;
    spk_panel_lengths(panel, lengths);
    bring_into_range(panel, lengths, diagonal);
    struct spk_matrix product = spk_matrix_in(
        SPK_DOUBLE,
        panel->triangle ? spk_alloc((size_t)count * (size_t)count, sizeof(double)) : NULL, count,
        count);
    for (int j = 0; product.data && j < count; j++)
        spk_matrix_set(product, j, j, diagonal[j]);
    bool again = true;
    for (int pass = 0; again && pass < MOST_PASSES; pass++) {
        for (int j = 0; floors && j < count; j++)
            least[j] = diagonal[j] > 0 ? floors[j] / diagonal[j] : 0;
        pass_over(panel, floors ? least : NULL, left, product, room);
        again = false;
        for (int j = 0; j < count; j++) {
            again |= (left[j] > 0 || !floors) &&
                     lengths[j] > PANEL_CANCELLATION[panel->slab.precision] * left[j];
            diagonal[j] *= left[j];
            lengths[j] = 1;
        }
    }
    spk_panel_note_square(panel, product);
    free(product.data);
    free(lengths);
}

void spk_gram_schmidt_panel(const struct spk_panel *panel, int reach, bool may_sample,
                            const double *floors, double *diagonal)
{
    struct spk_matrix tile;
    void *room =
        spk_matrix_new(panel->slab.precision, panel->slab.columns, SPK_PROJECTION_TILE).data;
    orthonormalise_panel(panel, floors, diagonal, room);
    spk_panel_commit(panel);
    bool done = may_sample && spk_sampled_project(panel, reach);
    for (int t = 0; !done && (tile = spk_panel_tile(panel, reach, t)).columns > 0; t++)
        spk_panel_note_multiples(panel, tile,
                                 project(panel->whole, tile, panel->basis->grid->down, room));
    free(room);
}
