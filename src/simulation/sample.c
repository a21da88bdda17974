#include "simulation/sample.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_vector_double.h>
#include <math.h>

#include "base/machine.h"

/* These bound what a sample costs, and are fitted to nothing. A sample of the basis holds at most
 * this many numbers. It is followed for this many spikes a neuron, intervals, or seconds of wall
 * time. */
static const double MOST_NUMBERS = 2.5e7;
static const double ENOUGH_SPIKES = 100, ENOUGH_INTERVALS = 200, ENOUGH_SECONDS = 4;

/* Counts the batch's first spikes, and drops them. */
static void use_up(struct spk_simulation *simulation, int spikes, struct spk_effort *effort)
{
    effort->spikes += spk_batch_tally(&simulation->batch, 0, spikes).spikes;
    effort->entries += spikes;
    effort->pulses += (double)spk_batch_head(&simulation->batch, spikes).pulses;
    effort->time = fmax(spk_trajectory_clock(&simulation->trajectory), 1e-9);
    spk_batch_drop(&simulation->batch, spikes);
}

struct spk_effort spk_sample_trajectory(struct spk_simulation *simulation, double spikes,
                                        double seconds)
{
    struct spk_effort effort = {0};
    if (simulation->stage == SPK_STAGE_CALIBRATION)
        spk_simulation_start_warmup(simulation);
    double start = spk_clock();
    spk_trajectory_begin(&simulation->trajectory, SPK_EPOCH_BASIS_WARMUP);
    while (effort.entries < spikes && effort.seconds < seconds) {
        spk_trajectory_advance(&simulation->trajectory, simulation->batch_spikes, INFINITY, NULL,
                               &simulation->batch);
        use_up(simulation, simulation->batch.count, &effort);
        effort.seconds = spk_clock() - start;
    }
    return effort;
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

static enum spk_status follow(struct spk_simulation *simulation, struct spk_tangent *tangent,
                              struct spk_short_spectrum *sums, struct spk_effort *effort)
{
    struct spk_batch *batch = &simulation->batch;
    double start = spk_clock();
    while (effort->entries == 0 || ((double)tangent->whole_count < ENOUGH_INTERVALS &&
                                    spk_clock() - start < ENOUGH_SECONDS &&
                                    effort->entries < ENOUGH_SPIKES * simulation->share.total)) {
        double mark = spk_clock();
        int held = batch->count;
        spk_trajectory_advance(&simulation->trajectory, spk_tangent_room(tangent), INFINITY,
                               spk_tangent_watcher(tangent), batch);
        effort->seconds += spk_clock() - mark;
        struct spk_batch applied =
            spk_batch_head(batch, spk_tangent_absorb(tangent, batch, batch->count - held, NULL, 0));
        sums->mean += simulation->trajectory.kernels->sum_logs(applied.slopes, applied.pulses);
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
        (int)fmin(fmin(options.columns, SPK_SHORT_COLUMNS), fmax(2, MOST_NUMBERS / neurons));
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
    spk_tangent_free(&tangent);
    return status;
}

struct spk_update_sample spk_sample_update(struct spk_simulation *simulation,
                                           struct spk_tangent_options options)
{
    options.columns = (int)fmax(1, fmin(options.columns, MOST_NUMBERS / simulation->share.total));
    struct spk_tangent tangent;
    spk_tangent_create(&tangent, &options, simulation->grid, &simulation->trajectory.space);
    struct spk_effort effort = {0};
    for (int batch = 0; batch < 4 || (batch < 2000 && effort.seconds < 0.1); batch++) {
        spk_trajectory_advance(&simulation->trajectory, tangent.batching.spikes, INFINITY, NULL,
                               &simulation->batch);
        double start = spk_clock();
        spk_update(tangent.updater, tangent.batching.sorted, &simulation->batch, &tangent.basis);
        effort.seconds += spk_clock() - start;
        use_up(simulation, simulation->batch.count, &effort);
        /* The first batch pays for the workspace. */
        if (batch == 0)
            effort = (struct spk_effort){0};
    }
    struct spk_update_sample sample = {tangent.basis.strips, tangent.basis.layout.width,
                                       tangent.batching.sorted,
                                       effort.seconds / fmax(1, effort.pulses)};
    spk_tangent_free(&tangent);
    return sample;
}
