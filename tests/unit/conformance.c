#include "conformance.h"

#include "base/exact.h"
#include "engine/snapshot.h"
#include "tangent/apply.h"

enum {
    TRIALS = 12,
    ROOM = 512, /* for spikes in flight, and for all rows */
};

static const double START = 0.02, END = 0.05, CURRENTS[] = {1.2, 0.6, 0.9};

static int trials_of(const struct subject *subject)
{
    return subject->brief ? TRIALS / 2 : TRIALS;
}

/* Half of them have delays and pulses of both signs, and a third have Poisson input. */
static struct spk_network network_for(const struct subject *subject, int trial)
{
    reseed(900 + (unsigned long)trial);
    struct spk_network network = three_populations(whole(4, 16), uniform(0.2, 0.6));
    bool delayed = trial % 2;
    network.seed = network.drive_seed = (uint64_t)trial;
    network.tolerance = 1e-10;
    network.noise_step_ms = 0.37;
    for (int s = 0; s < 3; s++) {
        network.populations[s].poisson_hz = trial % 3 == 2 ? 500 : 0;
        network.populations[s].poisson_weight = -0.02;
        subject->equip(&network.populations[s], trial);
        network.weight[3 * s] *= delayed || subject->excites_at_once ? 0.25 : -1;
        for (int from = 0; network.populations[s].model->is_source && from < 3; from++)
            network.probability[3 * s + from] = network.populations[s].poisson_hz = 0;
    }
    if (delayed) {
        network.delay_ms = spk_alloc(9, sizeof(double));
        for (int pair = 0; pair < 9; pair++)
            network.delay_ms[pair] = uniform(0.3, 3);
        network.delays = spk_delays_drawn(3, 0.5, 0.1);
    }
    spk_network_survey(&network);
    return network;
}

struct circuit {
    struct spk_share share;
    struct spk_trajectory trajectory;
    struct spk_batch batch;
    struct spk_jacobian jacobian, inverse;
    struct spk_applier applier;
    double digest; /* of the spikes */
};

/* One batch. Returns whether there are more. */
static bool advance(struct circuit *circuit, double until)
{
    spk_batch_drop(&circuit->batch, circuit->batch.count);
    enum spk_halt halt =
        spk_trajectory_advance_to_norm(&circuit->trajectory, 6, until, NULL, &circuit->batch);
    assert_int_equal(spk_trajectory_check(&circuit->trajectory), SPK_OK);
    for (int s = 0; s < circuit->batch.count; s++)
        if (!circuit->batch.spikes[s].is_flow)
            circuit->digest +=
                circuit->batch.spikes[s].time * (1 + circuit->batch.spikes[s].neuron);
    return halt != SPK_HALT_TIME;
}

static void run(struct circuit *circuit, double until)
{
    while (advance(circuit, until))
        ;
}

static void open_circuit(struct circuit *circuit, const struct spk_network *network, MPI_Comm comm)
{
    *circuit = (struct circuit){.batch.journal.wanted = true};
    spk_share_create(&circuit->share, network, spk_rank(comm), spk_ranks(comm));
    spk_trajectory_create(&circuit->trajectory, &circuit->share, spk_kernels_available(0), comm);
    spk_trajectory_start(&circuit->trajectory, CURRENTS, &(struct spk_initial_state){.seed = 3});
    spk_trajectory_begin(&circuit->trajectory, SPK_EPOCH_MEASUREMENT);
    circuit->jacobian = circuit->inverse = (struct spk_jacobian){
        .space = &circuit->trajectory.space, .flight_rows = network->delays.count ? ROOM / 2 : 0};
    circuit->inverse.inverse = true;
    run(circuit, spk_trajectory_round_up(&circuit->trajectory, START));
}

static void close_circuit(struct circuit *circuit)
{
    spk_jacobian_free(&circuit->jacobian);
    spk_jacobian_free(&circuit->inverse);
    spk_applier_free(&circuit->applier);
    spk_batch_free(&circuit->batch);
    spk_trajectory_free(&circuit->trajectory);
    spk_share_free(&circuit->share);
}

static bool has_moved(const struct circuit *circuit)
{
    return circuit->batch.count > 0 || circuit->batch.journal.passes > 0;
}

static void apply(struct circuit *circuit, const struct spk_jacobian *jacobian, bool transposed,
                  int width, double *vectors)
{
    spk_apply(&circuit->applier, jacobian, transposed,
              (struct spk_strips){SPK_DOUBLE, width, 1, vectors, 0});
}

static double dot(const double *a, const double *b, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* From a tangent row to the norm. */
static double speed(const struct circuit *circuit, int row)
{
    const struct spk_phase_space *space = &circuit->trajectory.space;
    return row >= space->share->rows
               ? 1
               : 2 * SPK_PI / spk_space_unit(space, spk_share_population(space->share, row), row);
}

static void compare_with_twins(struct circuit *circuit)
{
    const double size = 1e-7;
    double start[ROOM], vector[ROOM] = {0}, sides[2][ROOM], errors[ROOM];
    struct spk_trajectory *trajectory = &circuit->trajectory;
    struct spk_snapshot snapshot = {0};
    struct spk_point first = {0}, last = {0};
    spk_snapshot_take(&snapshot, trajectory);
    spk_point_read(&first, trajectory);
    for (int i = 0; i < first.size; i++) {
        bool idle = i < first.variables && spk_share_variable(trajectory->space.share, i) < 0;
        start[i] = idle ? 0 : uniform(-1, 1);
        vector[i] = start[i] / speed(circuit, i);
    }
    for (bool more = true; more;) {
        more = advance(circuit, END + 1e-5);
        if (!has_moved(circuit))
            continue;
        spk_jacobian_build(&circuit->jacobian, &circuit->batch);
        apply(circuit, &circuit->jacobian, false, 1, vector);
    }
    spk_point_read(&last, trajectory);
    for (int side = 0; side < 2; side++) {
        spk_snapshot_restore(&snapshot, trajectory);
        spk_point_move(trajectory, &first, start, first.size, side ? size : -size);
        run(circuit, END + 1e-5);
        spk_point_subtract(&last, trajectory, sides[side]);
    }
    for (int i = 0; i < last.size; i++) {
        vector[i] *= speed(circuit, i);
        errors[i] = (sides[1][i] - sides[0][i]) / (2 * size) - vector[i];
    }
    /* Twins that halt at a spike, and not at a time, also differ along the flow. */
    double along = trajectory->halts_between_spikes
                       ? 0
                       : dot(errors, last.velocities, last.size) /
                             dot(last.velocities, last.velocities, last.size);
    double length = sqrt(dot(vector, vector, last.size));
    assert_true(length > 0.01);
    for (int i = 0; i < last.size; i++)
        assert_close(errors[i], along * last.velocities[i], 1e-4 * (1 + length));
    spk_point_free(&first);
    spk_point_free(&last);
    spk_snapshot_free(&snapshot);
}

void the_jacobian_is_a_finite_difference(void **state)
{
    for (int trial = 0; trial < trials_of(*state); trial++) {
        struct spk_network network = network_for(*state, trial);
        struct circuit circuit;
        open_circuit(&circuit, &network, MPI_COMM_SELF);
        compare_with_twins(&circuit);
        close_circuit(&circuit);
        spk_network_free(&network);
    }
}

/* The variables' entries do not depend on the grid. Those of the spikes in flight are 0. */
static double *vectors_for(const struct circuit *circuit, int width, double seed)
{
    const struct spk_share *share = circuit->trajectory.space.share;
    double *vectors = spk_alloc((size_t)ROOM * (size_t)width, sizeof *vectors);
    for (int row = 0; row < share->rows; row++)
        for (int c = 0; c < width && spk_share_variable(share, row) >= 0; c++)
            vectors[row * width + c] = sin(seed + spk_share_variable(share, row) * (c + seed));
    return vectors;
}

static double product(const struct circuit *circuit, const double *x, const double *y, int width)
{
    double sum = dot(x, y, circuit->jacobian.rows * width);
    spk_sum(circuit->trajectory.comm, &sum, 1);
    return sum;
}

/* Takes x through a batch. */
static void check_batch(struct circuit *circuit, int width, double *x)
{
    size_t bytes = (size_t)ROOM * (size_t)width * sizeof *x;
    double *y = vectors_for(circuit, width, 2.5), *turned = spk_alloc(bytes, 1);
    spk_jacobian_build(&circuit->jacobian, &circuit->batch);
    for (int i = circuit->trajectory.space.share->rows * width; i < ROOM * width; i++)
        y[i] = cos(i);
    apply(circuit, &circuit->jacobian, true, width, memcpy(turned, y, bytes));
    double back = product(circuit, x, turned, width), before = product(circuit, x, y, width);
    apply(circuit, &circuit->jacobian, false, width, x);
    double size = 1 + sqrt(product(circuit, x, x, width) * product(circuit, y, y, width));
    assert_close(product(circuit, x, y, width), back, 1e-12 * size);
    if (spk_traits_of(circuit->share.network).invertible) {
        spk_jacobian_build(&circuit->inverse, &circuit->batch);
        apply(circuit, &circuit->inverse, true, width, y);
        assert_close(product(circuit, x, y, width), before, 1e-9 * size);
    }
    free(y);
    free(turned);
}

/* Returns the squared length of some vectors at the end. */
static double check_batches(const struct spk_network *network, int width, MPI_Comm comm,
                            double *digest)
{
    struct circuit circuit;
    open_circuit(&circuit, network, comm);
    double *x = vectors_for(&circuit, width, 1.5);
    for (bool more = true; more;) {
        more = advance(&circuit, END);
        if (has_moved(&circuit))
            check_batch(&circuit, width, x);
    }
    double square = product(&circuit, x, x, width);
    *digest = circuit.digest;
    free(x);
    close_circuit(&circuit);
    return square;
}

void the_transpose_is_adjoint_on_every_grid(void **state)
{
    const int widths[] = {1, 3, 8, 16, 32};
    for (int trial = 0; trial < trials_of(*state); trial++) {
        struct spk_network network = network_for(*state, trial);
        double wanted, got,
            alone = check_batches(&network, widths[trial % 5], MPI_COMM_SELF, &wanted);
        for (struct spk_shape shape = {0}; next_shape(&shape);) {
            struct spk_grid grid;
            spk_grid_create(&grid, MPI_COMM_WORLD, shape);
            assert_close(check_batches(&network, widths[trial % 5], grid.down, &got), alone,
                         1e-9 * alone);
            assert_true(got == wanted && got > 0);
            spk_grid_free(&grid);
        }
        spk_network_free(&network);
    }
}

/* The state goes through the tables that a checkpoint holds, into another trajectory. */
void a_restored_state_goes_on_alike(void **state)
{
    for (int trial = 0; trial < trials_of(*state); trial++) {
        struct spk_network network = network_for(*state, trial);
        struct circuit circuits[2];
        struct spk_snapshot snapshot = {0};
        open_circuit(&circuits[0], &network, MPI_COMM_WORLD);
        open_circuit(&circuits[1], &network, MPI_COMM_WORLD);
        run(&circuits[0], 0.03333);
        spk_snapshot_take(&snapshot, &circuits[0].trajectory);
        spk_snapshot_restore(&snapshot, &circuits[1].trajectory);
        for (int c = 0; c < 2; c++) {
            circuits[c].digest = 0;
            run(&circuits[c], 2 * END);
        }
        assert_true(circuits[0].digest == circuits[1].digest && circuits->digest > 0);
        spk_snapshot_free(&snapshot);
        close_circuit(&circuits[0]);
        close_circuit(&circuits[1]);
        spk_network_free(&network);
    }
}
