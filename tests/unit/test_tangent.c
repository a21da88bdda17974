#include "support.h"

#include "dynamics/trajectory.h"
#include "tangent/update.h"

/* A trajectory with a basis that lies by rows. */
struct flow {
    struct spk_grid grid;
    struct spk_share share;
    struct spk_trajectory trajectory;
    struct spk_basis basis;
    struct spk_updater *updater;
    struct spk_batch batch;
};

static double *entry(const struct flow *flow, int row, int local)
{
    int width = flow->basis.layout.width;
    return spk_basis_strip(&flow->basis, local / width) + (size_t)row * (size_t)width +
           local % width;
}

static double first_value(int neuron, int column)
{
    return sin(1.0 + neuron * (column + 1.5));
}

static void open_flow(struct flow *flow, const struct spk_network *network, int columns,
                      struct spk_shape shape, const struct spk_kernels *kernels)
{
    *flow = (struct flow){0};
    spk_grid_create(&flow->grid, shape.rows * shape.columns > 1 ? MPI_COMM_WORLD : MPI_COMM_SELF,
                    shape);
    spk_share_create(&flow->share, network, flow->grid.row, shape.rows);
    spk_trajectory_create(&flow->trajectory, &flow->share, kernels, flow->grid.down);
    spk_trajectory_start(&flow->trajectory, THREE_CURRENTS, 5, NULL);
    struct spk_layout layout =
        spk_layout_make(shape, spk_share_most_rows(network, shape.rows), columns);
    spk_basis_create(&flow->basis, &flow->grid, &layout, flow->share.rows);
    flow->basis.by_columns = false;
    flow->updater = spk_updater_create(&flow->share, kernels);
    for (int row = 0; row < flow->share.rows; row++)
        for (int local = 0; local < flow->basis.columns; local++)
            *entry(flow, row, local) = first_value(spk_share_neuron(&flow->share, row),
                                                   spk_basis_global_column(&flow->basis, local));
}

static void close_flow(struct flow *flow)
{
    spk_batch_free(&flow->batch);
    spk_updater_free(flow->updater);
    spk_basis_free(&flow->basis);
    spk_trajectory_free(&flow->trajectory);
    spk_share_free(&flow->share);
    spk_grid_free(&flow->grid);
}

static void advance(struct flow *flow, int spikes, bool sorted)
{
    spk_trajectory_advance(&flow->trajectory, spikes, INFINITY, NULL, &flow->batch);
    spk_update(flow->updater, sorted, &flow->batch, &flow->basis);
    spk_batch_drop(&flow->batch, spikes);
}

static const struct spk_shape ONE_RANK = {1, 1};

static void compare_paths(const struct spk_network *network, int columns, struct spk_shape shape,
                          const struct spk_kernels *kernels)
{
    struct flow plain, fast;
    open_flow(&plain, network, columns, ONE_RANK, spk_kernels_available(0));
    open_flow(&fast, network, columns, shape, kernels);
    /* In the small network the last batch has each neuron fire several times. */
    const int batches[] = {1, 7, 120};
    for (int b = 0; b < SPK_COUNT(batches); b++) {
        advance(&plain, batches[b], false);
        advance(&fast, batches[b], true);
    }
    for (int local = 0; local < fast.basis.columns; local++) {
        int column = spk_basis_global_column(&fast.basis, local);
        double largest = 1;
        for (int neuron = 0; neuron < network->neurons; neuron++)
            largest = fmax(largest, fabs(*entry(&plain, neuron, column)));
        for (int row = 0; row < fast.share.rows; row++)
            assert_close(*entry(&fast, row, local),
                         *entry(&plain, spk_share_neuron(&fast.share, row), column),
                         1e-10 * largest);
    }
    close_flow(&fast);
    close_flow(&plain);
}

static void the_sorted_update_equals_the_direct_one(void **state)
{
    (void)state;
    const int columns[] = {1, 3, 8, 13, 100};
    struct spk_network small = three_populations(20, 0.4), large = three_populations(1500, 0.3);
    for (struct spk_shape shape = {0}; next_shape(&shape);)
        for (int k = 0; kernels_to_test(k); k++) {
            for (int c = 0; c < SPK_COUNT(columns); c++)
                compare_paths(&small, columns[c], shape, kernels_to_test(k));
            compare_paths(&large, 40, shape, kernels_to_test(k));
        }
    spk_network_free(&large);
    spk_network_free(&small);
}

static void a_tangent_vector_is_a_finite_difference(void **state)
{
    (void)state;
    const double steps[2] = {1e-10, -1e-10};
    struct spk_network network = three_populations(40, 0.3);
    struct flow base, moved[2];
    open_flow(&base, &network, 1, ONE_RANK, spk_kernels_available(0));
    advance(&base, 150, true);
    for (int side = 0; side < 2; side++) {
        open_flow(&moved[side], &network, 1, ONE_RANK, spk_kernels_available(0));
        for (int neuron = 0; neuron < network.neurons; neuron++)
            moved[side].trajectory.times[neuron] += steps[side] * first_value(neuron, 0);
        advance(&moved[side], 150, false);
    }
    for (int neuron = 0; neuron < network.neurons; neuron++) {
        double difference = moved[0].trajectory.origin - moved[1].trajectory.origin +
                            moved[0].trajectory.times[neuron] - moved[1].trajectory.times[neuron];
        double tangent = *entry(&base, neuron, 0);
        assert_close(difference / (steps[0] - steps[1]), tangent, 1e-4 * (1 + fabs(tangent)));
    }
    close_flow(&moved[0]);
    close_flow(&moved[1]);
    close_flow(&base);
    spk_network_free(&network);
}

TESTS(cmocka_unit_test(the_sorted_update_equals_the_direct_one),
      cmocka_unit_test(a_tangent_vector_is_a_finite_difference))
