/* One job's work on a run: start, resume or extend it, until it is finished or must stop. */
#ifndef SPK_RUN_RUN_H
#define SPK_RUN_RUN_H

#include "base/grid.h"
#include "base/node.h"
#include "input/input.h"
#include "kernels/kernels.h"
#include "run/dealer.h"

struct spk_run_options {
    const char *directory;
    struct spk_shape shape; /* {0, 0} to choose */
    const struct spk_kernels *kernels;
    double deadline;                /* on spk_clock */
    double max_steps;               /* of this job */
    const char *outer_stop_file;    /* a sweep's; may be NULL */
    struct spk_dealer *dealer;      /* the same; it is served between steps */
    struct spk_allowance allowance; /* where other runs share the node; else {0} */
    bool fresh;
    bool quiet;  /* no progress */
    bool silent; /* no summary and no warnings either */
};

/* Collective. Returns SPK_STOPPED, with the reason as the message, if it stopped with a checkpoint.
 */
enum spk_status spk_run(const struct spk_input *input, const struct spk_run_options *options,
                        MPI_Comm comm);

/* Collective. Fails if the run would not fit into the memory that the options give it. */
enum spk_status spk_run_check_size(const struct spk_input *input,
                                   const struct spk_run_options *options, struct spk_shape shape,
                                   MPI_Comm comm);

/* Collective. The calibration alone; `currents` gets one for each population. */
enum spk_status spk_run_calibration(const struct spk_input *input,
                                    const struct spk_run_options *options, MPI_Comm comm,
                                    double *currents);

#endif
