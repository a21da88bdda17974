/* A second neuron model, run from a plain setup: the leaky integrator with inhibitory pulses. It
 * has variables of its own and no kernel. tau dV/dt = DRIVE - V, with the threshold 1 and the reset
 * 0. */
#include "support.h"

#include <unistd.h>

#include "base/exact.h"
#include "run/report/report.h"
#include "run/stages/checkpoint.h"

static const double DRIVE = 1.5, TAU = 0.01;

/* From a row's voltage to the drive. The neurons' own memory has an anchor for each. */
static double gap_at(const struct spk_neurons *neurons, int row, double now)
{
    const struct spk_anchor *last = (const struct spk_anchor *)neurons->own + row;
    return (DRIVE - last->voltage) * exp((last->time - now) / TAU);
}

static void set(struct spk_neurons *neurons, int row, double now, double voltage)
{
    ((struct spk_anchor *)neurons->own)[row] = (struct spk_anchor){voltage, now};
    neurons->times[row] = now + TAU * log((DRIVE - voltage) / (DRIVE - 1));
}

static void create(struct spk_neurons *neurons)
{
    neurons->own = spk_alloc((size_t)neurons->share->rows, sizeof(struct spk_anchor));
    neurons->coupled = true;
    for (int s = 0; s < neurons->share->count; s++)
        neurons->units[s] = TAU * log(DRIVE / (DRIVE - 1));
}

static void release(struct spk_neurons *neurons)
{
    free(neurons->own);
}

static struct spk_fields fields(struct spk_neurons *neurons)
{
    struct spk_anchor *last = neurons->own;
    int rows = neurons->share->rows;
    return (struct spk_fields){{{SPK_ROWS("times", neurons->times, rows)},
                                {SPK_ROWS("voltage", &last->voltage, rows), .gap = 1},
                                {SPK_ROWS("since", &last->time, rows), .gap = 1}}};
}

static void place(struct spk_neurons *neurons, int row, double now, enum spk_reading what,
                  double phase)
{
    (void)what;
    set(neurons, row, now, (phase / SPK_PI + 1) / 2);
}

static void read_voltages(const struct spk_neurons *neurons, enum spk_reading what, int population,
                          int first, int count, double now, double *values)
{
    (void)what;
    (void)population;
    for (int i = 0; i < count; i++)
        values[i] = DRIVE - gap_at(neurons, first + i, now);
}

static void fire(struct spk_neurons *neurons, int row, double now)
{
    set(neurons, row, now, 0);
}

static int pulse(struct spk_neurons *neurons, const struct spk_pulses *pulses, double horizon,
                 int32_t *changed)
{
    (void)horizon;
    for (int e = 0; e < pulses->count; e++) {
        double gap = gap_at(neurons, pulses->rows[e], pulses->now);
        set(neurons, changed[e] = pulses->rows[e], pulses->now, DRIVE - gap + pulses->weight);
        pulses->slopes[e] = gap / (gap - pulses->weight);
        pulses->couplings[e] = -pulses->weight / (gap - pulses->weight);
    }
    return pulses->count;
}

static void move_origin(struct spk_neurons *neurons, double now)
{
    for (int row = 0; row < neurons->share->rows; row++) {
        neurons->times[row] -= now;
        ((struct spk_anchor *)neurons->own)[row].time -= now;
    }
}

static const struct spk_form FORM = {
    .create = create,
    .free = release,
    .state = fields,
    .place = place,
    .read = read_voltages,
    .fire = fire,
    .pulse = pulse,
    .move_origin = move_origin,
};

static const struct spk_form *form(const struct spk_neurons *neurons)
{
    (void)neurons;
    return &FORM;
}

static const struct spk_model LEAKY = {.variable_count = 1, .form = form};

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
    setup.exponents = setup.network.neurons;
    for (int pair = 0; pair < 9; pair++) {
        setup.network.weight[pair] = -0.1;
        setup.network.populations[pair / 3].model = &LEAKY;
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
