/* A run without files, for timing. */
#ifndef SPK_BENCH_TRIAL_H
#define SPK_BENCH_TRIAL_H

#include "input/input.h"
#include "run/stages/simulation.h"

struct spk_trial {
    const struct spk_input *input;
    struct spk_grid grid;
    struct spk_simulation simulation;
    MPI_Comm comm; /* MPI_COMM_NULL on a rank that sits this trial out */
};

/* Collective. The first ranks of `comm`, as many as the shape has, take the run, or one half of it,
 * up to the start of its measurement. Close the trial even on failure. */
enum spk_status spk_trial_open(struct spk_trial *trial, const struct spk_input *input,
                               bool second_half, struct spk_shape shape,
                               const struct spk_kernels *kernels, MPI_Comm comm);

/* Collective. The ranks that sat out sleep until the others are here. */
enum spk_status spk_trial_close(struct spk_trial *trial, enum spk_status status, MPI_Comm comm);

/* Steps until a block ends at or after this model time, or the run is finished. */
enum spk_status spk_trial_measure(struct spk_trial *trial, double until);

#endif
