#include "experiments/lab.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/hash.h"
#include "base/machine.h"
#include "base/memory.h"
#include "plan/sizing.h"
#include "run/progress.h"
#include "tangent/update.h"

enum spk_status spk_lab_open(struct spk_lab *lab, const struct spk_input *input,
                             const struct spk_run_options *options, bool split, MPI_Comm comm)
{
    const struct spk_network *network = &input->network;
    MPI_Comm holders = split ? comm : MPI_COMM_SELF;
    *lab = (struct spk_lab){.comm = comm, .shown = !options->quiet && spk_rank(comm) == 0};
    struct spk_input alone = *input;
    alone.exponents = 0;
    SPK_TRY(spk_sizing_check(&alone, (struct spk_shape){spk_ranks(holders), 1}, comm));
    lab->input = input;
    lab->turn = (int)ceil(network->neurons / fmax(1, spk_network_fan_out(network, NULL)));
    spk_share_create(&lab->share, network, spk_rank(holders), spk_ranks(holders));
    spk_trajectory_create(&lab->trajectory, &lab->share, options->kernels, holders);
    SPK_TRY(spk_run_calibration(input, options, comm, lab->trajectory.currents));
    spk_trajectory_refresh(&lab->trajectory);
    lab->speeds = spk_alloc((size_t)lab->share.rows, sizeof *lab->speeds);
    for (int s = 0; s < network->count; s++)
        for (int i = 0; i < lab->share.slices[s].size; i++)
            lab->speeds[lab->share.slices[s].row + i] =
                2 * SPK_PI / lab->trajectory.neurons[s].period;
    lab->started = spk_clock();
    lab->next_line = lab->started + 2;
    return SPK_OK;
}

void spk_lab_close(struct spk_lab *lab)
{
    if (!lab->input)
        return;
    free(lab->speeds);
    spk_batch_free(&lab->batch);
    spk_trajectory_free(&lab->trajectory);
    spk_share_free(&lab->share);
}

void spk_lab_settle(struct spk_lab *lab, int trial)
{
    const struct spk_input *input = lab->input;
    spk_trajectory_start(&lab->trajectory, lab->trajectory.currents,
                         input->params.run_seed + (uint64_t)trial, input->phases);
    struct spk_warmup warmup = spk_input_warmup(input, false);
    spk_lab_run(lab, warmup.spikes, warmup.time);
    spk_trajectory_end_warmup(&lab->trajectory, warmup);
}

struct spk_warmup spk_lab_alignment(const struct spk_lab *lab)
{
    return spk_input_warmup(lab->input, true);
}

uint64_t spk_lab_run(struct spk_lab *lab, double spikes, double until)
{
    int most = spk_batching_for(&lab->input->network, NULL).spikes;
    uint64_t counts = 0;
    for (enum spk_halt halt = SPK_HALT_SPIKES; spikes > 0 && halt == SPK_HALT_SPIKES;) {
        halt = spk_trajectory_advance(&lab->trajectory, (int)fmin(spikes, most), until, NULL,
                                      &lab->batch);
        for (int s = 0; s < lab->batch.count; s++)
            counts += spk_hash(0, (uint64_t)lab->batch.spikes[s].neuron);
        spikes -= lab->batch.count;
        spk_batch_drop(&lab->batch, lab->batch.count);
    }
    return counts;
}

double spk_lab_phase(const struct spk_lab *lab, int row)
{
    return SPK_PI - lab->speeds[row] * (lab->trajectory.times[row] - lab->trajectory.now);
}

void spk_lab_progress(struct spk_lab *lab, const char *work, double fraction)
{
    double now = spk_clock();
    if (!lab->shown || now < lab->next_line)
        return;
    fprintf(stderr, "%s: %.0f%%\n", work, floor(100 * fraction));
    lab->next_line = now + spk_progress_pause(now - lab->started);
}
