/* A second neuron model, run from a plain setup: the leaky integrator with inhibitory pulses. It
 * has variables of its own and no kernel. tau dV/dt = DRIVE - V, with the threshold 1 and the reset
 * 0. */
#include "support.h"

#include <unistd.h>

#include "base/exact.h"
#include "simulation/checkpoint.h"
#include "simulation/report.h"

static const double DRIVE = 1.5, TAU = 0.01;

enum {
    VOLTAGE,
    SINCE,
    VARIABLES
};

static void prepare(void *self, const struct spk_population *population, double current)
{
    (void)population;
    *(double *)self = 1 + current;
}

static double period(const void *self)
{
    double drive = *(const double *)self;
    return TAU * log(drive / (drive - 1));
}

/* From the voltage to the drive. */
static double gap_at(const void *self, struct spk_neuron_state state, int row, double now)
{
    const double *own = state.variables + VARIABLES * row;
    return (*(const double *)self - own[VOLTAGE]) * exp((own[SINCE] - now) / TAU);
}

static void set(const void *self, struct spk_neuron_state state, int row, double now,
                double voltage)
{
    double drive = *(const double *)self;
    state.variables[VARIABLES * row + VOLTAGE] = voltage;
    state.variables[VARIABLES * row + SINCE] = now;
    state.times[row] = now + TAU * log((drive - voltage) / (drive - 1));
}

static void place(const void *self, struct spk_neuron_state state, int row, double phase)
{
    set(self, state, row, 0, (phase / SPK_PI + 1) / 2);
}

static void fire(const void *self, struct spk_neuron_state state, int row, double now)
{
    set(self, state, row, now, 0);
}

static void move_origin(const void *self, struct spk_neuron_state state, int first, int count,
                        double now)
{
    (void)self;
    for (int row = first; row < first + count; row++) {
        state.times[row] -= now;
        state.variables[VARIABLES * row + SINCE] -= now;
    }
}

static struct spk_pulse_effect pulse(const void *self, struct spk_neuron_state state, int row,
                                     double now, double weight)
{
    double gap = gap_at(self, state, row, now);
    set(self, state, row, now, *(const double *)self - gap + weight);
    return (struct spk_pulse_effect){gap / (gap - weight), -weight / (gap - weight)};
}

static void voltages(const void *self, struct spk_neuron_state state, int first, int count,
                     double now, double *values)
{
    for (int i = 0; i < count; i++)
        values[i] = *(const double *)self - gap_at(self, state, first + i, now);
}

static const struct spk_neuron_model LEAKY = {
    .size = sizeof(double),
    .variables = VARIABLES,
    .variable_names = {"voltage", "since"},
    .prepare = prepare,
    .period = period,
    .place = place,
    .fire = fire,
    .move_origin = move_origin,
    .pulse = pulse,
    .kernel = SPK_NO_KERNEL,
    .unit = period,
    .phases = voltages,
    .voltages = voltages,
};

static struct spk_setup leaky_setup(void)
{
    struct spk_setup setup = {
        .network = three_populations(40, 0.3),
        .warmup = {500, INFINITY},
        .basis_warmup = {INFINITY, 0.5},
        .duration = 4,
        .wanted = SPK_WANT_ALL,
        .start = SPK_START_ORTHOGONAL,
        .block_exponents = -1,
    };
    setup.network.model = &LEAKY;
    setup.exponents = setup.network.neurons;
    for (int pair = 0; pair < 9; pair++) {
        setup.network.weight[pair] = -0.1;
        setup.network.populations[pair / 3].current = DRIVE - 1;
    }
    return setup;
}

static void finish(struct spk_simulation *simulation)
{
    while (!spk_simulation_finished(simulation))
        assert_int_equal(spk_simulation_step(simulation), SPK_OK);
}

static void a_leaky_network_is_stable_with_the_known_mean_exponent(void **state)
{
    (void)state;
    struct spk_setup setup = leaky_setup();
    for (struct spk_shape shape = {0}; next_shape(&shape);) {
        struct spk_grid grid;
        struct spk_simulation simulation;
        struct spk_report report;
        spk_grid_create(&grid, MPI_COMM_WORLD, shape);
        spk_simulation_create(&simulation, &setup, &grid, spk_kernels_available(0), 0);
        finish(&simulation);
        spk_report_create(&report, &simulation, NULL, NULL);
        double mean = 0, rate = report.scalars[SPK_RATE].value;
        for (int j = 0; j < setup.exponents; j++)
            mean += report.spectrum.exponents[j].value / setup.exponents;
        assert_close(mean, -1 / TAU + rate * log(DRIVE / (DRIVE - 1)), 0.05);
        assert_close(report.spectrum.largest.value, 0, 0.01);
        assert_true(report.spectrum.transverse.value < -1);
        spk_report_free(&report);
        spk_simulation_free(&simulation);
        spk_grid_free(&grid);
    }
    spk_network_free(&setup.network);
}

static void its_variables_and_couplings_survive_a_checkpoint(void **state)
{
    (void)state;
    struct spk_setup setup = leaky_setup();
    struct spk_grid grid;
    struct spk_simulation straight, resumed;
    char path[] = "/tmp/spikechaos-XXXXXX";
    close(mkstemp(path));
    spk_grid_create(&grid, MPI_COMM_SELF, (struct spk_shape){1, 1});
    spk_simulation_create(&straight, &setup, &grid, spk_kernels_available(0), 0);
    spk_simulation_create(&resumed, &setup, &grid, spk_kernels_available(0), 0);
    while (straight.stage != SPK_STAGE_MEASUREMENT || straight.batch.count == 0) {
        assert_false(spk_simulation_finished(&straight));
        assert_int_equal(spk_simulation_step(&straight), SPK_OK);
    }
    assert_int_equal(spk_checkpoint_write(&straight, "", path, &(double){0}), SPK_OK);
    assert_int_equal(spk_checkpoint_read(&resumed, path), SPK_OK);
    unlink(path);
    finish(&straight);
    finish(&resumed);
    assert_int_equal(resumed.activity.digest, straight.activity.digest);
    assert_memory_equal(resumed.tangent.log_growth, straight.tangent.log_growth,
                        (size_t)setup.exponents * sizeof(double));
    spk_simulation_free(&resumed);
    spk_simulation_free(&straight);
    spk_grid_free(&grid);
    spk_network_free(&setup.network);
}

TESTS(cmocka_unit_test(a_leaky_network_is_stable_with_the_known_mean_exponent),
      cmocka_unit_test(its_variables_and_couplings_survive_a_checkpoint))
