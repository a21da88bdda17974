#include "run/calibration/calibration_parts.h"

#include <stdlib.h>
#include <string.h>

#include "base/exact.h"
#include "base/memory.h"

static const double FIRST_EFFORT = 1.0 / 16, FIRST_GAIN = 0.7;
/* Among the many rounds of a second search, rates that wander meet the wanted ones by luck. So they
 * must hold for this many further counts, each twice as long as the last. */
static const int LATE_CONFIRMATIONS = 3;
/* A round stops waiting for its spikes, or for its time, when the rate is off by this factor. */
static const double PATIENCE = 3;

/* Of the whole network, per second. */
static double wanted_spikes(const struct spk_network *network)
{
    double total = 0;
    for (int s = 0; s < network->count; s++)
        total += spk_wanted_spikes(&network->populations[s]);
    return total;
}

/* The model time that a full round counts for: until Poisson noise in the rarest count is a
 * third of the tolerance, within limits. */
static double full_duration(const struct spk_network *network, enum spk_calibrate mode,
                            double tolerance)
{
    double all = wanted_spikes(network), rarest = all;
    for (int s = 0; mode == SPK_CALIBRATE_EACH && s < network->count; s++)
        if (!network->populations[s].model->is_source)
            rarest = fmin(rarest, spk_wanted_spikes(&network->populations[s]));
    double needed = 9 / (tolerance * tolerance);
    return fmax(fmin(needed / rarest, 100 * needed / all), 2.0 * network->neurons / all);
}

/* Small networks can afford to settle for longer. */
static double settling_spikes(const struct spk_network *network)
{
    return fmax(2.0 * network->neurons, fmin(20.0 * network->neurons, 2e4));
}

static double warmup_spikes(const struct spk_network *network,
                            const struct spk_calibration_goal *goal)
{
    return fmin(goal->warmup.spikes, goal->warmup.time * wanted_spikes(network));
}

/* Since the round's start. */
static double spikes_to_settle(const struct spk_calibration *calibration)
{
    const struct spk_network *network = network_of(calibration);
    bool fully = calibration->phase & (SPK_CONFIRMING | SPK_WARY);
    return fmax(settling_spikes(network),
                fully ? ceil(warmup_spikes(network, &calibration->goal)) : 0);
}

static double time_to_settle(const struct spk_calibration *calibration)
{
    return PATIENCE * spikes_to_settle(calibration) / wanted_spikes(network_of(calibration));
}

double spk_calibration_spikes(const struct spk_network *network,
                              const struct spk_calibration_goal *goal)
{
    if (goal->mode == SPK_CALIBRATE_NONE)
        return 0;
    double full = full_duration(network, goal->mode, goal->tolerance) * wanted_spikes(network);
    double waiting = warmup_spikes(network, goal) - settling_spikes(network);
    return 7 * settling_spikes(network) + 2.5 * full + (waiting > 0 ? fmax(waiting, full) : 0);
}

static void clear_counts(struct spk_calibration *calibration)
{
    calibration->bins = (struct spk_bin_counts){0};
    for (int s = 0; s < network_of(calibration)->count; s++)
        calibration->counts[s] = 0;
}

static void restart(struct spk_calibration *calibration)
{
    spk_trajectory_start(calibration->trajectory, calibration->trajectory->neurons.currents,
                         &calibration->initial);
    calibration->phase &= SPK_WARY;
    clear_counts(calibration);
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
        .best = spk_alloc(count, sizeof(struct spk_search_entry)),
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
    spk_calibration_guess(calibration, trajectory->neurons.currents);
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
 * many groups, one always misses by several times its noise. Further counts only have to show
 * that the first did not mislead. */
static double allowed_miss(const struct spk_calibration *calibration, double expected)
{
    double tolerance = calibration->goal.tolerance;
    double noise = sqrt(2 * spk_exact_log(calibration->loop.group_count) / expected);
    if (calibration->phase & SPK_CONFIRMING)
        return fmax(tolerance, fmin(noise, 2 * tolerance)) + 2 / sqrt(expected);
    return fmax(tolerance * (calibration->round < SPK_FIRST_ROUNDS / 4 ? 0.5 : 0.9),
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
        if (!network->populations[s].model->is_source)
            ratios[s] =
                calibration->counts[s] / (spk_wanted_spikes(&network->populations[s]) * duration);
    spk_calibration_pool(calibration, ratios);
    for (int s = 0; s < network->count; s++) {
        double part = calibration->loop.parts[s], last = calibration->misses[s];
        double expected = calibration->loop.spikes[s] * duration;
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
         * gain. So at first it stays where most circuits settle, if a theory gave the slopes. */
        bool several = calibration->loop.group_count > 1,
             early = several && !network->stepwise && calibration->round <= SPK_FIRST_ROUNDS / 4;
        calibration->gain =
            fmax(early ? SPK_STEADY_GAIN : 0.02, fmin(calibration->gain * change, early ? FIRST_GAIN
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
    bool is_best = worst < record->best_miss && !(spk_calibration_is_paced(calibration) &&
                                                  calibration->round > SPK_FIRST_ROUNDS);
    for (int s = 0; is_best && s < network->count; s++) {
        calibration->best[s].current = currents[s];
        calibration->best[s].rate =
            calibration->counts[s] / network->populations[s].size / duration;
        record->best_round = (double)calibration->round;
    }
    record->best_miss = fmin(record->best_miss, worst);
    record->silences += spikes == 0;
    if (calibration->loop.group_count == 1 && fabs(miss) > SPK_SURE_MISS) {
        *(miss < 0 ? &record->low : &record->high) = currents[0];
        *(miss < 0 ? &record->low_ratio : &record->high_ratio) =
            spikes / wanted_spikes(network) / duration;
    }
    int64_t late = calibration->round - (SPK_MOST_ROUNDS - SPK_LAST_ROUNDS);
    for (int s = 0; calibration->loop.group_count > 1 && late > 0 && s < network->count; s++) {
        double ratio = spk_exact_exp(calibration->misses[s]);
        record->low_ratio = late == 1 && s == 0 ? ratio : fmin(record->low_ratio, ratio);
        record->high_ratio = late == 1 && s == 0 ? ratio : fmax(record->high_ratio, ratio);
    }
    return worst;
}

/* A network that fires in bursts is counted for so many that one more or less hardly matters. */
static double effort_for_bursts(const struct spk_calibration *calibration)
{
    const struct spk_network *network = network_of(calibration);
    const struct spk_calibration_goal *goal = &calibration->goal;
    return 2 / goal->tolerance * network->neurons / wanted_spikes(network) /
           full_duration(network, goal->mode, goal->tolerance);
}

/* Of the round after one with this largest miss. A large miss shows in a short round. */
static double next_effort(const struct spk_calibration *calibration, double miss)
{
    double tolerance = calibration->goal.tolerance;
    double resolved =
        (3 + spk_exact_log(calibration->loop.group_count) / 2) * tolerance / fmax(miss, tolerance);
    double part = calibration->round >= SPK_MOST_ROUNDS - SPK_LAST_ROUNDS
                      ? 1
                      : fmax(FIRST_EFFORT, fmin(resolved * resolved, 1));
    bool wary = calibration->phase & SPK_WARY;
    if (calibration->record.bursts > 0 && (wary || calibration->round >= SPK_FIRST_ROUNDS))
        part *= fmax(1, effort_for_bursts(calibration));
    return fmax(part, wary);
}

/* Rates can drift after a short settling, and a count of a few bursts is coarse. */
static bool needs_confirming(const struct spk_calibration *calibration, bool bursts)
{
    if (calibration->round > SPK_FIRST_ROUNDS)
        return calibration->phase / SPK_CONFIRMED < LATE_CONFIRMATIONS;
    return !(calibration->phase & SPK_CONFIRMING) &&
           (warmup_spikes(network_of(calibration), &calibration->goal) >
                spikes_to_settle(calibration) ||
            (bursts && effort_for_bursts(calibration) > calibration->effort));
}

/* The round goes on, and keeps its number. */
static void begin_confirming(struct spk_calibration *calibration, double duration, bool bursts)
{
    if (calibration->phase & SPK_CONFIRMING)
        calibration->effort *= 2;
    calibration->phase |= SPK_CONFIRMING;
    if (bursts)
        calibration->effort = fmax(calibration->effort, effort_for_bursts(calibration));
    calibration->round--;
    calibration->counted_at += duration;
    clear_counts(calibration);
    if ((double)calibration->trajectory->spikes < spikes_to_settle(calibration) &&
        calibration->counted_at < time_to_settle(calibration))
        calibration->phase &= ~SPK_COUNTING;
}

/* What the rounds so far have found may hold only for rounds as short as they were. */
static void grow_wary(struct spk_calibration *calibration)
{
    if (calibration->phase & SPK_WARY)
        return;
    calibration->phase |= SPK_WARY;
    calibration->gain = FIRST_GAIN;
    calibration->record.high = INFINITY;
    calibration->record.low = -INFINITY;
}

/* The second search is for networks that came close, and for excitatory ones. */
static bool gives_up(const struct spk_calibration *calibration)
{
    if (calibration->round == SPK_FIRST_ROUNDS && !(calibration->phase & SPK_WARY) &&
        !spk_calibration_is_paced(calibration) && calibration->record.best_miss > SPK_SURE_MISS)
        return true;
    return calibration->round >= SPK_MOST_ROUNDS || spk_calibration_is_stuck(calibration);
}

static enum spk_status judge_round(struct spk_calibration *calibration, double duration,
                                   const double *last_misses)
{
    bool bursts = spk_bursts_find(&calibration->bins, network_of(calibration),
                                  counted_spikes(calibration), duration)
                      .found;
    calibration->round++;
    if (record_misses(calibration, duration) && calibration->effort >= 1) {
        calibration->phase += calibration->phase & SPK_CONFIRMING ? SPK_CONFIRMED : 0;
        calibration->done = !needs_confirming(calibration, bursts);
        if (!calibration->done)
            begin_confirming(calibration, duration, bursts);
        return SPK_OK;
    }
    if ((calibration->phase & (SPK_CONFIRMING | SPK_WARY)) == SPK_CONFIRMING) {
        grow_wary(calibration);
        calibration->record.best_miss = INFINITY;
    }
    calibration->record.bursts += bursts;
    double miss = record_round(calibration, duration);
    /* One burst more or less in a short round looks like a jump of the rate. */
    if (calibration->loop.group_count == 1 && calibration->record.bursts > 0 &&
        (calibration->round == SPK_FIRST_ROUNDS || spk_calibration_is_stuck(calibration)))
        grow_wary(calibration);
    if (gives_up(calibration))
        return spk_calibration_explain(calibration, duration);
    spk_calibration_correct(calibration, last_misses);
    restart(calibration);
    calibration->effort = next_effort(calibration, miss);
    return SPK_OK;
}

static enum spk_status end_round(struct spk_calibration *calibration, double duration)
{
    size_t count = (size_t)network_of(calibration)->count;
    double *last_misses = spk_alloc(count, sizeof *last_misses);
    memcpy(last_misses, calibration->misses, count * sizeof *last_misses);
    enum spk_status status = judge_round(calibration, duration, last_misses);
    free(last_misses);
    return status;
}

static void count_spikes(struct spk_calibration *calibration, const struct spk_batch *batch)
{
    const struct spk_network *network = network_of(calibration);
    double width = spk_bin_width(network);
    for (const struct spk_spike *spike = batch->spikes; spike < batch->spikes + batch->count;
         spike++) {
        if (spike->is_flow || spike->is_given)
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
    bool counting = calibration->phase & SPK_COUNTING;
    double left =
        counting ? ceil(PATIENCE * duration * wanted_spikes(network)) - counted_spikes(calibration)
                 : spikes_to_settle(calibration) - (double)trajectory->spikes;
    double until = counting ? calibration->counted_at + duration : time_to_settle(calibration);
    enum spk_halt halt =
        spk_trajectory_advance(trajectory, (int)fmin(spikes, left), until, NULL, batch);
    /* A rate that has run away is too high, whatever the count. */
    bool ran_away = spk_trajectory_check(trajectory) != SPK_OK;
    bool filled = spk_batch_tally(batch, 0, batch->count).spikes >= left || ran_away;
    if (counting)
        count_spikes(calibration, batch);
    spk_batch_drop(batch, batch->count);
    if (halt != SPK_HALT_TIME && !filled && !isfinite(trajectory->silent_at))
        return SPK_OK;
    if (!counting) {
        calibration->phase |= SPK_COUNTING;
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
        {SPK_VALUE("counting", &calibration->phase)},
        {SPK_VALUE("effort", &calibration->effort)},
        {SPK_VALUE("gain", &calibration->gain)},
        {SPK_VALUE("counted_at", &calibration->counted_at)},
        {SPK_ARRAY("counts", calibration->counts, populations)},
        {SPK_ARRAY("misses", calibration->misses, populations)},
        {SPK_ARRAY("best", (double *)calibration->best, 2 * populations)},
        {SPK_ARRAY("record", (double *)&calibration->record,
                   sizeof calibration->record / sizeof(double))},
        {SPK_ARRAY("bins", (uint64_t *)&calibration->bins,
                   sizeof calibration->bins / sizeof(uint64_t))},
    }};
}
