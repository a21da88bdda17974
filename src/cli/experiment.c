#include "cli/experiment.h"

#include "input/record.h"

enum spk_status spk_argument_neuron(const struct spk_arguments *arguments,
                                    const struct spk_option *option, const struct spk_input *input,
                                    int *neuron)
{
    const char *name = spk_argument(arguments, option);
    if (name && (*neuron = spk_input_find_neuron(input, name)) < 0)
        return spk_fail(SPK_BAD_INPUT, "--%s: %s", option->name, spk_message());
    return SPK_OK;
}

static enum spk_status conduct(const struct spk_arguments *arguments,
                               const struct spk_experiment_command *command,
                               const struct spk_input *input, struct spk_experiment *experiment,
                               struct spk_findings *findings)
{
    struct spk_run_options options;
    int ranks = spk_ranks(MPI_COMM_WORLD);
    SPK_TRY(spk_argument_run_options(arguments, ranks, &options));
    SPK_TRY(command->read(arguments, input, command->options));
    struct spk_shape shape = options.shape;
    if (command->plan)
        SPK_TRY(command->plan(input, command->options, &shape));
    else
        shape = command->split ? (struct spk_shape){ranks, 1} : (struct spk_shape){1, ranks};
    SPK_TRY(spk_findings_open(findings, arguments->command->name, options.directory, options.fresh,
                              MPI_COMM_WORLD));
    SPK_TRY(spk_experiment_open(experiment, input, &options, shape, MPI_COMM_WORLD));
    findings->input = spk_record_as_input(input, experiment->trajectory.neurons.currents);
    enum spk_status status = command->conduct(experiment, command->options, findings);
    SPK_TRY(spk_experiment_check(experiment));
    SPK_TRY(status);
    return spk_findings_write(findings, MPI_COMM_WORLD);
}

enum spk_status spk_experiment_command_run(const struct spk_arguments *arguments,
                                           const struct spk_experiment_command *command)
{
    struct spk_source source = spk_argument_source(arguments);
    struct spk_input input;
    struct spk_experiment experiment = {0};
    struct spk_findings findings = {0};
    enum spk_status status = spk_input_load(&input, &source, SPK_NEED_RUN, MPI_COMM_WORLD);
    if (status == SPK_OK && spk_rank(MPI_COMM_WORLD) == 0)
        spk_notices_print(&input.notices);
    if (status == SPK_OK)
        status = conduct(arguments, command, &input, &experiment, &findings);
    spk_findings_free(&findings);
    spk_experiment_close(&experiment);
    spk_input_free(&input);
    return status;
}
