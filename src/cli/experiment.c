#include "experiment.h"

#include "input/record.h"

static enum spk_status conduct(const struct spk_arguments *arguments,
                               const struct spk_experiment *experiment,
                               const struct spk_input *input, struct spk_lab *lab,
                               struct spk_findings *findings)
{
    struct spk_run_options options;
    SPK_TRY(spk_argument_run_options(arguments, 0, &options));
    SPK_TRY(experiment->read(arguments, input, experiment->options));
    SPK_TRY(spk_findings_open(findings, arguments->command->name, options.directory, options.fresh,
                              MPI_COMM_WORLD));
    SPK_TRY(spk_lab_open(lab, input, &options, experiment->split, MPI_COMM_WORLD));
    findings->input = spk_record_as_input(input, lab->trajectory.currents, NULL, NULL);
    SPK_TRY(experiment->conduct(lab, experiment->options, findings));
    return spk_findings_write(findings, MPI_COMM_WORLD);
}

enum spk_status spk_experiment_run(const struct spk_arguments *arguments,
                                   const struct spk_experiment *experiment)
{
    struct spk_source source = spk_argument_source(arguments);
    struct spk_input input;
    struct spk_lab lab = {0};
    struct spk_findings findings = {0};
    enum spk_status status = spk_input_load(&input, &source, SPK_NEED_RUN, MPI_COMM_WORLD);
    if (status == SPK_OK)
        status = conduct(arguments, experiment, &input, &lab, &findings);
    spk_findings_free(&findings);
    spk_lab_close(&lab);
    spk_input_free(&input);
    return status;
}
