/* Makes twins differ by the pulses of one spike. */
#include "studies/twins.h"

#include "base/memory.h"
#include "base/random.h"

static bool is_quarry(const struct spk_quarry *quarry, const struct spk_spike *spike)
{
    return !spike->is_flow &&
           (quarry->neuron < 0 ? !spike->is_given : spike->neuron == quarry->neuron);
}

/* Leaves the experiment just after the spike, and `second` before it. It goes the way twice, since
 * a snapshot costs far more than a spike. */
static bool find_spike(struct spk_twins *twins, const struct spk_quarry *quarry)
{
    struct spk_experiment *experiment = twins->experiment;
    struct spk_batch *batch = &experiment->batch;
    int64_t wanted = -1;
    for (int round = 0; round < 2; round++) {
        struct spk_stretch stretch = {.limit = quarry->limit};
        bool found = false;
        spk_twins_restore(twins, false);
        for (int64_t step = 0; !found; step++) {
            if (step == wanted)
                spk_snapshot_take(&twins->second, &experiment->trajectory);
            if (!spk_experiment_advance(experiment, &stretch, 1, NULL))
                return false;
            for (int s = 0; s < batch->count; s++)
                found |= is_quarry(quarry, &batch->spikes[s]) && batch->spikes[s].pulses > 0;
            spk_batch_drop(batch, batch->count);
            wanted = found ? step : wanted;
        }
    }
    return true;
}

static void withhold(void *self, double time, struct spk_targets *targets)
{
    struct spk_loss *loss = self;
    if (time != loss->time)
        return;
    loss->weights = spk_resize(loss->weights, (size_t)targets->count, sizeof *loss->weights);
    for (int e = 0; e < targets->count; e++)
        loss->weights[e] = loss->row < 0 || targets->rows[e] == loss->row ? 0 : targets->weights[e];
    targets->weights = loss->weights;
}

/* Returns the time by which the lost pulses would have arrived; NaN if the spike has none. */
static double lose_pulses_of(struct spk_twins *twins, const struct spk_spike *spike, double uniform,
                             bool all)
{
    struct spk_trajectory *trajectory = &twins->experiment->trajectory;
    struct spk_targets targets = spk_graph_targets(trajectory->graph, spike->neuron);
    if (targets.count == 0)
        return NAN;
    int32_t row = all ? -1 : targets.rows[(int)(uniform * targets.count)];
    double longest = 0;
    for (int e = 0; targets.delays && e < targets.count; e++)
        if (all || targets.rows[e] == row)
            longest = fmax(longest, trajectory->share->network->delays.ms[targets.delays[e]]);
    spk_twins_restore(twins, false);
    spk_snapshot_take(&twins->second, trajectory);
    twins->censor = (struct spk_censor){&twins->loss, spike->neuron, withhold};
    twins->loss.time = spike->time;
    twins->loss.row = row;
    return spike->time + longest / 1000 + 1e-6 * trajectory->cycle;
}

static bool lose_pulses_in_flight(struct spk_twins *twins, double uniform,
                                  const struct spk_quarry *quarry)
{
    struct spk_experiment *experiment = twins->experiment;
    struct spk_batch *batch = &experiment->batch;
    struct spk_stretch stretch = {.limit = quarry->limit};
    double arrived = NAN;
    spk_twins_restore(twins, false);
    while (isnan(arrived) && spk_experiment_advance(experiment, &stretch, 1, NULL)) {
        for (int s = 0; isnan(arrived) && s < batch->count; s++)
            if (is_quarry(quarry, &batch->spikes[s]))
                arrived = lose_pulses_of(twins, &batch->spikes[s], uniform, quarry->all);
        spk_batch_drop(batch, batch->count);
    }
    if (!isnan(arrived))
        spk_twins_run(twins, INFINITY, spk_trajectory_round_up(&experiment->trajectory, arrived));
    return !isnan(arrived);
}

bool spk_twins_lose_pulses(struct spk_twins *twins, int trial, const struct spk_quarry *quarry)
{
    struct spk_experiment *experiment = twins->experiment;
    struct spk_trajectory *trajectory = &experiment->trajectory;
    double uniform = spk_random_uniform(experiment->setup->initial.seed + (uint64_t)trial,
                                        SPK_RANDOM_SAMPLE, 0, 0);
    if (!trajectory->engine->by_spike)
        return lose_pulses_in_flight(twins, uniform, quarry);
    if (!find_spike(twins, quarry))
        return false;
    spk_twins_keep_first(twins);
    /* The same spike again, for the phases at which its pulses arrive. */
    spk_twins_restore(twins, true);
    trajectory->phases_before = twins->difference;
    spk_trajectory_advance(trajectory, 1, INFINITY, NULL, &experiment->batch);
    trajectory->phases_before = NULL;
    size_t pulses = experiment->batch.pulses;
    for (size_t e = 0; e < pulses; e++)
        if (quarry->all || e == (size_t)(uniform * (double)pulses))
            trajectory->engine->place(trajectory, experiment->batch.targets[e], SPK_READ_PHASE,
                                      twins->difference[e]);
    spk_trajectory_refresh(trajectory);
    spk_batch_drop(&experiment->batch, experiment->batch.count);
    spk_twins_compare(twins);
    return true;
}
