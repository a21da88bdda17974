/* A rank's block with more than 2^31 numbers. It takes 9.4 GB. */
#include "support.h"

#include "linalg/factor.h"

enum {
    ROWS = 1 << 20,
    COLUMNS = 2112,
    LAST = COLUMNS - 1,
};

static void the_last_column_is_turned_and_projected(void **state)
{
    (void)state;
    struct spk_grid grid;
    struct spk_basis basis;
    struct spk_factor factor;
    spk_grid_create(&grid, MPI_COMM_SELF, (struct spk_shape){1, 1});
    struct spk_layout layout = spk_layout_make(grid.shape, ROWS, COLUMNS, SPK_SINGLE);
    assert_true((double)layout.height * (COLUMNS - layout.width) > 0x1p31);
    spk_basis_create(&basis, &grid, &layout, ROWS);
    spk_factor_create(&factor, &basis);
    spk_basis_set_order(&basis, false);
    float *first = spk_basis_strip(&basis, 0), *last = spk_basis_strip(&basis, basis.strips - 1);
    first[(size_t)5 * (size_t)layout.width] = 1;
    last[6 * layout.width - 1] = 3;
    last[ROWS * layout.width - 1] = 4;

    spk_basis_transpose(&basis, &(struct spk_band){ROWS, 2});
    spk_factor_begin(&factor, SPK_GRAM_SCHMIDT, 1, COLUMNS);
    spk_factor_step(&factor);
    assert_close(factor.diagonal[0], 2, 1e-6);
    assert_close(factor.lengths[LAST], 10, 1e-6);
    const float *column = (float *)basis.data + (size_t)LAST * (size_t)layout.height;
    assert_close(column[5], 0, 1e-6);
    assert_close(column[ROWS - 1], 8, 0);
    spk_factor_free(&factor);
    spk_basis_free(&basis);
    spk_grid_free(&grid);
}

TESTS(cmocka_unit_test(the_last_column_is_turned_and_projected))
