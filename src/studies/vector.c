/* The first Lyapunov vector over time, and where it grows. */
#include "studies/experiments.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "studies/follower.h"
#include "tangent/start.h"

enum {
    BLOCKS = 16
};

static const double MOST_SAMPLES = 2e6, MOST_ENTRIES = 5e7;

/* `fired` of the limit's spikes are over already. */
static double follow(struct spk_follower *follower, struct spk_warmup limit, double fired,
                     bool accounted)
{
    return (follower->experiment->trajectory.engine->by_spike ? spk_follow_spikes
                                                              : spk_follow_cycles)(
        follower, (struct spk_stretch){.limit = limit, .fired = fired, .to_norm = true}, accounted);
}

/* Goes on through a part of the network's warm-up. */
static void warm_up(struct spk_experiment *experiment, struct spk_warmup part)
{
    struct spk_stretch stretch = {.limit = spk_warmup_for(&experiment->trajectory, part),
                                  .fired = (double)experiment->trajectory.spikes,
                                  .to_norm = true};
    while (spk_experiment_advance(experiment, &stretch, experiment->turn, NULL))
        spk_batch_drop(&experiment->batch, experiment->batch.count);
}

/* The vector is the first of a run's basis, and starts when that does, so its growth is that run's.
 */
static void start(struct spk_follower *follower)
{
    struct spk_experiment *experiment = follower->experiment;
    struct spk_trajectory *trajectory = &experiment->trajectory;
    const struct spk_setup *setup = experiment->setup;
    spk_trajectory_start(trajectory, trajectory->neurons.currents, &setup->initial);
    warm_up(experiment, spk_warmup_first_part(setup->warmup));
    warm_up(experiment,
            spk_warmup_before_vectors(trajectory, setup->warmup, setup->basis_warmup, setup->lead));
    spk_start_column(setup->start, setup->initial.seed, experiment->trajectory.space.share, 0,
                     follower->entries);
    for (int row = 0; row < experiment->share.rows; row++) {
        follower->entries[row] /= experiment->speeds[row];
        follower->populations[row] = spk_share_population(&experiment->share, row);
    }
    experiment->trajectory.phases_before =
        spk_alloc((size_t)experiment->share.rows, sizeof(double));
    struct spk_warmup warmup = spk_warmup_for(trajectory, setup->warmup);
    follow(follower, warmup, (double)trajectory->spikes, false);
    spk_warmup_end(trajectory, warmup, SPK_EPOCH_BASIS_WARMUP);
    warmup = spk_warmup_for(trajectory, setup->basis_warmup);
    follow(follower, warmup, 0, false);
    spk_warmup_end(trajectory, warmup, SPK_EPOCH_MEASUREMENT);
}

static void keep_entries(const struct spk_follower *follower, const double *neurons, int count,
                         double *entries)
{
    const struct spk_experiment *experiment = follower->experiment;
    for (int i = 0; i < count; i++) {
        int row = spk_share_row(&experiment->share, (int)neurons[i]);
        entries[i] = row < 0 ? 0 : experiment->speeds[row] * follower->entries[row];
    }
    spk_sum(experiment->comm, entries, count);
}

/* Returns false if the vector was erased. */
static bool measure(struct spk_follower *follower, int samples, int kept, int shown,
                    struct spk_findings *findings)
{
    struct spk_experiment *experiment = follower->experiment;
    double duration = experiment->setup->duration, blocks[BLOCKS][3] = {{0}};
    double *neurons = spk_findings_array(findings, "neurons", 1, shown);
    double *entries = spk_findings_array(findings, "entries", kept, shown);
    for (int i = 0; i < shown; i++)
        neurons[i] = floor((double)i * experiment->setup->network.neurons / shown);
    struct spk_sheet *sheet = spk_findings_table(findings, "");
    int block_count = samples < BLOCKS ? samples : BLOCKS;
    for (int s = 0; s < samples; s++) {
        double time = (s + 1.0) / samples * duration, *block = blocks[s * block_count / samples];
        double exponent =
            follow(follower, (struct spk_warmup){INFINITY, time}, 0, true) * samples / duration;
        if (exponent == -INFINITY)
            return false;
        if (s < kept)
            keep_entries(follower, neurons, shown, entries + (size_t)s * (size_t)shown);
        spk_sheet_put(sheet, "time_s", time);
        spk_sheet_put(sheet, "local_exponent", exponent);
        spk_sheet_put(sheet, "participation_ratio", follower->participation);
        spk_sheet_end_row(sheet);
        block[0]++;
        block[1] += exponent;
        block[2] += follower->participation;
        spk_experiment_progress(experiment, "vector", time / duration);
    }
    spk_sheet_put(&findings->summary, "neurons", experiment->setup->network.neurons);
    spk_sheet_put(&findings->summary, "duration_s", duration);
    spk_sheet_put_estimate(&findings->summary, "lambda_max",
                           spk_column_ratio(blocks[0], block_count, 3, 1, 0));
    spk_sheet_put_estimate(&findings->summary, "participation_ratio",
                           spk_column_ratio(blocks[0], block_count, 3, 2, 0));
    return true;
}

static void list_account(struct spk_follower *follower, struct spk_sheet *sheet)
{
    const struct spk_experiment *experiment = follower->experiment;
    const struct spk_network *network = &experiment->setup->network;
    int cells = network->count * follower->bins;
    spk_sum(experiment->comm, follower->counts, cells);
    spk_sum(experiment->comm, follower->growths, cells);
    MPI_Allreduce(MPI_IN_PLACE, follower->peaks, cells, MPI_DOUBLE, MPI_MAX, experiment->comm);
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        /* A neuron from a model file has no phase, so its population has one row. */
        int step = population->model->description ? follower->bins : 1;
        for (int bin = 0; bin < follower->bins && !population->model->is_source; bin += step) {
            double count = 0, growth = 0, peak = 0;
            for (int cell = s * follower->bins + bin, end = cell + step; cell < end; cell++) {
                count += follower->counts[cell];
                growth += follower->growths[cell];
                peak = fmax(peak, follower->peaks[cell]);
            }
            spk_sheet_put_text(sheet, "population", population->name);
            spk_sheet_put(sheet, "phase",
                          population->model->description
                              ? NAN
                              : SPK_PI * ((2 * bin + 1.0) / follower->bins - 1));
            spk_sheet_put(sheet, "pulses", count);
            spk_sheet_put(sheet, "growth_per_s", growth / experiment->setup->duration);
            spk_sheet_put(sheet, "largest_growth", peak);
            spk_sheet_end_row(sheet);
        }
    }
}

enum spk_status spk_follow_vector(struct spk_experiment *experiment,
                                  const struct spk_vector_options *options,
                                  struct spk_findings *findings)
{
    const struct spk_network *network = &experiment->setup->network;
    double duration = experiment->setup->duration;
    double samples = fmax(1, rint(duration / options->step));
    double kept = fmax(1, rint(samples * fmin(options->kept / duration, 1)));
    int shown = options->neurons < network->neurons ? options->neurons : network->neurons;
    if (samples > MOST_SAMPLES)
        return spk_fail(SPK_BAD_INPUT, "--step-ms: that makes %g samples; the limit is %g", samples,
                        MOST_SAMPLES);
    if (kept * shown > MOST_ENTRIES)
        return spk_fail(SPK_BAD_INPUT, "--keep-s: that keeps %g entries; the limit is %g",
                        kept * shown, MOST_ENTRIES);
    size_t rows = (size_t)experiment->share.rows;
    size_t cells = (size_t)network->count * (size_t)options->phase_bins;
    struct spk_follower follower = {
        .experiment = experiment,
        .bins = options->phase_bins,
        .entries = spk_alloc((size_t)experiment->trajectory.space.share->rows, sizeof(double)),
        .height = experiment->trajectory.space.share->rows,
        .jacobian.space = &experiment->trajectory.space,
        .populations = spk_alloc(rows, sizeof(int)),
        .counts = spk_alloc(3 * cells, sizeof(double)),
    };
    follower.growths = follower.counts + cells;
    follower.peaks = follower.growths + cells;
    start(&follower);
    bool lasted = measure(&follower, (int)samples, (int)kept, shown, findings);
    list_account(&follower, spk_findings_table(findings, "phases"));
    free(follower.entries);
    free(experiment->trajectory.phases_before);
    experiment->trajectory.phases_before = NULL;
    free(follower.populations);
    free(follower.pulses);
    free(follower.counts);
    spk_jacobian_free(&follower.jacobian);
    spk_applier_free(&follower.applier);
    if (lasted)
        return SPK_OK;
    return spk_fail(
        SPK_BAD_INPUT,
        "%s: pulses have erased the vector: the largest exponent is minus infinity, and "
        "there is no first vector to follow",
        experiment->input->settings.path);
}
