#include "cli/cli.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "input/record.h"

static enum spk_status write_calibrated(const struct spk_input *input, const double *currents,
                                        const char *path)
{
    SPK_TRY(spk_record_write_input(input, currents, path));
    for (int s = 0; s < spk_setup_currents(&input->setup); s++)
        printf("%-12s current %.6g\n",
               spk_network_intact(&input->setup.network)->populations[s].name, currents[s]);
    printf("The input with these currents is in %s\n", path);
    return SPK_OK;
}

static enum spk_status calibrate_input(const struct spk_input *input,
                                       const struct spk_arguments *arguments)
{
    struct spk_run_options options;
    SPK_TRY(spk_argument_run_options(arguments, spk_ranks(MPI_COMM_WORLD), &options));
    SPK_TRY(spk_argument_check_output(arguments, input));
    double *currents = spk_alloc((size_t)spk_setup_currents(&input->setup), sizeof *currents);
    enum spk_status status = spk_run_calibration(input, &options, MPI_COMM_WORLD, currents);
    if (status == SPK_OK && spk_rank(MPI_COMM_WORLD) == 0)
        status = write_calibrated(input, currents, spk_argument(arguments, &spk_option_output));
    free(currents);
    return spk_agree(MPI_COMM_WORLD, status);
}

static enum spk_status calibrate(const struct spk_arguments *arguments)
{
    return spk_argument_use_input(arguments, SPK_NEED_DRIVE, calibrate_input);
}

const struct spk_command spk_calibrate_command = {
    .name = "calibrate",
    .usage = "INPUT -o FILE.ini [OPTION]...",
    .summary = "find the currents, and write the input with them fixed",
    .output = "the new input file",
    .options = {&spk_option_output, &spk_option_set, &spk_option_grid, &spk_option_kernel,
                &spk_option_quiet},
    .required = {&spk_option_output},
    .word = "the input file",
    .run = calibrate,
};
