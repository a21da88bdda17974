/* Whole spectra, beside the method of the paper. */
#include "bench/cases.h"

#include <math.h>

enum {
    PAPER_INTERVALS = 3
};
static const char *const PAPER =
    "the paper's method: per-spike updates, Householder QR every N/K spikes";

/* Seconds per spike and per model second, over whole blocks of a 10 s run: the orthonormalisations
 * that end them are included. */
static enum spk_status time_blocks(struct spk_trial *trial, double until, double *figures)
{
    const struct spk_simulation *simulation = &trial->simulation;
    SPK_TRY(spk_trial_measure(trial, until));
    figures[0] = simulation->seconds.total / (double)simulation->activity.spikes;
    figures[1] = simulation->seconds.total / spk_simulation_measured(simulation);
    return SPK_OK;
}

static enum spk_status time_whole_run(struct spk_trial *trial, const struct spk_bench *bench,
                                      double *figures)
{
    return time_blocks(trial, bench->quick ? 0.5 : INFINITY, figures);
}

static enum spk_status time_one_block(struct spk_trial *trial, const struct spk_bench *bench,
                                      double *figures)
{
    (void)bench;
    return time_blocks(trial, trial->simulation.block_length, figures);
}

/* Seconds per spike. The trial was opened with Gram-Schmidt, which is the quicker way there. */
static enum spk_status time_paper(struct spk_trial *trial, const struct spk_bench *bench,
                                  double *figures)
{
    (void)bench;
    struct spk_simulation *simulation = &trial->simulation;
    struct spk_tangent *tangent = &simulation->tangent;
    tangent->options.method = SPK_HOUSEHOLDER;
    tangent->fixed_interval =
        (int64_t)ceil(simulation->setup->network.neurons / simulation->fan_out);
    tangent->batching = (struct spk_batching){.sorted = false, .spikes = 2};
    while (tangent->whole_count < PAPER_INTERVALS)
        SPK_TRY(spk_simulation_step(simulation));
    figures[0] = simulation->seconds.total / (double)simulation->activity.spikes;
    return SPK_OK;
}

enum spk_status spk_bench_spectrum(struct spk_bench *bench)
{
    const struct spk_shape shape = {1, 1};
    const char *work = "Full spectrum, inhibitory N = 2,000, K = 100, r = 10, 1 Hz, one rank";
    double paper[1], ours[2];
    SPK_TRY(spk_bench_try(bench, SPK_BENCH_INHIBITORY,
                          "lyapunov.warmup_spikes=0,lyapunov.method=gram-schmidt", shape,
                          time_paper, paper));
    SPK_TRY(spk_bench_try(bench, SPK_BENCH_INHIBITORY, "lyapunov.method=gram-schmidt", shape,
                          time_whole_run, ours));
    spk_bench_add(bench, (struct spk_bench_row){"spectrum-gram-schmidt", work, PAPER,
                                                "ms per spike", 1e3 * ours[0], 1e3 * paper[0]});
    SPK_TRY(spk_bench_try(bench, SPK_BENCH_INHIBITORY, "lyapunov.method=lu", shape, time_whole_run,
                          ours));
    spk_bench_add(bench, (struct spk_bench_row){"spectrum-lu", work, PAPER, "ms per spike",
                                                1e3 * ours[0], 1e3 * paper[0]});
    return SPK_OK;
}

enum spk_status spk_bench_tenth(struct spk_bench *bench)
{
    const struct spk_shape both = {1, 2}, one = {1, 1};
    const char *work = "Full spectrum of column-tenth.ini, grid 1x2", *unit = "s per model second";
    double paper[1] = {0}, gram_schmidt[2] = {1, 1}, other[2] = {0};
    SPK_TRY(spk_bench_try(bench, SPK_BENCH_TENTH,
                          "lyapunov.warmup_spikes=0,lyapunov.method=gram-schmidt", both, time_paper,
                          paper));
    SPK_TRY(spk_bench_try(bench, SPK_BENCH_TENTH, "lyapunov.method=gram-schmidt", both,
                          time_one_block, gram_schmidt));
    double baseline = paper[0] * gram_schmidt[1] / gram_schmidt[0];
    spk_bench_add(bench, (struct spk_bench_row){"tenth-gram-schmidt", work, PAPER, unit,
                                                gram_schmidt[1], baseline});
    SPK_TRY(
        spk_bench_try(bench, SPK_BENCH_TENTH, "lyapunov.method=lu", both, time_one_block, other));
    spk_bench_add(bench, (struct spk_bench_row){"tenth-lu", work, PAPER, unit, other[1], baseline});
    SPK_TRY(spk_bench_try(bench, SPK_BENCH_TENTH, "lyapunov.method=gram-schmidt", one,
                          time_one_block, other));
    spk_bench_add(bench, (struct spk_bench_row){"tenth-two-ranks", work, "one rank", unit,
                                                gram_schmidt[1], other[1]});
    return SPK_OK;
}
