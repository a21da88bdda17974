/* One tangent vector, spike by spike, with an account of the pulses that make it grow. */
#include "studies/experiments.h"

#include <math.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "lyapunov/tangent.h"

enum {
    BLOCKS = 16,
    MOST_SPIKES = 1024, /* between two normalisations */
};

static const double MOST_SAMPLES = 2e6, MOST_ENTRIES = 5e7;

struct pulse {
    double gain; /* in the vector's squared length */
    int cell;    /* of the account */
};

struct follower {
    struct spk_experiment *experiment;
    int bins;
    double *entries;  /* [rows] of length 1 in phases after each batch */
    int *populations; /* [rows] */
    struct pulse *pulses;
    size_t capacity;
    double participation;

    /* The account, by the target's population and phase. */
    double *counts, *growths, *peaks;
};

static struct spk_piggyback offer(void *self, int row)
{
    return (struct spk_piggyback){
        .source = {row < 0 ? 0 : ((struct follower *)self)->entries[row]}};
}

static bool proceed(void *self, const struct spk_piggyback *piggyback)
{
    (void)self;
    (void)piggyback;
    return true;
}

static void observe(void *self, const struct spk_batch *batch,
                    const struct spk_piggyback *piggyback)
{
    struct follower *follower = self;
    const struct spk_spike *spike = &batch->spikes[batch->count - 1];
    follower->pulses = spk_reserve(follower->pulses, &follower->capacity, batch->pulses + 1,
                                   sizeof *follower->pulses);
    struct spk_events events = spk_batch_events(batch, batch->count - 1);
    for (int e = 0; e < events.count; e++) {
        int row = events.targets[e];
        double speed = follower->experiment->speeds[row], before = follower->entries[row];
        double after =
            events.slopes[e] * before + spk_events_coupling(&events, e) * piggyback->source[0];
        double cycle = 0.5 + follower->experiment->trajectory.phases_before[e] / (2 * SPK_PI);
        int bin = (int)fmax(0, fmin(cycle * follower->bins, follower->bins - 1));
        follower->pulses[spike->first + (size_t)e] =
            (struct pulse){speed * speed * (after - before) * (after + before),
                           follower->populations[row] * follower->bins + bin};
        follower->entries[row] = after;
    }
}

/* A spike's growth, ln(length after / length before), is shared out in proportion to the gains. */
static void account_for(struct follower *follower, const struct spk_batch *batch)
{
    double gains[MOST_SPIKES] = {0}, square = 1;
    for (int s = 0; s < batch->count; s++)
        for (int e = 0; e < batch->spikes[s].pulses; e++)
            gains[s] += follower->pulses[batch->spikes[s].first + (size_t)e].gain;
    spk_sum(follower->experiment->comm, gains, batch->count);
    for (int s = 0; s < batch->count; s++) {
        double part = fmax(gains[s] / square, 1e-15 - 1);
        double per_gain = (part == 0 ? 1 : log1p(part) / part) / (2 * square);
        for (int e = 0; e < batch->spikes[s].pulses; e++) {
            const struct pulse *pulse = &follower->pulses[batch->spikes[s].first + (size_t)e];
            double growth = per_gain * pulse->gain;
            follower->growths[pulse->cell] += growth;
            if (batch->spikes[s].is_flow)
                continue;
            follower->counts[pulse->cell]++;
            follower->peaks[pulse->cell] = fmax(follower->peaks[pulse->cell], growth);
        }
        square *= 1 + part;
    }
}

/* Returns ln of the length that it had. */
static double normalise(struct follower *follower)
{
    const struct spk_experiment *experiment = follower->experiment;
    double sums[2] = {0, 0};
    for (int row = 0; row < experiment->share.rows; row++) {
        double entry = experiment->speeds[row] * follower->entries[row], square = entry * entry;
        sums[0] += square;
        sums[1] += square * square;
    }
    spk_sum(experiment->comm, sums, 2);
    double factor = 1 / sqrt(sums[0]);
    for (int row = 0; row < experiment->share.rows; row++)
        follower->entries[row] *= factor;
    follower->participation = sums[0] / sums[1] * sums[0];
    return -log(factor);
}

/* As spk_experiment_run. Returns ln of the growth. */
static double follow(struct follower *follower, double spikes, double until, bool accounted)
{
    struct spk_experiment *experiment = follower->experiment;
    const struct spk_watcher watcher = {follower, offer, proceed, observe};
    double growth = 0;
    struct spk_stretch stretch = {.limit = {spikes, until}, .to_norm = true};
    while (spk_experiment_advance(experiment, &stretch, (int)fmin(experiment->turn, MOST_SPIKES),
                                  &watcher)) {
        unsigned state = spk_subnormals_off();
        if (accounted)
            account_for(follower, &experiment->batch);
        growth += normalise(follower);
        spk_subnormals_restore(state);
        spk_batch_drop(&experiment->batch, experiment->batch.count);
    }
    return growth;
}

/* The vector is the first of a run's basis, so its growth is that run's. */
static void start(struct follower *follower)
{
    struct spk_experiment *experiment = follower->experiment;
    const struct spk_setup *setup = experiment->setup;
    spk_experiment_settle(experiment, 0);
    spk_start_column(setup->start, setup->initial.seed, &experiment->share, 0, follower->entries);
    for (int row = 0; row < experiment->share.rows; row++) {
        follower->entries[row] /= experiment->speeds[row];
        follower->populations[row] = spk_share_population(&experiment->share, row);
    }
    experiment->trajectory.phases_before =
        spk_alloc((size_t)experiment->share.rows, sizeof(double));
    normalise(follower);
    follow(follower, experiment->setup->basis_warmup.spikes, experiment->setup->basis_warmup.time,
           false);
    spk_warmup_end(&experiment->trajectory, setup->basis_warmup, SPK_EPOCH_MEASUREMENT);
}

static void keep_entries(const struct follower *follower, const double *neurons, int count,
                         double *entries)
{
    const struct spk_experiment *experiment = follower->experiment;
    for (int i = 0; i < count; i++) {
        int row = spk_share_row(&experiment->share, (int)neurons[i]);
        entries[i] = row < 0 ? 0 : experiment->speeds[row] * follower->entries[row];
    }
    spk_sum(experiment->comm, entries, count);
}

static void measure(struct follower *follower, int samples, int kept, int shown,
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
        double exponent = follow(follower, INFINITY, time, true) * samples / duration;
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
}

static void list_account(struct follower *follower, struct spk_sheet *sheet)
{
    const struct spk_experiment *experiment = follower->experiment;
    int cells = experiment->setup->network.count * follower->bins;
    spk_sum(experiment->comm, follower->counts, cells);
    spk_sum(experiment->comm, follower->growths, cells);
    MPI_Allreduce(MPI_IN_PLACE, follower->peaks, cells, MPI_DOUBLE, MPI_MAX, experiment->comm);
    for (int cell = 0; cell < cells; cell++) {
        spk_sheet_put_text(sheet, "population",
                           experiment->setup->network.populations[cell / follower->bins].name);
        spk_sheet_put(sheet, "phase",
                      SPK_PI * ((2 * (cell % follower->bins) + 1.0) / follower->bins - 1));
        spk_sheet_put(sheet, "pulses", follower->counts[cell]);
        spk_sheet_put(sheet, "growth_per_s", follower->growths[cell] / experiment->setup->duration);
        spk_sheet_put(sheet, "largest_growth", follower->peaks[cell]);
        spk_sheet_end_row(sheet);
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
    struct follower follower = {
        .experiment = experiment,
        .bins = options->phase_bins,
        .entries = spk_alloc(rows, sizeof(double)),
        .populations = spk_alloc(rows, sizeof(int)),
        .counts = spk_alloc(3 * cells, sizeof(double)),
    };
    follower.growths = follower.counts + cells;
    follower.peaks = follower.growths + cells;
    start(&follower);
    measure(&follower, (int)samples, (int)kept, shown, findings);
    list_account(&follower, spk_findings_table(findings, "phases"));
    free(follower.entries);
    free(experiment->trajectory.phases_before);
    experiment->trajectory.phases_before = NULL;
    free(follower.populations);
    free(follower.pulses);
    free(follower.counts);
    return SPK_OK;
}
