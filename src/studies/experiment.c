#include "studies/experiment.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/hash.h"
#include "base/machine.h"
#include "base/memory.h"
#include "engine/neutral.h"
#include "run/needs/sizing.h"
#include "run/progress.h"

enum spk_status spk_experiment_open(struct spk_experiment *experiment,
                                    const struct spk_input *input,
                                    const struct spk_run_options *options, struct spk_shape shape,
                                    MPI_Comm comm)
{
    const struct spk_network *network = &input->setup.network;
    *experiment =
        (struct spk_experiment){.comm = comm, .shown = !options->quiet && spk_rank(comm) == 0};
    struct spk_input alone = *input;
    alone.setup.exponents = 0;
    SPK_TRY(spk_sizing_check(&alone, (struct spk_shape){shape.rows, 1}, comm));
    experiment->input = input;
    experiment->setup = &input->setup;
    spk_grid_create(&experiment->grid, comm, shape);
    spk_share_create(&experiment->share, network, experiment->grid.row, shape.rows);
    spk_trajectory_create(&experiment->trajectory, &experiment->share, options->kernels,
                          experiment->grid.down);
    SPK_TRY(spk_run_calibration(input, options, comm, experiment->trajectory.neurons.currents));
    spk_trajectory_set_up(&experiment->trajectory);
    experiment->turn = spk_space_turn(&experiment->trajectory.space);
    experiment->driven =
        spk_network_poisson_hz(network) > 0 || spk_input_lasts(network, input->setup.duration);
    const struct spk_phase_space *space = &experiment->trajectory.space;
    experiment->speeds = spk_alloc((size_t)space->share->rows, sizeof *experiment->speeds);
    for (int row = 0; row < space->share->rows; row++)
        experiment->speeds[row] =
            2 * SPK_PI / spk_space_unit(space, spk_share_population(space->share, row), row);
    experiment->started = spk_clock();
    experiment->next_line = experiment->started + 2;
    return SPK_OK;
}

void spk_experiment_close(struct spk_experiment *experiment)
{
    if (!experiment->input)
        return;
    free(experiment->speeds);
    free(experiment->runaway);
    spk_batch_free(&experiment->batch);
    spk_trajectory_free(&experiment->trajectory);
    spk_share_free(&experiment->share);
    spk_grid_free(&experiment->grid);
}

enum spk_status spk_experiment_check(const struct spk_experiment *experiment)
{
    return spk_agree(experiment->comm, experiment->runaway
                                           ? spk_fail(SPK_BAD_INPUT, "%s", experiment->runaway)
                                           : SPK_OK);
}

void spk_experiment_settle(struct spk_experiment *experiment, int trial)
{
    struct spk_initial_state initial = experiment->setup->initial;
    initial.seed += (uint64_t)trial;
    spk_trajectory_start(&experiment->trajectory, experiment->trajectory.neurons.currents,
                         &initial);
    struct spk_warmup warmup = spk_warmup_for(&experiment->trajectory, experiment->setup->warmup);
    spk_experiment_run(experiment, warmup.spikes, warmup.time);
    spk_warmup_end(&experiment->trajectory, warmup, SPK_EPOCH_BASIS_WARMUP);
}

void spk_experiment_start(struct spk_experiment *experiment, int trial, bool as_run)
{
    struct spk_trajectory *trajectory = &experiment->trajectory;
    spk_experiment_settle(experiment, trial);
    struct spk_warmup warmup = spk_warmup_for(trajectory, experiment->setup->basis_warmup);
    if (!as_run && !(experiment->driven && isfinite(warmup.time))) {
        spk_trajectory_begin(trajectory, SPK_EPOCH_MEASUREMENT);
        return;
    }
    spk_experiment_run(experiment, warmup.spikes, warmup.time);
    spk_warmup_end(trajectory, warmup, SPK_EPOCH_MEASUREMENT);
}

bool spk_experiment_advance(struct spk_experiment *experiment, struct spk_stretch *stretch,
                            int most, const struct spk_watcher *watcher)
{
    struct spk_trajectory *trajectory = &experiment->trajectory;
    struct spk_batch *batch = &experiment->batch;
    if (stretch->over)
        return false;
    int before = batch->count;
    enum spk_halt halt =
        (stretch->to_norm ? spk_trajectory_advance_to_norm : spk_trajectory_advance)(
            trajectory, (int)fmin(fmax(1, stretch->limit.spikes - stretch->fired), most),
            spk_warmup_deadline(trajectory, stretch->limit, stretch->fired), watcher, batch);
    stretch->fired += spk_batch_tally(batch, before, batch->count).spikes;
    stretch->over = spk_warmup_is_over(trajectory, stretch->limit, stretch->fired, halt) &&
                    (!stretch->to_norm || spk_trajectory_in_norm(trajectory));
    if (spk_trajectory_check(trajectory) != SPK_OK) {
        stretch->over = true;
        if (!experiment->runaway)
            experiment->runaway = spk_format("%s", spk_message());
    }
    return true;
}

uint64_t spk_experiment_run(struct spk_experiment *experiment, double spikes, double until)
{
    int most = experiment->trajectory.engine->batching(experiment->share.network, NULL).spikes;
    struct spk_batch *batch = &experiment->batch;
    struct spk_stretch stretch = {.limit = {spikes, until}};
    uint64_t counts = 0;
    while (spk_experiment_advance(experiment, &stretch, most, NULL)) {
        for (const struct spk_spike *spike = batch->spikes; spike < batch->spikes + batch->count;
             spike++)
            if (!spike->is_flow && !spike->is_given &&
                (spikes >= 1 || experiment->trajectory.engine->by_spike)) {
                spikes--;
                counts += spk_hash(0, (uint64_t)spike->neuron);
                experiment->last_spike = spike->time;
            }
        spk_batch_drop(batch, batch->count);
    }
    return counts;
}

void spk_experiment_run_to(struct spk_experiment *experiment, double until)
{
    struct spk_trajectory *trajectory = &experiment->trajectory;
    spk_experiment_run(experiment, INFINITY, until);
    if (!trajectory->halts_between_spikes)
        trajectory->now = fmax(trajectory->now, until - trajectory->origin);
}

double spk_experiment_phase(const struct spk_experiment *experiment, int neuron)
{
    double phase;
    spk_trajectory_read(&experiment->trajectory, SPK_READ_PHASE,
                        spk_share_row(&experiment->share, neuron), 1, &phase);
    return phase;
}

void spk_experiment_progress(struct spk_experiment *experiment, const char *work, double fraction)
{
    double now = spk_clock();
    if (!experiment->shown || now < experiment->next_line)
        return;
    fprintf(stderr, "%s: %.0f%%\n", work, floor(100 * fraction));
    experiment->next_line = now + spk_progress_pause(now - experiment->started);
}
