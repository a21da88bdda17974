/* A short run that measures the rates, the pace of the schedule, and the cost of spikes. */
#include "job/plan.h"

#include <math.h>

#include "base/machine.h"
#include "input/variant.h"
#include "job/pilot_size.h"

/* The most wall time for each part, in s. Like the tolerance, they only bound what a plan costs. */
static const double CALIBRATION_TIME = 15, SETTLING_TIME = 4, RATE_TIME = 1;
static const double ROUGH_TOLERANCE = 0.1;

static void measure_trajectory(struct spk_measurements *measured, struct spk_simulation *simulation)
{
    double neurons = simulation->setup->network.neurons;
    spk_sample_trajectory(simulation, fmax(2 * neurons, 2e4), SETTLING_TIME);
    struct spk_effort effort =
        spk_sample_trajectory(simulation, fmax(10 * neurons, 2e5), RATE_TIME);
    struct spk_speeds speeds = spk_usual_speeds;
    double slowness =
        effort.seconds / (effort.entries * speeds.spike + effort.pulses * speeds.pulse);
    speeds.spike *= slowness;
    speeds.pulse *= slowness;
    measured->speeds[0] = measured->speeds[1] = speeds;
    measured->spikes = effort.entries / effort.time;
    measured->firing = effort.spikes / effort.entries;
    measured->fan_out = effort.pulses / effort.entries;
}

static enum spk_status measure_spectrum(struct spk_measurements *measured, int half,
                                        struct spk_simulation *simulation,
                                        struct spk_tangent_options options)
{
    struct spk_speeds *speeds = &measured->speeds[half];
    struct spk_effort effort;
    SPK_TRY(spk_sample_spectrum(simulation, options, &measured->spectra[half], &effort));
    double alone = effort.entries * speeds->spike + effort.pulses * speeds->pulse;
    speeds->monitor = fmax(0, effort.seconds - alone) / fmax(1, effort.pulses);
    return SPK_OK;
}

/* Several strips and a single one tell the sorting from the arithmetic. */
static void measure_update(struct spk_speeds *speeds, struct spk_simulation *simulation,
                           struct spk_tangent_options options, const struct spk_layout *layout)
{
    options.columns =
        (int)fmin(spk_layout_columns_before(layout, 0, layout->columns), 8 * layout->width);
    struct spk_update_sample all = spk_sample_update(simulation, options);
    double sorting =
        speeds->sort / (speeds->sort + all.strips * all.width * speeds->entry) * all.seconds;
    options.columns = all.width;
    if (all.strips > 1)
        sorting = (all.strips * spk_sample_update(simulation, options).seconds - all.seconds) /
                  (all.strips - 1);
    speeds->sort = all.sorted ? fmax(0, fmin(sorting, all.seconds)) : 0;
    speeds->entry = (all.seconds - speeds->sort) / (all.strips * all.width);
}

static enum spk_status estimate_count(struct spk_measurements *measured,
                                      struct spk_simulation *simulation, struct spk_input *variant)
{
    struct spk_tangent_options options = spk_setup_tangent(&variant->setup, false);
    options.columns = spk_network_variables(&variant->setup.network);
    SPK_TRY(measure_spectrum(measured, 0, simulation, options));
    int needed = spk_forecast_count(&measured->spectra[0], options.columns, variant->setup.wanted);
    return spk_variant_change(variant, "lyapunov.exponents=%d",
                              spk_count_with_margin(variant, needed));
}

static enum spk_status measure(struct spk_measurements *measured, struct spk_simulation *simulation,
                               struct spk_input *variant, struct spk_shape *shape, int ranks)
{
    for (double end = spk_clock() + CALIBRATION_TIME;
         simulation->stage == SPK_STAGE_CALIBRATION && spk_clock() < end;)
        SPK_TRY(spk_simulation_step(simulation));
    measure_trajectory(measured, simulation);
    if (spk_input_needs_pilot(variant))
        SPK_TRY(estimate_count(measured, simulation, variant));
    if (shape->rows == 0)
        *shape = spk_sizing_grid(&variant->setup, ranks);
    if (variant->setup.exponents == 0)
        return SPK_OK;
    struct spk_layout layout = spk_sizing_layout(&variant->setup, *shape);
    spk_plan_time_factor(&measured->speeds[0], &variant->setup, *shape);
    measured->speeds[1] = measured->speeds[0];
    for (int half = 0; half < spk_setup_halves(&variant->setup); half++) {
        struct spk_tangent_options options = spk_setup_tangent(&variant->setup, half);
        SPK_TRY(measure_spectrum(measured, half, simulation, options));
        measure_update(&measured->speeds[half], simulation, options, &layout);
    }
    return SPK_OK;
}

enum spk_status spk_plan_measure(struct spk_measurements *measured, struct spk_input *variant,
                                 struct spk_shape *shape, int ranks,
                                 const struct spk_kernels *kernels)
{
    struct spk_input alone = *variant;
    struct spk_shape single = {1, 1};
    alone.setup.exponents = 0;
    alone.setup.calibration.tolerance = fmax(variant->setup.calibration.tolerance, ROUGH_TOLERANCE);
    SPK_TRY(spk_sizing_check(&alone, single, MPI_COMM_SELF));
    *measured = (struct spk_measurements){0};
    struct spk_grid grid;
    struct spk_simulation simulation;
    spk_grid_create(&grid, MPI_COMM_SELF, single);
    spk_simulation_create(&simulation, &alone.setup, &grid, kernels, 0);
    enum spk_status status = measure(measured, &simulation, variant, shape, ranks);
    spk_simulation_free(&simulation);
    spk_grid_free(&grid);
    return status;
}
