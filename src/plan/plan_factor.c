/* Times orthonormalisation on a block that is small, but large enough for the BLAS's full rate. */
#include "plan/plan_measure.h"

#include <math.h>

#include "base/machine.h"

enum {
    MOST_ROWS = 8192,
    MOST_COLUMNS = 1024,
    REPEATS = 3
};

static double time_method(struct spk_factor *factor, enum spk_method method)
{
    double best = INFINITY;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        spk_basis_fill_with_noise(factor->basis);
        double start = spk_core_clock();
        spk_factor_whole(factor, method);
        best = fmin(best, spk_core_clock() - start);
    }
    return best;
}

static double time_turns(struct spk_basis *basis)
{
    struct spk_band band = {basis->rows, 2};
    double start = spk_core_clock();
    for (int turn = 0; turn < 2 * REPEATS; turn++)
        spk_basis_transpose(basis, &band);
    return (spk_core_clock() - start) / REPEATS;
}

struct spk_layout spk_plan_factor_sample(const struct spk_setup *setup, struct spk_layout real)
{
    int columns = real.columns < MOST_COLUMNS ? real.columns : MOST_COLUMNS;
    double rows = fmin(fmin(real.height, spk_network_variables(&setup->network)), MOST_ROWS);
    return spk_layout_make(SPK_ONE_RANK.shape, (int)fmax(columns, rows), columns, real.precision);
}

void spk_plan_time_factor(struct spk_speeds *speeds, const struct spk_setup *setup,
                          struct spk_layout layout)
{
    int variables = spk_network_variables(&setup->network);
    struct spk_tangent_options real = spk_setup_tangent(setup, false);
    struct spk_grid grid;
    struct spk_basis basis;
    struct spk_factor factor;
    spk_grid_create(&grid, MPI_COMM_SELF, layout.shape);
    spk_basis_create(&basis, &grid, &layout, layout.height);
    spk_factor_create(&factor, &basis);

    double seconds = time_method(&factor, SPK_GRAM_SCHMIDT);
    speeds->flops = spk_cost_gram_schmidt_flops(&layout) / seconds;
    /* Half as much again for the passes that measure the columns. */
    speeds->turn = 1.5 * time_turns(&basis) / spk_layout_block(&layout);
    if (real.method == SPK_HOUSEHOLDER) {
        double rate = spk_factor_flops(real.method, layout.height, layout.columns) /
                      time_method(&factor, real.method);
        speeds->method =
            spk_factor_flops(real.method, variables, real.columns) / rate /
            (spk_factor_flops(SPK_GRAM_SCHMIDT, variables, real.columns) / speeds->flops);
    }
    spk_factor_free(&factor);
    spk_basis_free(&basis);
    spk_grid_free(&grid);
}
