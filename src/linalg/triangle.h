/* What one step of a factorisation has divided out of the basis's first columns: they were what
 * they are now, times an upper triangle. That is the identity but for a few rows. */
#ifndef SPK_LINALG_TRIANGLE_H
#define SPK_LINALG_TRIANGLE_H

#include "linalg/dense.h"

/* Starts as {.columns = its size}. The caller frees the numbers. */
struct spk_triangle {
    int columns;
    int first, end; /* of those rows */
    double *numbers;
    size_t capacity;
};

/* Those rows, from the column `first` on. */
static inline struct spk_matrix spk_triangle_rows(const struct spk_triangle *triangle)
{
    return spk_matrix_in(SPK_DOUBLE, triangle->numbers, triangle->end - triangle->first,
                         triangle->columns - triangle->first);
}

/* Makes them zeros. Rows past the triangle's size are left out. */
void spk_triangle_reset(struct spk_triangle *triangle, int first, int end);

/* Fills a column of the triangle from its row `first` on, with a column of a block of either
 * precision. What lies below the diagonal or outside the triangle is left out. */
void spk_triangle_put(const struct spk_triangle *triangle, int column, struct spk_matrix block,
                      int from);

/* b = T^-1 b. */
void spk_triangle_solve(const struct spk_triangle *triangle, struct spk_matrix b);

#endif
