/* C is triangular, so the unstable vectors span the first coordinates. */
#include "analysis/angles.h"

#include <gsl/gsl_cblas.h>
#include <math.h>
#include <stdlib.h>

#include "base/lapack.h"
#include "base/memory.h"
#include "base/status.h"

/* An orthonormal basis of the columns. The caller frees its data. */
static struct spk_matrix span_of(struct spk_matrix columns)
{
    struct spk_matrix span = spk_matrix_new(SPK_DOUBLE, columns.rows, columns.columns);
    spk_matrix_copy(columns, span);
    int room = 64 * span.columns, info;
    double *work = spk_alloc((size_t)room + (size_t)span.columns, sizeof *work);
    dgeqrf_(&span.rows, &span.columns, span.data, &span.stride, work + room, work, &room, &info);
    dorgqr_(&span.rows, &span.columns, &span.columns, span.data, &span.stride, work + room, work,
            &room, &info);
    free(work);
    return span;
}

/* Destroys the block, whose singular values are their cosines. */
static void find_principal(struct spk_matrix block, int count, double *angles)
{
    int room = 70 * (block.rows + block.columns), one = 1, info;
    double *work = spk_alloc((size_t)room, sizeof *work);
    dgesvd_("N", "N", &block.rows, &block.columns, block.data, &block.stride, angles, work, &one,
            work, &one, work, &room, &info, 1, 1);
    for (int k = 0; k < count; k++)
        angles[k] = info == 0 ? acos(fmin(1, angles[k])) : NAN;
    free(work);
}

void spk_angles_find(struct spk_matrix square, struct spk_directions directions, double *each,
                     double *principal)
{
    int count = square.rows, unstable = directions.unstable, stable = directions.stable;
    struct spk_matrix span = span_of(spk_matrix_columns(square, count - stable, stable));
    struct spk_matrix overlaps = spk_matrix_new(SPK_DOUBLE, stable, unstable);
    spk_matrix_overlaps(span, spk_matrix_columns(square, 0, unstable), overlaps);
    for (int j = 0; j < count; j++) {
        const double *vector = spk_matrix_at(square, 0, j);
        each[j] = j < unstable
                      ? acos(fmin(1, cblas_dnrm2(stable, spk_matrix_at(overlaps, 0, j), 1)))
                      : atan2(cblas_dnrm2(count - unstable, vector + unstable, 1),
                              cblas_dnrm2(unstable, vector, 1));
    }
    find_principal(spk_matrix_rows(span, 0, unstable), spk_principal_angle_count(directions),
                   principal);
    free(overlaps.data);
    free(span.data);
}
