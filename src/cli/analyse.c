#include "cli/cli.h"

#include <math.h>

#include "analysis/statistics.h"

static const struct spk_option
    FROM = {"from-ms", "X", "leave out earlier spikes (0)"},
    TO = {"to-ms", "X", "the end (the file's duration_ms, or else its last spike)"},
    WINDOW = {"window-ms", "X", "for counting spikes (20)"},
    SAMPLE = {"sample", "N", "neurons for the correlations and their components (1000)"},
    BIN = {"bin-ms", "X", "of the cross-correlograms (1)"},
    LAG = {"lag-ms", "X", "their longest lag (50)"};

struct analysis {
    double from, to, window, bin, lag;
    int sample;
    uint64_t seed;
};

static enum spk_status read_options(const struct spk_arguments *arguments,
                                    struct analysis *analysis)
{
    const struct spk_range moments = {-1e12, 1e12, false, NULL}, widths = {1e-6, 1e9, false, NULL};
    *analysis =
        (struct analysis){.to = INFINITY, .window = 20, .bin = 1, .lag = 50, .sample = 1000};
    SPK_TRY(spk_argument_number(arguments, &FROM, &moments, &analysis->from));
    SPK_TRY(spk_argument_number(arguments, &TO, &moments, &analysis->to));
    if (analysis->to <= analysis->from)
        return spk_fail(SPK_BAD_INPUT, "--to-ms must be later than --from-ms");
    SPK_TRY(spk_argument_number(arguments, &WINDOW, &widths, &analysis->window));
    SPK_TRY(spk_argument_number(arguments, &BIN, &widths, &analysis->bin));
    SPK_TRY(spk_argument_number(arguments, &LAG, &widths, &analysis->lag));
    SPK_TRY(spk_argument_count(arguments, &SAMPLE, 2, 10000, &analysis->sample));
    return spk_argument_seed(arguments, &analysis->seed);
}

static enum spk_status analyse(const struct spk_arguments *arguments,
                               struct spk_spike_trains *trains, struct spk_findings *findings)
{
    struct analysis analysis;
    MPI_Comm comm = MPI_COMM_WORLD;
    SPK_TRY(read_options(arguments, &analysis));
    SPK_TRY(spk_agree(comm,
                      spk_spike_trains_load(trains, arguments->words.items, arguments->words.count,
                                            analysis.from, analysis.to, spk_rank(comm) == 0)));
    SPK_TRY(spk_findings_open(findings, "analyse", spk_argument(arguments, &spk_option_output),
                              spk_argument(arguments, &spk_option_fresh), comm));
    spk_spike_trains_rates(trains, findings);
    SPK_TRY(spk_spike_trains_correlograms(trains, analysis.bin, analysis.lag, findings, comm));
    SPK_TRY(spk_spike_trains_correlations(trains, analysis.window, analysis.sample, analysis.seed,
                                          findings, comm));
    return spk_findings_write(findings, comm);
}

static enum spk_status run(const struct spk_arguments *arguments)
{
    struct spk_spike_trains trains = {0};
    struct spk_findings findings = {0};
    enum spk_status status = analyse(arguments, &trains, &findings);
    spk_findings_free(&findings);
    spk_spike_trains_free(&trains);
    return status;
}

const struct spk_command spk_analyse_command = {
    .name = "analyse",
    .usage = "FILE|RUN... -o DIR [OPTION]...",
    .summary = "rates, CVs, correlations and dimensions of spike files: SONATA, NEST or tables",
    .word = "a spike file",
    .many_words = true,
    .output = "the directory for the results",
    .options = {&spk_option_output, &FROM, &TO, &WINDOW, &SAMPLE, &BIN, &LAG, &spk_option_seed,
                &spk_option_fresh},
    .required = {&spk_option_output},
    .run = run,
};
