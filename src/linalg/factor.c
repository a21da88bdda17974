#include "linalg/factor.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "kernels/kernels.h"
#include "linalg/gram_schmidt.h"
#include "linalg/scalapack.h"

/* One pass of Gram-Schmidt leaves errors in orthogonality of the cancellation times the rounding
 * error. Above this they could feed on themselves from one interval to the next, so it is repeated.
 */
static const double REPEAT_ABOVE = 1e9;

void spk_factor_create(struct spk_factor *factor, struct spk_basis *basis)
{
    *factor = (struct spk_factor){
        .lengths = spk_alloc((size_t)basis->layout.columns, sizeof(double)),
        .diagonal = spk_alloc((size_t)basis->layout.columns, sizeof(double)),
        .basis = basis,
    };
}

void spk_factor_free(struct spk_factor *factor)
{
    free(factor->lengths);
    free(factor->diagonal);
}

/* Of columns first..end-1; the others get 0. */
static void measure_lengths(struct spk_factor *factor, int first, int end)
{
    const struct spk_basis *basis = factor->basis;
    memset(factor->lengths, 0, (size_t)basis->layout.columns * sizeof *factor->lengths);
    unsigned state = spk_subnormals_off();
    for (int local = spk_basis_columns_before(basis, first);
         local < spk_basis_columns_before(basis, end); local++) {
        const double *column = spk_basis_column(basis, local);
        factor->lengths[spk_basis_global_column(basis, local)] =
            cblas_ddot(basis->rows, column, 1, column, 1);
    }
    spk_subnormals_restore(state);
    spk_sum(basis->grid->all, factor->lengths + first, end - first);
    for (int j = first; j < end; j++)
        factor->lengths[j] = sqrt(factor->lengths[j]);
}

void spk_factor_begin(struct spk_factor *factor, enum spk_method method, int end)
{
    factor->method = method;
    factor->end = end;
    factor->done = factor->repeating = 0;
    for (int j = 0; j < end; j++)
        factor->diagonal[j] = 1;
    /* The first column cannot cancel. Leaving it out spares a lone vector a pass over memory. */
    measure_lengths(factor, 1, end);
}

double spk_factor_longest_left(struct spk_factor *factor)
{
    int columns = factor->basis->layout.columns;
    measure_lengths(factor, (int)factor->end, columns);
    double longest = 0;
    for (int j = (int)factor->end; j < columns; j++)
        longest = fmax(longest, factor->lengths[j]);
    return longest;
}

void spk_factor_step(struct spk_factor *factor)
{
    struct spk_basis *basis = factor->basis;
    int first = (int)factor->done, end = (int)factor->end;
    double *diagonal = spk_resize(NULL, (size_t)basis->layout.columns, sizeof *diagonal);
    unsigned state = spk_subnormals_off();
    if (factor->method == SPK_HOUSEHOLDER) {
        spk_householder(basis, diagonal);
    } else if (factor->method == SPK_LU) {
        spk_lu(basis, diagonal);
    } else {
        end = end - first < basis->layout.panel ? end : first + basis->layout.panel;
        spk_gram_schmidt_panel(basis, first, end, diagonal);
    }
    spk_subnormals_restore(state);
    for (int j = first; j < end; j++)
        factor->diagonal[j] *= diagonal[j];
    free(diagonal);
    factor->done = end;

    if (spk_factor_busy(factor) || factor->method != SPK_GRAM_SCHMIDT || factor->repeating)
        return;
    double cancellation = spk_factor_cancellation(factor);
    if (cancellation > REPEAT_ABOVE && isfinite(cancellation)) {
        factor->repeating = 1;
        factor->done = 0;
    }
}

void spk_factor_whole(struct spk_factor *factor, enum spk_method method)
{
    spk_factor_begin(factor, method, factor->basis->layout.columns);
    while (spk_factor_busy(factor))
        spk_factor_step(factor);
}

double spk_factor_cancellation(const struct spk_factor *factor)
{
    double worst = 1;
    for (int j = 0; j < factor->end; j++) {
        if (!(factor->diagonal[j] > 0) || !isfinite(factor->diagonal[j] + factor->lengths[j]))
            return INFINITY;
        worst = fmax(worst, factor->lengths[j] / factor->diagonal[j]);
    }
    return worst;
}

double spk_factor_flops(enum spk_method method, double rows, double columns)
{
    if (method == SPK_GRAM_SCHMIDT)
        return 2 * rows * columns * columns;
    return (method == SPK_LU ? 1 : 4) * columns * columns * (rows - columns / 3);
}
