#include "support.h"

#include "bench/plain.h"
#include "engine/trajectory.h"

static void the_queue_finds_what_a_scan_finds(void **state)
{
    (void)state;
    enum {
        ROWS = 300
    };
    double times[ROWS];
    struct spk_queue queue;
    reseed(1);
    /* Coarse times, so that there are many ties. */
    for (int row = 0; row < ROWS; row++)
        times[row] = whole(0, 200);
    spk_queue_create(&queue, spk_kernels_available(0), times, ROWS, 10);
    for (int step = 0; step < 20000; step++) {
        int first = 0;
        for (int row = 1; row < ROWS; row++)
            first = times[row] < times[first] ? row : first;
        struct spk_due due = spk_queue_first(&queue);
        assert_int_equal(due.row, first);
        for (int change = step % 1000 ? whole(0, 10) : 5000; change >= 0; change--) {
            int row = change ? whole(0, ROWS - 1) : first;
            times[row] = due.time + whole(0, step % 1000 ? 200 : 1);
            spk_queue_add(&queue, row);
        }
    }
    spk_queue_free(&queue);
}

static void every_neuron_has_one_owner(void **state)
{
    (void)state;
    reseed(2);
    for (int trial = 0; trial < 100; trial++) {
        struct spk_network network = three_populations(whole(1, 60), 0.1);
        int parts = whole(1, 9), rows = 0;
        for (int part = 0; part < parts; part++) {
            struct spk_share share;
            spk_share_create(&share, &network, part, parts);
            for (int neuron = 0; neuron < network.neurons; neuron++) {
                int row = spk_share_row(&share, neuron);
                assert_int_equal(row >= 0, spk_share_owner(&share, neuron) == part);
                assert_true(row < 0 || spk_share_neuron(&share, row) == neuron);
            }
            assert_true(share.rows <= spk_share_most_rows(&network, parts));
            rows += share.rows;
            spk_share_free(&share);
        }
        assert_int_equal(rows, network.neurons);
        spk_network_free(&network);
    }
}

/* Adds `sign` for each target of some sources. */
static void tally_targets(const struct spk_network *network, int part, int parts, int sign,
                          int *tally)
{
    struct spk_share share;
    spk_share_create(&share, network, part, parts);
    struct spk_graph *graph = spk_graph_create(&share, spk_kernels_available(0));
    for (int source = 0; source < network->neurons; source += 37) {
        struct spk_targets targets = spk_graph_targets(graph, source);
        for (int e = 0; e < targets.count; e++) {
            int target = spk_share_neuron(&share, targets.rows[e]);
            assert_int_not_equal(target, source);
            assert_true(e == 0 || targets.rows[e] > targets.rows[e - 1]);
            tally[target] += sign * (source + 1);
        }
    }
    spk_graph_free(graph);
    spk_share_free(&share);
}

static void the_graph_does_not_depend_on_the_parts(void **state)
{
    (void)state;
    struct spk_network network = three_populations(3000, 0.4);
    for (int parts = 2; parts <= 11; parts++) {
        int *tally = spk_alloc((size_t)network.neurons, sizeof *tally);
        tally_targets(&network, 0, 1, 1, tally);
        assert_true(tally[1] > 0);
        for (int part = 0; part < parts; part++)
            tally_targets(&network, part, parts, -1, tally);
        for (int neuron = 0; neuron < network.neurons; neuron++)
            assert_int_equal(tally[neuron], 0);
        free(tally);
    }
    spk_network_free(&network);
}

/* Long enough for the origin to move, short enough that chaos keeps the two together. */
static void the_trajectory_follows_the_plain_one(void **state)
{
    (void)state;
    enum {
        SPIKES = 400
    };
    struct spk_network network = three_populations(200, 0.2);
    struct spk_share share;
    spk_share_create(&share, &network, 0, 1);
    for (int k = 0; kernels_to_test(k); k++) {
        struct spk_trajectory trajectory;
        struct spk_batch batch = {0};
        spk_trajectory_create(&trajectory, &share, kernels_to_test(k), MPI_COMM_SELF);
        spk_trajectory_start(&trajectory, THREE_CURRENTS, &(struct spk_initial_state){.seed = 3});
        struct spk_plain *plain = spk_plain_create(&trajectory);
        spk_trajectory_advance(&trajectory, SPIKES, INFINITY, NULL, &batch);
        for (int s = 0; s < SPIKES; s++) {
            struct spk_spike spike = spk_plain_fire(plain);
            assert_int_equal(batch.spikes[s].neuron, spike.neuron);
            assert_int_equal(batch.spikes[s].pulses, spike.pulses);
            assert_close(batch.spikes[s].time, spike.time, 1e-9);
        }
        assert_close(trajectory.kernels->sum_logs(batch.slopes, batch.pulses),
                     spk_plain_log_det(plain), 1e-5);
        spk_plain_free(plain);
        spk_batch_free(&batch);
        spk_trajectory_free(&trajectory);
    }
    spk_share_free(&share);
    spk_network_free(&network);
}

TESTS(cmocka_unit_test(the_queue_finds_what_a_scan_finds),
      cmocka_unit_test(every_neuron_has_one_owner),
      cmocka_unit_test(the_graph_does_not_depend_on_the_parts),
      cmocka_unit_test(the_trajectory_follows_the_plain_one))
