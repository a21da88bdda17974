#include "plan/sample.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_vector_double.h>
#include <math.h>

#include "base/machine.h"

/* These bound what a sample costs, and are fitted to nothing. A sample of the basis holds at most
 * this many numbers. It is followed for this many spikes a neuron, intervals, seconds of the core,
 * or durations of the run. */
static const double MOST_NUMBERS = 2.5e7;
static const double ENOUGH_SPIKES = 100, ENOUGH_INTERVALS = 200, ENOUGH_SECONDS = 4,
                    ENOUGH_RUNS = 2;

static double most_columns(const struct spk_simulation *simulation)
{
    return MOST_NUMBERS / spk_network_variables(&simulation->setup->network);
}

/* Counts the batch's first spikes, and drops them. */
static void use_up(struct spk_simulation *simulation, int spikes, struct spk_effort *effort)
{
    const struct spk_trajectory *trajectory = &simulation->trajectory;
    const struct spk_journal *journal = &simulation->batch.journal;
    double pulses = (double)(spk_batch_head(&simulation->batch, spikes).pulses + journal->arrivals);
    effort->spikes += spk_batch_tally(&simulation->batch, 0, spikes).spikes;
    effort->entries += spikes;
    effort->pulses += pulses;
    effort->events += pulses;
    double before = effort->time, flights = (double)trajectory->in_flight;
    effort->time = fmax(spk_trajectory_clock(trajectory), 1e-9);
    effort->events += simulation->share.total * trajectory->space.pass_part * journal->passes;
    effort->flight_time += flights * (effort->time - before);
    effort->most_flights = fmax(effort->most_flights, flights);
    spk_batch_drop(&simulation->batch, spikes);
}

static bool is_silent(const struct spk_simulation *simulation)
{
    return !simulation->trajectory.engine->by_spike && isfinite(simulation->trajectory.silent_at);
}

enum spk_status spk_sample_trajectory(struct spk_simulation *simulation, double spikes,
                                      double seconds, struct spk_effort *effort)
{
    *effort = (struct spk_effort){0};
    if (simulation->stage == SPK_STAGE_CALIBRATION)
        spk_simulation_start_warmup(simulation);
    double start = spk_core_clock();
    simulation->batch.journal.wanted = false;
    spk_trajectory_begin(&simulation->trajectory, SPK_EPOCH_BASIS_WARMUP);
    do {
        spk_trajectory_advance(&simulation->trajectory, simulation->batch_spikes, INFINITY, NULL,
                               &simulation->batch);
        SPK_TRY(spk_trajectory_check(&simulation->trajectory));
        use_up(simulation, simulation->batch.count, effort);
        effort->seconds = spk_core_clock() - start;
    } while (effort->entries < spikes && effort->seconds < seconds && !is_silent(simulation));
    return SPK_OK;
}

/* The sum of ln |slope| over a batch that has been applied. With windows a slope is the part that a
 * neuron has kept of its own perturbation, unless that was erased. */
static double sum_of_logs(const struct spk_simulation *simulation,
                          const struct spk_tangent *tangent, const struct spk_batch *applied)
{
    if (simulation->trajectory.engine->by_spike)
        return simulation->trajectory.kernels->sum_logs(applied->slopes, applied->pulses);
    const struct spk_jacobian *jacobian = &tangent->jacobian;
    double sum = 0;
    for (int row = 0; row < simulation->share.rows; row++) {
        double kept =
            jacobian->diagonal[(size_t)row * (size_t)(jacobian->stride * jacobian->stride)];
        sum += kept != 0 ? log(fabs(kept)) : 0;
    }
    return jacobian->inverse ? -sum : sum;
}

/* Finishes a factorisation, and adds what it shows to the sums. */
static enum spk_status factorise(struct spk_short_spectrum *sums, struct spk_tangent *tangent,
                                 const struct spk_batch *held)
{
    if (!spk_tangent_busy(tangent))
        return SPK_OK;
    struct spk_stretching stretching = spk_tangent_stretching(tangent);
    sums->growth += stretching.growth;
    sums->contraction += stretching.contraction;
    while (spk_tangent_busy(tangent))
        SPK_TRY(spk_tangent_step(tangent, held, 0));
    return SPK_OK;
}

static bool is_enough(const struct spk_tangent *tangent, const struct spk_effort *effort,
                      double seconds)
{
    return effort->events + effort->entries > 0 &&
           ((double)tangent->whole_count >= ENOUGH_INTERVALS || seconds >= ENOUGH_SECONDS ||
            effort->entries >= ENOUGH_SPIKES * tangent->space->share->total ||
            effort->time >= ENOUGH_RUNS * tangent->options.duration ||
            spk_tangent_is_erased(tangent));
}

static enum spk_status follow(struct spk_simulation *simulation, struct spk_tangent *tangent,
                              struct spk_short_spectrum *sums, struct spk_effort *effort)
{
    struct spk_batch *batch = &simulation->batch;
    double start = spk_core_clock();
    batch->journal.wanted = true;
    batch->journal.longest = tangent->longest_batch;
    while (!is_enough(tangent, effort, spk_core_clock() - start)) {
        double mark = spk_core_clock();
        int held = batch->count;
        spk_trajectory_advance(&simulation->trajectory, spk_tangent_room(tangent), INFINITY,
                               spk_tangent_watcher(tangent), batch);
        effort->seconds += spk_core_clock() - mark;
        SPK_TRY(spk_trajectory_check(&simulation->trajectory));
        struct spk_batch applied =
            spk_batch_head(batch, spk_tangent_absorb(tangent, batch, batch->count - held, NULL, 0));
        sums->mean += sum_of_logs(simulation, tangent, &applied);
        use_up(simulation, applied.count, effort);
        spk_tangent_begin_due(tangent);
        SPK_TRY(factorise(sums, tangent, batch));
    }
    spk_batch_drop(batch, batch->count);
    sums->wholes = (double)tangent->whole_count + 0.5;
    spk_tangent_close(tangent, tangent->options.columns);
    return factorise(sums, tangent, batch);
}

enum spk_status spk_sample_spectrum(struct spk_simulation *simulation,
                                    struct spk_tangent_options options,
                                    struct spk_short_spectrum *spectrum, struct spk_effort *effort)
{
    int neurons = simulation->share.total;
    options.columns =
        (int)fmin(fmin(options.columns, SPK_SHORT_COLUMNS), fmax(2, most_columns(simulation)));
    options.method = SPK_GRAM_SCHMIDT;
    options.start = SPK_START_ORTHOGONAL;
    struct spk_tangent tangent;
    spk_tangent_create(&tangent, &options, simulation->grid, &simulation->trajectory.space);
    spk_tangent_start(&tangent);
    spk_trajectory_begin(&simulation->trajectory, SPK_EPOCH_BASIS_WARMUP);
    *spectrum = (struct spk_short_spectrum){.columns = options.columns};
    *effort = (struct spk_effort){0};
    enum spk_status status = follow(simulation, &tangent, spectrum, effort);
    for (int j = 0; j < options.columns; j++)
        spectrum->exponents[j] = tangent.log_growth[j] / effort->time;
    gsl_sort(spectrum->exponents, 1, (size_t)options.columns);
    gsl_vector_view view = gsl_vector_view_array(spectrum->exponents, (size_t)options.columns);
    gsl_vector_reverse(&view.vector);
    spectrum->mean /= (options.trailing ? -effort->time : effort->time) * neurons;
    spectrum->growth /= effort->time;
    spectrum->contraction /= effort->time;
    spectrum->wholes /= effort->time;
    spectrum->lifetime = spk_tangent_is_erased(&tangent) ? effort->time : INFINITY;
    spk_tangent_free(&tangent);
    return status;
}

struct spk_update_sample spk_sample_update(struct spk_simulation *simulation,
                                           struct spk_tangent_options options)
{
    options.columns = (int)fmax(1, fmin(options.columns, most_columns(simulation)));
    struct spk_tangent tangent;
    spk_tangent_create(&tangent, &options, simulation->grid, &simulation->trajectory.space);
    struct spk_effort effort = {0};
    simulation->batch.journal.wanted = true;
    for (int batch = 0; batch < 4 || (batch < 2000 && effort.seconds < 0.1); batch++) {
        spk_trajectory_advance(&simulation->trajectory, tangent.batching.spikes, INFINITY, NULL,
                               &simulation->batch);
        double start = spk_core_clock();
        if (simulation->trajectory.engine->by_spike)
            spk_tangent_update(&tangent, &simulation->batch);
        else
            spk_tangent_absorb_whole(&tangent, &simulation->batch, false);
        effort.seconds += spk_core_clock() - start;
        use_up(simulation, simulation->batch.count, &effort);
        /* The first batch pays for the workspace. */
        if (batch == 0)
            effort = (struct spk_effort){0};
    }
    struct spk_update_sample sample = {tangent.basis.strips, tangent.basis.layout.width,
                                       tangent.batching.sorted,
                                       effort.seconds / fmax(1, effort.events)};
    spk_tangent_free(&tangent);
    return sample;
}
