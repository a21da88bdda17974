#include "support.h"

#include "engine/trajectory.h"
#include "tangent/apply.h"

/* A trajectory with a basis that lies by rows. */
struct flow {
    struct spk_grid grid;
    struct spk_share share;
    struct spk_trajectory trajectory;
    struct spk_basis basis;
    struct spk_jacobian jacobian;
    struct spk_applier applier;
    struct spk_batch batch;
    bool erasing;
};

/* What the vectors are, apart from the grid and the path. */
struct kind {
    int columns;
    enum spk_precision precision;
    bool trailing;
    const int32_t *components;
    bool erasing; /* needs components */
};

static size_t place(const struct flow *flow, int row, int local)
{
    const struct spk_layout *layout = &flow->basis.layout;
    return (size_t)(local / layout->width * layout->height + row) * (size_t)layout->width +
           (size_t)(local % layout->width);
}

static double entry(const struct flow *flow, int row, int local)
{
    return spk_number_get(flow->basis.layout.precision, flow->basis.data, place(flow, row, local));
}

static double first_value(int neuron, int column)
{
    return sin(1.0 + neuron * (column + 1.5));
}

static void open_flow(struct flow *flow, const struct spk_network *network, struct kind kind,
                      struct spk_shape shape, const struct spk_kernels *kernels)
{
    *flow = (struct flow){0};
    spk_grid_create(&flow->grid, shape.rows * shape.columns > 1 ? MPI_COMM_WORLD : MPI_COMM_SELF,
                    shape);
    spk_share_create(&flow->share, network, flow->grid.row, shape.rows);
    spk_trajectory_create(&flow->trajectory, &flow->share, kernels, flow->grid.down);
    spk_trajectory_start(&flow->trajectory, THREE_CURRENTS, &(struct spk_initial_state){.seed = 5});
    struct spk_layout layout = spk_layout_make(shape, spk_share_most_rows(network, shape.rows),
                                               kind.columns, kind.precision);
    spk_basis_create(&flow->basis, &flow->grid, &layout, flow->share.rows);
    spk_basis_set_order(&flow->basis, false);
    if (kind.components)
        spk_trajectory_decouple(&flow->trajectory, kind.components);
    flow->erasing = kind.erasing;
    flow->jacobian =
        (struct spk_jacobian){.space = &flow->trajectory.space, .inverse = kind.trailing};
    for (int row = 0; row < flow->share.rows; row++)
        for (int local = 0; local < flow->basis.columns; local++)
            spk_number_set(kind.precision, flow->basis.data, place(flow, row, local),
                           first_value(spk_share_neuron(&flow->share, row),
                                       spk_basis_global_column(&flow->basis, local)));
}

static void close_flow(struct flow *flow)
{

    spk_batch_free(&flow->batch);
    spk_jacobian_free(&flow->jacobian);
    spk_applier_free(&flow->applier);
    spk_basis_free(&flow->basis);
    spk_trajectory_free(&flow->trajectory);
    spk_share_free(&flow->share);
    spk_grid_free(&flow->grid);
}

/* Events that no neuron model has yet: some slopes are 0, and the couplings are unrelated to them.
 */
static void erase(struct flow *flow)
{
    struct spk_batch *batch = &flow->batch;
    for (const struct spk_spike *spike = batch->spikes; spike < batch->spikes + batch->count;
         spike++)
        for (size_t e = spike->first; e < spike->first + (size_t)spike->pulses; e++) {
            int pair = spike->neuron + 7 * spk_share_neuron(&flow->share, batch->targets[e]);
            batch->slopes[e] *= pair % 5 != 0;
            batch->couplings[e] = 0.3 * sin(pair);
        }
}

static void advance(struct flow *flow, int spikes, bool sorted)
{
    spk_trajectory_advance(&flow->trajectory, spikes, INFINITY, NULL, &flow->batch);
    if (flow->erasing)
        erase(flow);
    /* An inverse can be built in either order. */
    flow->jacobian.order = !sorted                                 ? SPK_BY_SPIKE
                           : flow->jacobian.inverse && spikes != 7 ? SPK_BY_SLOT
                                                                   : SPK_BY_ROW;
    spk_jacobian_build(&flow->jacobian, &flow->batch);
    spk_apply(&flow->applier, &flow->jacobian, flow->jacobian.inverse, spk_strips_of(&flow->basis));
    spk_batch_drop(&flow->batch, spikes);
}

static const struct spk_shape ONE_RANK = {1, 1};

static void compare_paths(const struct spk_network *network, struct kind kind,
                          struct spk_shape shape, const struct spk_kernels *kernels)
{
    struct flow plain, fast;
    struct kind exact = kind;
    exact.precision = SPK_DOUBLE;
    open_flow(&plain, network, exact, ONE_RANK, spk_kernels_available(0));
    open_flow(&fast, network, kind, shape, kernels);
    /* In the small network the last batch has each neuron fire several times. */
    const int batches[] = {1, 3, 7, 120};
    for (int b = 0; b < SPK_COUNT(batches); b++) {
        advance(&plain, batches[b], false);
        advance(&fast, batches[b], b != 1 || shape.rows > 1);
    }
    for (int local = 0; local < fast.basis.columns; local++) {
        int column = spk_basis_global_column(&fast.basis, local);
        double largest = 1;
        for (int neuron = 0; neuron < network->neurons; neuron++)
            largest = fmax(largest, fabs(entry(&plain, neuron, column)));
        for (int row = 0; row < fast.share.rows; row++)
            assert_close(entry(&fast, row, local),
                         entry(&plain, spk_share_neuron(&fast.share, row), column),
                         (kind.precision == SPK_SINGLE ? 1e-4 : 1e-10) * largest);
    }
    close_flow(&fast);
    close_flow(&plain);
}

static void the_sorted_update_equals_the_direct_one(void **state)
{
    (void)state;
    const int columns[] = {1, 3, 8, 13, 30, 100};
    struct spk_network small = three_populations(20, 0.4), large = three_populations(1000, 0.3);
    int32_t components[64];
    for (int i = 0; i < SPK_COUNT(components); i++)
        components[i] = i % 3;
    for (struct spk_shape shape = {0}; next_shape(&shape);)
        for (int k = 0; kernels_to_test(k); k++)
            for (int variety = 0; variety < 4; variety++) {
                struct kind kind = {70, variety % 2, variety / 2, NULL, false};
                compare_paths(&large, kind, shape, kernels_to_test(k));
                for (int c = 0; c < SPK_COUNT(columns); c++) {
                    kind.columns = columns[c];
                    kind.components = c % 2 ? components : NULL;
                    kind.erasing = c > 1 && kind.components && !kind.trailing;
                    compare_paths(&small, kind, shape, kernels_to_test(k));
                }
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
    open_flow(&base, &network, (struct kind){.columns = 1}, ONE_RANK, spk_kernels_available(0));
    advance(&base, 150, true);
    for (int side = 0; side < 2; side++) {
        open_flow(&moved[side], &network, (struct kind){.columns = 1}, ONE_RANK,
                  spk_kernels_available(0));
        for (int neuron = 0; neuron < network.neurons; neuron++)
            moved[side].trajectory.neurons.times[neuron] += steps[side] * first_value(neuron, 0);
        advance(&moved[side], 150, false);
    }
    for (int neuron = 0; neuron < network.neurons; neuron++) {
        double difference = moved[0].trajectory.origin - moved[1].trajectory.origin +
                            moved[0].trajectory.neurons.times[neuron] -
                            moved[1].trajectory.neurons.times[neuron];
        double tangent = entry(&base, neuron, 0);
        assert_close(difference / (steps[0] - steps[1]), tangent, 1e-4 * (1 + fabs(tangent)));
    }
    close_flow(&moved[0]);
    close_flow(&moved[1]);
    close_flow(&base);
    spk_network_free(&network);
}

/* The inverse transpose keeps the product of a leading and a trailing vector. */
static void trailing_vectors_are_dual_to_leading_ones(void **state)
{
    (void)state;
    struct spk_network network = three_populations(40, 0.3);
    struct flow flows[2];
    for (int end = 0; end < 2; end++) {
        open_flow(&flows[end], &network, (struct kind){.columns = 9, .trailing = end}, ONE_RANK,
                  spk_kernels_available(0));
        advance(&flows[end], 40, true);
    }
    for (int pair = 0; pair < 81; pair++) {
        double before = 0, after = 0, change = 0, terms = 0;
        for (int i = 0; i < network.neurons; i++) {
            before += first_value(i, pair / 9) * first_value(i, pair % 9);
            after += entry(&flows[0], i, pair / 9) * entry(&flows[1], i, pair % 9);
            terms += fabs(entry(&flows[0], i, pair / 9) * entry(&flows[1], i, pair % 9));
            change += fabs(entry(&flows[1], i, pair % 9) - first_value(i, pair % 9));
        }
        assert_close(after, before, 1e-13 * terms);
        assert_true(change > 1);
    }
    close_flow(&flows[0]);
    close_flow(&flows[1]);
    spk_network_free(&network);
}

TESTS(cmocka_unit_test(trailing_vectors_are_dual_to_leading_ones),
      cmocka_unit_test(the_sorted_update_equals_the_direct_one),
      cmocka_unit_test(a_tangent_vector_is_a_finite_difference))
