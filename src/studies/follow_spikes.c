/* Follows a vector spike by spike, and accounts for each pulse by its target's phase before it. */
#include "studies/follower.h"

#include "base/memory.h"
#include "tangent/tangent.h"

enum {
    MOST_SPIKES = 1024 /* between two normalisations */
};

struct spk_gain {
    double gain; /* in the vector's squared length */
    int cell;    /* of the account */
};

static struct spk_payload offer(void *self, int row)
{
    return (struct spk_payload){
        .source = {row < 0 ? 0 : ((struct spk_follower *)self)->entries[row]}};
}

static bool proceed(void *self, const struct spk_payload *payload)
{
    (void)self;
    (void)payload;
    return true;
}

static void observe(void *self, const struct spk_batch *batch, const struct spk_payload *payload)
{
    struct spk_follower *follower = self;
    const struct spk_spike *spike = &batch->spikes[batch->count - 1];
    follower->pulses = spk_reserve(follower->pulses, &follower->capacity, batch->pulses + 1,
                                   sizeof *follower->pulses);
    struct spk_events events = spk_batch_events(batch, batch->count - 1);
    for (int e = 0; e < events.count; e++) {
        int row = events.targets[e];
        double speed = follower->experiment->speeds[row], before = follower->entries[row];
        double after =
            events.slopes[e] * before + spk_events_coupling(&events, e) * payload->source[0];
        double phase = follower->experiment->trajectory.phases_before[e];
        follower->pulses[spike->first + (size_t)e] =
            (struct spk_gain){speed * speed * (after - before) * (after + before),
                              spk_follower_cell(follower, row, phase)};
        follower->entries[row] = after;
    }
}

/* A spike's growth, ln(length after / length before), is shared out in proportion to the gains. */
static void account_for(struct spk_follower *follower, const struct spk_batch *batch)
{
    double gains[MOST_SPIKES] = {0}, square = 1;
    for (int s = 0; s < batch->count; s++)
        for (int e = 0; e < batch->spikes[s].pulses; e++)
            gains[s] += follower->pulses[batch->spikes[s].first + (size_t)e].gain;
    spk_sum(follower->experiment->comm, gains, batch->count);
    for (int s = 0; s < batch->count; s++) {
        double part = fmax(gains[s] / square, 1e-15 - 1);
        double per_gain = (part == 0 ? 1 : log1p(part) / part) / (2 * square);
        for (int e = 0; e < batch->spikes[s].pulses; e++) {
            const struct spk_gain *pulse = &follower->pulses[batch->spikes[s].first + (size_t)e];
            double growth = per_gain * pulse->gain;
            follower->growths[pulse->cell] += growth;
            if (batch->spikes[s].is_flow)
                continue;
            follower->counts[pulse->cell]++;
            follower->peaks[pulse->cell] = fmax(follower->peaks[pulse->cell], growth);
        }
        square *= 1 + part;
    }
}

/* Returns ln of the length that it had. */
static double normalise(struct spk_follower *follower)
{
    const struct spk_experiment *experiment = follower->experiment;
    double sums[2] = {0, 0};
    for (int row = 0; row < experiment->share.rows; row++) {
        double entry = experiment->speeds[row] * follower->entries[row], square = entry * entry;
        sums[0] += square;
        sums[1] += square * square;
    }
    spk_sum(experiment->comm, sums, 2);
    double factor = 1 / sqrt(sums[0]);
    for (int row = 0; row < experiment->share.rows; row++)
        follower->entries[row] *= factor;
    follower->participation = sums[0] / sums[1] * sums[0];
    return -log(factor);
}

double spk_follow_spikes(struct spk_follower *follower, struct spk_stretch stretch, bool accounted)
{
    struct spk_experiment *experiment = follower->experiment;
    const struct spk_watcher watcher = {follower, offer, proceed, observe};
    double growth = 0;
    if (!accounted)
        normalise(follower);
    while (spk_experiment_advance(experiment, &stretch, (int)fmin(experiment->turn, MOST_SPIKES),
                                  &watcher)) {
        unsigned state = spk_subnormals_off();
        if (accounted)
            account_for(follower, &experiment->batch);
        growth += normalise(follower);
        spk_subnormals_restore(state);
        spk_batch_drop(&experiment->batch, experiment->batch.count);
    }
    return growth;
}
