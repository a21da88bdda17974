#include "cli/experiment.h"

static const char *const KINDS[] = {"displacement", "spike", "synapse", NULL};

static const struct spk_option
    KIND = {"kind", "WHAT", "displacement (the default), a skipped spike, or a failed synapse"},
    SIZE = {"size", "X", "of a displacement, in rad or in thresholds (1e-8)"},
    TRIALS = {"trials", "N", "each from its own initial state (32)"},
    SAMPLES = {"samples", "N", "of the distance, over run.duration_s (200)"};

static enum spk_status read_options(const struct spk_arguments *arguments,
                                    const struct spk_input *input, void *data)
{
    (void)input;
    struct spk_perturb_options *options = data;
    SPK_TRY(spk_argument_choice(arguments, &KIND, KINDS, &options->kind));
    if (options->kind != SPK_DISPLACEMENT && spk_argument(arguments, &SIZE))
        return spk_fail(SPK_BAD_INPUT, "--size has no effect with --kind %s", KINDS[options->kind]);
    SPK_TRY(spk_argument_number(arguments, &SIZE, &(struct spk_range){1e-14, 1e3, false, NULL},
                                &options->size));
    SPK_TRY(spk_argument_count(arguments, &TRIALS, 1, 100000, &options->trials));
    return spk_argument_count(arguments, &SAMPLES, 1, 1000000, &options->samples);
}

static enum spk_status conduct(struct spk_experiment *experiment, const void *data,
                               struct spk_findings *findings)
{
    const struct spk_perturb_options *options = data;
    spk_sheet_put_text(&findings->summary, "kind", KINDS[options->kind]);
    return spk_perturb(experiment, options, findings);
}

static enum spk_status run(const struct spk_arguments *arguments)
{
    struct spk_perturb_options options = {.size = 1e-8, .trials = 32, .samples = 200};
    return spk_experiment_command_run(
        arguments, &(struct spk_experiment_command){false, &options, read_options, conduct});
}

const struct spk_command spk_perturb_command = {
    .name = "perturb",
    .summary = "the distance between a trajectory and its perturbed twin",
    SPK_EXPERIMENT_COMMAND,
    .options = {SPK_EXPERIMENT_OPTIONS, &KIND, &SIZE, &TRIALS, &SAMPLES},
    .run = run,
};
