#include "engine/matrices.h"

#include <gsl/gsl_linalg.h>

static bool is_idle(int d, const double *matrix, int v)
{
    for (int k = 0; k < d; k++)
        if (matrix[v * d + k] != 0)
            return false;
    return v > 0;
}

struct factors {
    double numbers[SPK_MOST_ENTRIES];
    size_t order[SPK_MOST_VARIABLES];
    gsl_matrix_view view;
    gsl_permutation permutation;
};

/* Returns the determinant. */
static double factorise(int d, const double *matrix, struct factors *factors)
{
    memcpy(factors->numbers, matrix, (size_t)(d * d) * sizeof *matrix);
    for (int v = 0; v < d; v++)
        factors->numbers[v * d + v] += is_idle(d, matrix, v);
    factors->view = gsl_matrix_view_array(factors->numbers, (size_t)d, (size_t)d);
    factors->permutation = (gsl_permutation){(size_t)d, factors->order};
    int sign;
    gsl_linalg_LU_decomp(&factors->view.matrix, &factors->permutation, &sign);
    return gsl_linalg_LU_det(&factors->view.matrix, sign);
}

double spk_small_determinant(int d, const double *matrix)
{
    if (d == 1 || (d == 2 && is_idle(d, matrix, 1)))
        return matrix[0];
    if (d == 2)
        return matrix[0] * matrix[3] - matrix[1] * matrix[2];
    if (d == 3 && !is_idle(d, matrix, 1) && !is_idle(d, matrix, 2))
        return matrix[0] * (matrix[4] * matrix[8] - matrix[5] * matrix[7]) -
               matrix[1] * (matrix[3] * matrix[8] - matrix[5] * matrix[6]) +
               matrix[2] * (matrix[3] * matrix[7] - matrix[4] * matrix[6]);
    struct factors factors;
    return factorise(d, matrix, &factors);
}

/* A singular matrix gets entries that are not finite. */
void spk_small_invert(int d, double *matrix)
{
    bool idle[SPK_MOST_VARIABLES];
    for (int v = 0; v < d; v++)
        idle[v] = is_idle(d, matrix, v);
    double determinant = spk_small_determinant(d, matrix);
    if (d == 2 && !idle[1]) {
        const double adjugate[] = {matrix[3], -matrix[1], -matrix[2], matrix[0]};
        for (int k = 0; k < 4; k++)
            matrix[k] = adjugate[k] / determinant;
    } else if (d <= 2 || determinant == 0) {
        memset(matrix, 0, (size_t)(d * d) * sizeof *matrix);
        matrix[0] = 1 / determinant;
    } else {
        struct factors factors;
        gsl_matrix_view inverse = gsl_matrix_view_array(matrix, (size_t)d, (size_t)d);
        factorise(d, matrix, &factors);
        gsl_linalg_LU_invert(&factors.view.matrix, &factors.permutation, &inverse.matrix);
        for (int k = 0; k < d * d; k++)
            matrix[k] = idle[k / d] || idle[k % d] ? 0 : matrix[k];
    }
}
