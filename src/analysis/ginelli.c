#include "analysis/ginelli.h"

#include <gsl/gsl_cblas.h>
#include <math.h>
#include <stdlib.h>

#include "base/grid.h"
#include "base/random.h"

enum {
    STARTS = 2
};

/* The number of this rank's columns that belong to the first `end` vectors. */
static int columns_before(MPI_Comm comm, int end)
{
    return STARTS * ((end + spk_ranks(comm) - 1 - spk_rank(comm)) / spk_ranks(comm));
}

static int vector_of(const struct spk_ginelli *ginelli, int column)
{
    return column / STARTS * spk_ranks(ginelli->comm) + spk_rank(ginelli->comm);
}

void spk_ginelli_create(struct spk_ginelli *ginelli, int vectors, uint64_t seed, MPI_Comm comm)
{
    *ginelli = (struct spk_ginelli){
        comm, spk_matrix_new(SPK_DOUBLE, vectors, columns_before(comm, vectors))};
    for (int column = 0; column < ginelli->own.columns; column++)
        for (int i = 0, j = vector_of(ginelli, column); i < vectors; i++) {
            double draw = spk_random_uniform(seed, SPK_RANDOM_DIRECTION, (uint32_t)j, (uint64_t)i);
            double above = i < j && column % STARTS ? 2 * draw - 1 : 0;
            spk_matrix_set(ginelli->own, i, column, i == j ? 1 : above);
        }
}

void spk_ginelli_free(const struct spk_ginelli *ginelli)
{
    free(ginelli->own.data);
}

static void normalise(const struct spk_ginelli *ginelli)
{
    for (int column = 0; column < ginelli->own.columns; column++) {
        double *entries = spk_matrix_at(ginelli->own, 0, column);
        int count = vector_of(ginelli, column) + 1;
        cblas_dscal(count, 1 / cblas_dnrm2(count, entries, 1), entries, 1);
    }
}

void spk_ginelli_undo(struct spk_ginelli *ginelli, const struct spk_triangle *triangle)
{
    /* Earlier vectors have only zeros in the triangle's rows. */
    int first = columns_before(ginelli->comm, triangle->first);
    if (first < ginelli->own.columns)
        spk_triangle_solve(triangle,
                           spk_matrix_columns(ginelli->own, first, ginelli->own.columns - first));
    if (triangle->first == 0)
        normalise(ginelli);
}

void spk_ginelli_gather(struct spk_ginelli *ginelli, struct spk_matrix square, double *sines)
{
    int count = square.rows;
    normalise(ginelli);
    memset(square.data, 0, (size_t)count * (size_t)count * sizeof(double));
    memset(sines, 0, (size_t)count * sizeof *sines);
    for (int column = 0; column < ginelli->own.columns; column += STARTS) {
        int j = vector_of(ginelli, column);
        const double *one = spk_matrix_at(ginelli->own, 0, column), *other = one + count;
        double cosine = cblas_ddot(count, one, 1, other, 1);
        for (int i = 0; i <= j; i++)
            sines[j] += (other[i] - cosine * one[i]) * (other[i] - cosine * one[i]);
        sines[j] = sqrt(sines[j]);
        memcpy(spk_matrix_at(square, 0, j), one, (size_t)count * sizeof *one);
    }
    for (int j = 0; j < count; j++)
        spk_sum(ginelli->comm, spk_matrix_at(square, 0, j), j + 1);
    spk_sum(ginelli->comm, sines, count);
}
