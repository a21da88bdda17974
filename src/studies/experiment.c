#include "studies/experiment.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/hash.h"
#include "base/machine.h"
#include "base/memory.h"
#include "job/progress.h"
#include "job/sizing.h"
#include "lyapunov/update.h"

enum spk_status spk_experiment_open(struct spk_experiment *experiment,
                                    const struct spk_input *input,
                                    const struct spk_run_options *options, bool split,
                                    MPI_Comm comm)
{
    const struct spk_network *network = &input->setup.network;
    MPI_Comm holders = split ? comm : MPI_COMM_SELF;
    *experiment =
        (struct spk_experiment){.comm = comm, .shown = !options->quiet && spk_rank(comm) == 0};
    struct spk_input alone = *input;
    alone.setup.exponents = 0;
    SPK_TRY(spk_sizing_check(&alone, (struct spk_shape){spk_ranks(holders), 1}, comm));
    experiment->input = input;
    experiment->setup = &input->setup;
    experiment->turn = (int)ceil(network->neurons / fmax(1, spk_network_fan_out(network, NULL)));
    spk_share_create(&experiment->share, network, spk_rank(holders), spk_ranks(holders));
    spk_trajectory_create(&experiment->trajectory, &experiment->share, options->kernels, holders);
    SPK_TRY(spk_run_calibration(input, options, comm, experiment->trajectory.currents));
    spk_trajectory_refresh(&experiment->trajectory);
    experiment->speeds = spk_alloc((size_t)experiment->share.rows, sizeof *experiment->speeds);
    for (int s = 0; s < network->count; s++)
        for (int i = 0; i < experiment->share.slices[s].size; i++)
            experiment->speeds[experiment->share.slices[s].row + i] =
                2 * SPK_PI / experiment->trajectory.units[s];
    experiment->started = spk_clock();
    experiment->next_line = experiment->started + 2;
    return SPK_OK;
}

void spk_experiment_close(struct spk_experiment *experiment)
{
    if (!experiment->input)
        return;
    free(experiment->speeds);
    spk_batch_free(&experiment->batch);
    spk_trajectory_free(&experiment->trajectory);
    spk_share_free(&experiment->share);
}

void spk_experiment_settle(struct spk_experiment *experiment, int trial)
{
    const struct spk_input *input = experiment->input;
    spk_trajectory_start(&experiment->trajectory, experiment->trajectory.currents,
                         input->setup.seed + (uint64_t)trial, input->setup.phases);
    struct spk_warmup warmup = input->setup.warmup;
    spk_experiment_run(experiment, warmup.spikes, warmup.time);
    spk_trajectory_end_warmup(&experiment->trajectory, warmup);
}

uint64_t spk_experiment_run(struct spk_experiment *experiment, double spikes, double until)
{
    int most = spk_batching_for(experiment->share.total, experiment->trajectory.space.fan_out, NULL)
                   .spikes;
    uint64_t counts = 0;
    for (enum spk_halt halt = SPK_HALT_SPIKES; spikes > 0 && halt == SPK_HALT_SPIKES;) {
        halt = spk_trajectory_advance(&experiment->trajectory, (int)fmin(spikes, most), until, NULL,
                                      &experiment->batch);
        for (int s = 0; s < experiment->batch.count; s++)
            counts += spk_hash(0, (uint64_t)experiment->batch.spikes[s].neuron);
        spikes -= experiment->batch.count;
        spk_batch_drop(&experiment->batch, experiment->batch.count);
    }
    return counts;
}

double spk_experiment_phase(const struct spk_experiment *experiment, int neuron)
{
    const struct spk_trajectory *trajectory = &experiment->trajectory;
    return spk_trajectory_read(trajectory, trajectory->model->phases, neuron, trajectory->now);
}

void spk_experiment_progress(struct spk_experiment *experiment, const char *work, double fraction)
{
    double now = spk_clock();
    if (!experiment->shown || now < experiment->next_line)
        return;
    fprintf(stderr, "%s: %.0f%%\n", work, floor(100 * fraction));
    experiment->next_line = now + spk_progress_pause(now - experiment->started);
}
