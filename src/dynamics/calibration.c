#include "dynamics/calibration.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"

enum {
    MOST_ROUNDS = 60
};

static const double FIRST_EFFORT = 1.0 / 16, FIRST_GAIN = 0.7, STEADY_GAIN = 0.4;
/* From this gain of the loop on, Newton's step would go too far or the wrong way. The feedback is
 * then scaled down to the second. */
static const double RISKY_GAIN = 0.9, TAME_GAIN = 0.5;
/* A larger miss is no noise, even in a short round. */
static const double SURE_MISS = 0.3;
/* A round stops waiting for its spikes, or for its time, when the rate is off by this factor. */
static const double PATIENCE = 3;

static const struct spk_network *network_of(const struct spk_calibration *calibration)
{
    return calibration->trajectory->share->network;
}

/* Of the whole network, per second. */
static double wanted_spikes(const struct spk_network *network)
{
    double total = 0;
    for (int s = 0; s < network->count; s++)
        total += network->populations[s].size * network->populations[s].rate_hz;
    return total;
}

/* The model time that a full round counts for: until Poisson noise in the rarest count is a
 * third of the tolerance, within limits. */
static double full_duration(const struct spk_network *network, enum spk_calibrate mode,
                            double tolerance)
{
    double all = wanted_spikes(network), rarest = all;
    for (int s = 0; mode == SPK_CALIBRATE_EACH && s < network->count; s++)
        rarest = fmin(rarest, network->populations[s].size * network->populations[s].rate_hz);
    double needed = 9 / (tolerance * tolerance);
    return fmax(fmin(needed / rarest, 100 * needed / all), 2.0 * network->neurons / all);
}

/* Small networks can afford to settle for longer. */
static double settling_spikes(const struct spk_network *network)
{
    return fmax(2.0 * network->neurons, fmin(20.0 * network->neurons, 2e4));
}

double spk_calibration_spikes(const struct spk_network *network, enum spk_calibrate mode,
                              double tolerance)
{
    if (mode == SPK_CALIBRATE_NONE)
        return 0;
    double full = full_duration(network, mode, tolerance) * wanted_spikes(network);
    return 7 * settling_spikes(network) + 2.5 * full;
}

/* The part of the feedback that the search reckons with. */
static double trust(const struct spk_calibration *calibration)
{
    return calibration->loop.gain > RISKY_GAIN ? TAME_GAIN / calibration->loop.gain : 1;
}

/* Gives every population its group's mean of the values. */
static void pool(const struct spk_calibration *calibration, double *values)
{
    const struct spk_open_loop *loop = &calibration->loop;
    int count = network_of(calibration)->count;
    for (int s = 0; s < count; s++)
        values[loop->groups[s]] =
            (loop->groups[s] == s ? 0 : values[loop->groups[s]]) + loop->parts[s] * values[s];
    for (int s = 0; s < count; s++)
        values[s] = values[loop->groups[s]];
}

/* Where the open loop's state is unstable, a network fires in bursts or not at all. Such a network
 * needs about the current of a neuron alone. */
static double expected_current(const struct spk_calibration *calibration, int s)
{
    const struct spk_open_loop *loop = &calibration->loop;
    bool positive = loop->gain > 1 || calibration->goal.mode == SPK_CALIBRATE_COMMON;
    return positive && loop->currents[s] <= 0 ? loop->alone[s] : loop->currents[s];
}

static void first_guess(const struct spk_calibration *calibration, double *currents)
{
    const struct spk_network *network = network_of(calibration);
    bool common = calibration->goal.mode == SPK_CALIBRATE_COMMON;
    double given = 0, expected = 0;
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        currents[s] = !isnan(population->current) ? population->current
                      : common                    ? 1
                                                  : expected_current(calibration, s);
        given += population->size * currents[s];
        expected += population->size * expected_current(calibration, s);
    }
    for (int s = 0; common && s < network->count; s++)
        currents[s] *= expected / given;
    if (!common)
        pool(calibration, currents);
}

static void restart(struct spk_calibration *calibration)
{
    spk_trajectory_start(calibration->trajectory, calibration->trajectory->neurons.currents,
                         &calibration->initial);
    calibration->counting = 0;
    calibration->bins = (struct spk_bin_counts){0};
    for (int s = 0; s < network_of(calibration)->count; s++)
        calibration->counts[s] = 0;
}

void spk_calibration_create(struct spk_calibration *calibration, struct spk_trajectory *trajectory,
                            struct spk_calibration_goal goal, struct spk_initial_state initial)
{
    const struct spk_network *network = spk_network_intact(trajectory->share->network);
    size_t count = (size_t)network->count;
    initial.seed = goal.seed;
    *calibration = (struct spk_calibration){
        .done = goal.mode == SPK_CALIBRATE_NONE,
        .effort = FIRST_EFFORT,
        .gain = FIRST_GAIN,
        .counts = spk_alloc(count, sizeof(double)),
        .misses = spk_alloc(count, sizeof(double)),
        .best = spk_alloc(2 * count, sizeof(double)),
        .record = {.best_miss = INFINITY, .low = -INFINITY, .high = INFINITY},
        .goal = goal,
        .initial = initial,
        .trajectory = trajectory,
    };
    for (size_t s = 0; s < count; s++)
        trajectory->neurons.currents[s] =
            isnan(network->populations[s].current) ? 1 : network->populations[s].current;
    if (calibration->done)
        return;
    calibration->loop = spk_open_loop_find(trajectory, goal.mode == SPK_CALIBRATE_COMMON);
    first_guess(calibration, trajectory->neurons.currents);
    restart(calibration);
}

void spk_calibration_free(struct spk_calibration *calibration)
{
    free(calibration->counts);
    free(calibration->misses);
    free(calibration->best);
    spk_open_loop_free(&calibration->loop);
}

static double counted_spikes(const struct spk_calibration *calibration)
{
    double total = 0;
    for (int s = 0; s < network_of(calibration)->count; s++)
        total += calibration->counts[s];
    return total;
}

/* Half of the tolerance is left for the noise of the run itself, while that is attainable. Among
 * many groups, one always misses by several times its noise. */
static double allowed_miss(const struct spk_calibration *calibration, double expected)
{
    double tolerance = calibration->goal.tolerance;
    double noise = sqrt(2 * spk_exact_log(calibration->loop.group_count) / expected);
    return fmax(tolerance * (calibration->round < MOST_ROUNDS / 4 ? 0.5 : 0.9),
                fmin(noise, 2 * tolerance));
}

/* Replaces the misses by this round's, and adapts the gain: the part of the last misses that is
 * still there shows how far short the last correction fell. Returns whether all are small enough.
 */
static bool record_misses(struct spk_calibration *calibration, double duration)
{
    const struct spk_network *network = network_of(calibration);
    double *ratios = spk_alloc((size_t)network->count, sizeof *ratios), overlap = 0, before = 0;
    bool close = true;
    for (int s = 0; s < network->count; s++)
        ratios[s] = calibration->counts[s] /
                    (network->populations[s].size * network->populations[s].rate_hz * duration);
    pool(calibration, ratios);
    for (int s = 0; s < network->count; s++) {
        double part = calibration->loop.parts[s], last = calibration->misses[s];
        double expected =
            network->populations[s].size * network->populations[s].rate_hz * duration / part;
        double miss = calibration->misses[s] =
            spk_exact_log(fmax(ratios[s], fmin(0.1, 0.5 / expected)));
        overlap += part * miss * last;
        before += part * last * last;
        close &= fabs(miss) <= allowed_miss(calibration, expected);
    }
    free(ratios);
    /* Misses near the tolerance are mostly noise, and say nothing about the gain. */
    double noise = calibration->goal.tolerance * (calibration->loop.group_count > 1 ? 2 : 1);
    if (before > calibration->loop.group_count * noise * noise) {
        double change = 1 / fmax(0.6, fmin((1 - overlap / before) / FIRST_GAIN, 3));
        /* Several groups may have several states, and a jump between those says nothing about the
         * gain. So at first it stays where most circuits settle. */
        bool several = calibration->loop.group_count > 1,
             early = several && calibration->round <= MOST_ROUNDS / 4;
        calibration->gain =
            fmax(early ? STEADY_GAIN : 0.02, fmin(calibration->gain * change, early     ? FIRST_GAIN
                                                                              : several ? 2
                                                                                        : 16));
    }
    return close;
}

/* Returns the largest miss. */
static double record_round(struct spk_calibration *calibration, double duration)
{
    const struct spk_network *network = network_of(calibration);
    const double *currents = calibration->trajectory->neurons.currents;
    struct spk_search_record *record = &calibration->record;
    double worst = 0, spikes = counted_spikes(calibration), miss = calibration->misses[0];
    for (int s = 0; s < network->count; s++)
        worst = fmax(worst, fabs(calibration->misses[s]));
    for (int s = 0; worst < record->best_miss && s < network->count; s++) {
        calibration->best[2 * s] = currents[s];
        calibration->best[2 * s + 1] =
            calibration->counts[s] / network->populations[s].size / duration;
        record->best_round = (double)calibration->round;
    }
    record->best_miss = fmin(record->best_miss, worst);
    record->silences += spikes == 0;
    record->bursts += spk_bursts_find(&calibration->bins, network, spikes, duration).found;
    if (calibration->loop.group_count == 1 && fabs(miss) > SURE_MISS) {
        *(miss < 0 ? &record->low : &record->high) = currents[0];
        *(miss < 0 ? &record->low_ratio : &record->high_ratio) =
            spikes / wanted_spikes(network) / duration;
    }
    return worst;
}

/* Newton's step for rates that follow the mean input, with the open loop's slopes. */
static void find_steps(const struct spk_calibration *calibration, double *steps)
{
    const struct spk_network *network = network_of(calibration);
    const struct spk_open_loop *loop = &calibration->loop;
    for (int t = 0; t < network->count; t++)
        steps[t] = -loop->slopes[t] * fmax(-2, fmin(calibration->misses[t], 2));
    for (int s = 0; s < network->count; s++) {
        double excess =
            network->populations[s].rate_hz * (spk_exact_exp(fmin(calibration->misses[s], 1)) - 1);
        for (int t = 0; t < network->count; t++)
            steps[t] += trust(calibration) * loop->feedback[t * network->count + s] * excess;
    }
    pool(calibration, steps);
}

/* A single group's current stays between those that were far off. */
static double bracket(const struct spk_search_record *record, double current, double next)
{
    if (next <= record->low)
        return (record->low + fmin(current > record->low ? current : INFINITY, record->high)) / 2;
    if (next >= record->high)
        return (record->high + fmax(current < record->high ? current : -INFINITY, record->low)) / 2;
    return next;
}

static void correct(struct spk_calibration *calibration)
{
    int count = network_of(calibration)->count;
    double *currents = calibration->trajectory->neurons.currents, first = currents[0];
    if (calibration->goal.mode == SPK_CALIBRATE_COMMON) {
        double step = fmax(-2, fmin(-calibration->gain * calibration->misses[0], 2));
        double factor = bracket(&calibration->record, first, first * spk_exact_exp(step)) / first;
        for (int s = 0; s < count; s++)
            currents[s] *= factor;
        return;
    }
    double *steps = spk_alloc((size_t)count, sizeof *steps);
    find_steps(calibration, steps);
    /* One group's rate rises with its current, whatever the feedback suggests. */
    bool alone = calibration->loop.group_count == 1;
    for (int s = 0; s < count; s++)
        currents[s] = bracket(
            &calibration->record, currents[s],
            currents[s] + calibration->gain *
                              (alone ? copysign(steps[s], -calibration->misses[s]) : steps[s]));
    free(steps);
}

static enum spk_status end_round(struct spk_calibration *calibration, double duration)
{
    calibration->round++;
    calibration->done = record_misses(calibration, duration) && calibration->effort == 1;
    if (calibration->done)
        return SPK_OK;
    double miss = record_round(calibration, duration);
    if (calibration->round >= MOST_ROUNDS || spk_calibration_is_stuck(calibration))
        return spk_calibration_explain(calibration);
    correct(calibration);
    /* A large miss shows in a short round. */
    double resolved = (3 + spk_exact_log(calibration->loop.group_count) / 2) *
                      calibration->goal.tolerance / fmax(miss, calibration->goal.tolerance);
    calibration->effort = fmax(FIRST_EFFORT, fmin(resolved * resolved, 1));
    restart(calibration);
    return SPK_OK;
}

static void count_spikes(struct spk_calibration *calibration, const struct spk_batch *batch)
{
    const struct spk_network *network = network_of(calibration);
    double width = spk_bin_width(network);
    for (const struct spk_spike *spike = batch->spikes; spike < batch->spikes + batch->count;
         spike++) {
        if (spike->is_flow)
            continue;
        calibration->counts[spk_network_population_of(network, spike->neuron)]++;
        spk_bin_counts_add(&calibration->bins, (int64_t)(spike->time / width));
    }
}

enum spk_status spk_calibration_step(struct spk_calibration *calibration, int spikes,
                                     struct spk_batch *batch)
{
    struct spk_trajectory *trajectory = calibration->trajectory;
    const struct spk_network *network = network_of(calibration);
    double duration = calibration->effort *
                      full_duration(network, calibration->goal.mode, calibration->goal.tolerance);
    double left = calibration->counting ? ceil(PATIENCE * duration * wanted_spikes(network)) -
                                              counted_spikes(calibration)
                                        : settling_spikes(network) - (double)trajectory->spikes;
    double until = calibration->counting
                       ? calibration->counted_at + duration
                       : PATIENCE * settling_spikes(network) / wanted_spikes(network);
    enum spk_halt halt =
        spk_trajectory_advance(trajectory, (int)fmin(spikes, left), until, NULL, batch);
    /* A rate that has run away is too high, whatever the count. */
    bool ran_away = spk_trajectory_check(trajectory) != SPK_OK;
    bool filled = spk_batch_tally(batch, 0, batch->count).spikes >= left || ran_away;
    if (calibration->counting)
        count_spikes(calibration, batch);
    spk_batch_drop(batch, batch->count);
    if (halt != SPK_HALT_TIME && !filled && !isfinite(trajectory->silent_at))
        return SPK_OK;
    if (!calibration->counting) {
        calibration->counting = 1;
        calibration->counted_at = filled ? spk_trajectory_clock(trajectory) : until;
        return SPK_OK;
    }
    for (int s = 0; ran_away && s < network->count; s++)
        calibration->counts[s] += network->populations[s].size;
    if (filled)
        duration = fmax(spk_trajectory_clock(trajectory) - calibration->counted_at, duration / 1e6);
    return end_round(calibration, duration);
}

struct spk_fields spk_calibration_state(struct spk_calibration *calibration)
{
    int populations = network_of(calibration)->count;
    return (struct spk_fields){{
        {SPK_VALUE("round", &calibration->round)},
        {SPK_VALUE("counting", &calibration->counting)},
        {SPK_VALUE("effort", &calibration->effort)},
        {SPK_VALUE("gain", &calibration->gain)},
        {SPK_VALUE("counted_at", &calibration->counted_at)},
        {SPK_ARRAY("counts", calibration->counts, populations)},
        {SPK_ARRAY("misses", calibration->misses, populations)},
        {SPK_ARRAY("best", calibration->best, 2 * populations)},
        {SPK_ARRAY("record", (double *)&calibration->record,
                   sizeof calibration->record / sizeof(double))},
        {SPK_ARRAY("bins", (uint64_t *)&calibration->bins,
                   sizeof calibration->bins / sizeof(uint64_t))},
    }};
}
