/* Small matrices over a neuron's d variables, row by row. */
#ifndef SPK_ENGINE_MATRICES_H
#define SPK_ENGINE_MATRICES_H

#include <string.h>

#include "kernels/basis.h"

enum {
    SPK_MOST_ENTRIES = SPK_MOST_VARIABLES * SPK_MOST_VARIABLES
};

/* With a constant d, the loops of these vanish. */
#define SPK_SMALL static inline __attribute__((always_inline))
#ifdef __SANITIZE_ADDRESS__
#define SPK_SMALL_LOOP
#else
#define SPK_SMALL_LOOP _Pragma("GCC unroll 4")
#endif

SPK_SMALL double spk_small_dot(int d, const double *a, const double *b)
{
    double sum = a[0] * b[0];
    SPK_SMALL_LOOP
    for (int v = 1; v < d; v++)
        sum += a[v] * b[v];
    return sum;
}

SPK_SMALL void spk_small_identity(int d, double *matrix)
{
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++)
            matrix[i * d + j] = i == j;
}

/* product = left right, where left has so many rows. It may take the place of `left`. */
SPK_SMALL void spk_small_product(int rows, int d, const double *left, const double *right,
                                 double *product)
{
    SPK_SMALL_LOOP
    for (int i = 0; i < rows; i++) {
        double row[SPK_MOST_VARIABLES];
        SPK_SMALL_LOOP
        for (int j = 0; j < d; j++) {
            row[j] = left[i * d] * right[j];
            SPK_SMALL_LOOP
            for (int k = 1; k < d; k++)
                row[j] += left[i * d + k] * right[k * d + j];
        }
        SPK_SMALL_LOOP
        for (int j = 0; j < d; j++)
            product[i * d + j] = row[j];
    }
}

/* While a neuron is refractory, the row of its clock stands for the shift of its release. Nothing
 * changes that, and it changes nothing else. */
SPK_SMALL void spk_small_hold(int d, int clock, double *matrix)
{
    for (int v = 0; v < d; v++)
        matrix[clock * d + v] = matrix[v * d + clock] = v == clock;
}

/* A row of zeros after the first is no variable. These two leave such rows out. */
double spk_small_determinant(int d, const double *matrix);
void spk_small_invert(int d, double *matrix);

#endif
