/* The pilots of lyapunov.exponents = entropy and dimension. Each is a short run in a directory of
 * its own, within the run's, so it stops and resumes like any other. Calls are collective. */
#ifndef SPK_RUN_PILOTS_H
#define SPK_RUN_PILOTS_H

#include "run/run.h"

/* Sets the number of exponents in a variant, and fills in the currents of all populations. */
enum spk_status spk_pilots_run(struct spk_input *variant, const struct spk_run_options *options,
                               MPI_Comm comm, double *currents);

#endif
