#include "bench/trial.h"

#include "run/needs/sizing.h"

enum spk_status spk_trial_open(struct spk_trial *trial, const struct spk_input *input,
                               bool second_half, struct spk_shape shape,
                               const struct spk_kernels *kernels, MPI_Comm comm)
{
    *trial = (struct spk_trial){.input = input};
    MPI_Comm_split(comm, spk_rank(comm) < shape.rows * shape.columns ? 0 : MPI_UNDEFINED, 0,
                   &trial->comm);
    if (trial->comm == MPI_COMM_NULL)
        return SPK_OK;
    SPK_TRY(spk_sizing_check(input, shape, trial->comm));
    spk_grid_create(&trial->grid, trial->comm, shape);
    spk_simulation_create(&trial->simulation, &input->setup, &trial->grid, kernels,
                          second_half ? SPK_SECOND_PASS : 0);
    while (trial->simulation.stage != SPK_STAGE_MEASUREMENT)
        SPK_TRY(spk_simulation_step(&trial->simulation));
    return SPK_OK;
}

enum spk_status spk_trial_close(struct spk_trial *trial, enum spk_status status, MPI_Comm comm)
{
    if (trial->simulation.setup) {
        spk_simulation_free(&trial->simulation);
        spk_grid_free(&trial->grid);
    }
    if (trial->comm != MPI_COMM_NULL)
        MPI_Comm_free(&trial->comm);
    spk_wait_asleep(comm);
    return spk_agree(comm, status);
}

enum spk_status spk_trial_measure(struct spk_trial *trial, double until)
{
    struct spk_simulation *simulation = &trial->simulation;
    while (simulation->setup && !spk_simulation_finished(simulation) &&
           spk_history_reached(&simulation->history) < until)
        SPK_TRY(spk_simulation_step(simulation));
    return SPK_OK;
}
