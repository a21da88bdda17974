#include <gsl/gsl_errno.h>
#include <signal.h>
#include <stdio.h>

#include "base/machine.h"
#include "cli/cli.h"
#include "linalg/blas.h"
#include "run/stop.h"

int main(int argc, char **argv)
{
    double start = spk_clock();
    if (spk_cli_answer(argc, argv))
        return SPK_OK;
    /* MPI can take long to start, and a signal that comes meanwhile must not kill the job. */
    const struct spk_command *command = argc > 1 ? spk_command_named(argv[1]) : NULL;
    if (command && command->stoppable)
        spk_stop_catch_signals();
    /* A file past its size limit is then an error like a full disk. */
    signal(SIGXFSZ, SIG_IGN);
    spk_start_mpi(&argc, &argv);
    spk_blas_start();
    /* GSL then returns its errors, and does not abort. */
    gsl_set_error_handler_off();

    bool speaks;
    enum spk_status status = spk_check_launch(&speaks);
    if (status == SPK_OK)
        status = spk_cli_run(argc, argv, start);
    if (status != SPK_OK && status != SPK_STOPPED && speaks)
        fprintf(stderr, "spikechaos: error: %s\n", spk_message());
    fflush(stdout);
    MPI_Finalize();
    return (int)status;
}
