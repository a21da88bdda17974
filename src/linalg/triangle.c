#include "linalg/triangle.h"

#include "base/memory.h"

static int least(int a, int b)
{
    return a < b ? a : b;
}

void spk_triangle_reset(struct spk_triangle *triangle, int first, int end)
{
    triangle->first = least(first, triangle->columns);
    triangle->end = least(end, triangle->columns);
    struct spk_matrix rows = spk_triangle_rows(triangle);
    size_t count = (size_t)rows.rows * (size_t)rows.columns;
    triangle->numbers =
        spk_reserve(triangle->numbers, &triangle->capacity, count + 1, sizeof(double));
    memset(triangle->numbers, 0, count * sizeof(double));
}

void spk_triangle_put(const struct spk_triangle *triangle, int column, struct spk_matrix block,
                      int from)
{
    int rows = column < triangle->columns ? least(triangle->end, column + 1) - triangle->first : 0;
    for (int i = 0; i < rows; i++)
        spk_matrix_set(spk_triangle_rows(triangle), i, column - triangle->first,
                       spk_matrix_get(block, i, from));
}

void spk_triangle_solve(const struct spk_triangle *triangle, struct spk_matrix b)
{
    struct spk_matrix rows = spk_triangle_rows(triangle);
    struct spk_matrix own = spk_matrix_rows(b, triangle->first, rows.rows);
    int later = triangle->columns - triangle->end;
    if (later > 0)
        spk_matrix_subtract_product(spk_matrix_columns(rows, rows.rows, later),
                                    spk_matrix_rows(b, triangle->end, later), own);
    spk_matrix_under_upper(rows, own);
}
