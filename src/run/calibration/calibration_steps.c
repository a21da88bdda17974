/* The currents that a calibration tries: its first guess, and its corrections. */
#include "run/calibration/calibration_parts.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"

/* From this gain of the loop on, Newton's step would go too far or the wrong way. The feedback is
 * then scaled down to the second. */
static const double RISKY_GAIN = 0.9, TAME_GAIN = 0.5;
/* The pacemaker's current moves by factors down to this part of what it needs alone. */
static const double FINEST_CURRENT = 1e-9;
/* See part_within_reach. Nearer than this part of the open loop's slope, all distances are alike.
 */
static const double REACH = 0.7, NEAR_ALONE = 0.1;
/* A pacemaker that misses by more is all but silent, which says nothing about its followers. */
static const double SILENT_MISS = -2;

/* The part of the feedback that the search reckons with. */
static double trust(const struct spk_calibration *calibration)
{
    return calibration->loop.gain > RISKY_GAIN ? TAME_GAIN / calibration->loop.gain : 1;
}

void spk_calibration_pool(const struct spk_calibration *calibration, double *values)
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

void spk_calibration_guess(const struct spk_calibration *calibration, double *currents)
{
    const struct spk_network *network = network_of(calibration);
    bool common = calibration->goal.mode == SPK_CALIBRATE_COMMON;
    double given = 0, expected = 0;
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        currents[s] = !isnan(population->current) ? population->current
                      : common                    ? 1
                                                  : expected_current(calibration, s);
        int size = population->model->is_source ? 0 : population->size;
        given += size * currents[s];
        expected += size * expected_current(calibration, s);
    }
    for (int s = 0; common && s < network->count; s++)
        currents[s] *= expected / given;
    if (!common)
        spk_calibration_pool(calibration, currents);
}

/* Newton's step for rates that follow the mean input, with the open loop's slopes. */
static void find_steps(const struct spk_calibration *calibration, double *steps)
{
    const struct spk_network *network = network_of(calibration);
    const struct spk_open_loop *loop = &calibration->loop;
    for (int t = 0; t < network->count; t++)
        steps[t] = -loop->slopes[t] * fmax(-2, fmin(calibration->misses[t], 2));
    for (int s = 0; s < network->count; s++) {
        double excess = spk_wanted_rate(&network->populations[s]) *
                        (spk_exact_exp(fmin(calibration->misses[s], 1)) - 1);
        for (int t = 0; t < network->count; t++)
            steps[t] += trust(calibration) * loop->feedback[t * network->count + s] * excess;
    }
    spk_calibration_pool(calibration, steps);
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

/* Moves ln(1 + |current| / unit), with the current's sign, by a step. */
static double stretched(double current, double unit, double step)
{
    double place = copysign(spk_exact_log(1 + fabs(current) / unit), current) + step;
    return copysign(unit * (spk_exact_exp(fmin(fabs(place), 100)) - 1), place);
}

/* The open loop of a model file is rough, and its network may fall silent just below the wanted
 * currents. So a step may only about halve or double a current's distance from that of a neuron
 * alone. Returns the part of the steps that does no more. */
static double part_within_reach(const struct spk_calibration *calibration, const double *steps)
{
    const struct spk_network *network = network_of(calibration);
    const struct spk_open_loop *loop = &calibration->loop;
    double part = 1;
    for (int s = 0; s < network->count; s++) {
        if (!network->populations[s].model->description || steps[s] == 0)
            continue;
        double above = calibration->trajectory->neurons.currents[s] - loop->alone[s];
        double most =
            stretched(above, NEAR_ALONE * loop->slopes[s], copysign(REACH, steps[s])) - above;
        part = fmin(part, most / (calibration->gain * steps[s]));
    }
    return part;
}

static void take_newton_step(struct spk_calibration *calibration)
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
    for (int s = 0; alone && s < count; s++)
        steps[s] = copysign(steps[s], -calibration->misses[s]);
    double gain = calibration->gain * part_within_reach(calibration, steps);
    for (int s = 0; s < count; s++)
        currents[s] = bracket(&calibration->record, currents[s], currents[s] + gain * steps[s]);
    free(steps);
}

bool spk_calibration_is_paced(const struct spk_calibration *calibration)
{
    const struct spk_open_loop *loop = &calibration->loop;
    return calibration->round >= SPK_FIRST_ROUNDS && loop->group_count > 1 &&
           (!loop->inhibited || (loop->gain > RISKY_GAIN && loop->rivals[1] == 0));
}

static int find_pacemaker(const struct spk_calibration *calibration)
{
    const struct spk_network *network = network_of(calibration);
    int fastest = 0;
    for (int s = 1; s < network->count; s++)
        if (spk_wanted_rate(&network->populations[s]) >
            spk_wanted_rate(&network->populations[fastest]))
            fastest = s;
    return calibration->loop.groups[fastest];
}

/* Without noise, a network whose currents are all negative can fall silent for good. */
static bool is_noiseless(const struct spk_calibration *calibration)
{
    const struct spk_network *network = network_of(calibration);
    bool noiseless =
        calibration->trajectory->outside.poisson_hz == 0 && !network->stepwise && !network->noisy;
    for (int s = 0; s < network->count; s++)
        noiseless &= network->populations[s].current_sd == 0;
    return noiseless;
}

/* Populations that excite each other fire together, at one rate over a wide range of currents, and
 * the open loop's slopes do not hold. So the fastest sets the pace, and each other one seeks its
 * ratio to that, with a gain that grows until the ratio answers. */
static void take_paced_step(struct spk_calibration *calibration, const double *last_misses)
{
    const struct spk_open_loop *loop = &calibration->loop;
    const double *misses = calibration->misses;
    double *currents = calibration->trajectory->neurons.currents;
    int pacemaker = find_pacemaker(calibration);
    bool noiseless = is_noiseless(calibration);
    for (int s = 0; s < network_of(calibration)->count; s++) {
        int group = loop->groups[s];
        bool follows = group != pacemaker;
        if (follows && misses[pacemaker] < SILENT_MISS)
            continue;
        double miss = misses[s] - follows * misses[pacemaker];
        double last = last_misses[s] - follows * last_misses[pacemaker];
        double *gain = &calibration->best[s].gain;
        if (calibration->round > SPK_FIRST_ROUNDS + 1 &&
            fmin(fabs(miss), fabs(last)) > calibration->goal.tolerance / 2)
            *gain *= miss / last > 0.6 ? 1.3 : miss / last < -0.3 ? 0.5 : 1;
        *gain = fmax(follows ? 0 : 0.25, fmin(*gain, 8));
        double unit = !noiseless ? loop->slopes[group]
                      : follows  ? loop->alone[group]
                                 : FINEST_CURRENT * loop->alone[group];
        currents[s] = stretched(currents[s], unit, -*gain * fmax(-0.5, fmin(miss, 0.5)));
    }
}

static void begin_second_search(struct spk_calibration *calibration)
{
    const struct spk_open_loop *loop = &calibration->loop;
    bool paced = spk_calibration_is_paced(calibration), anew = paced && is_noiseless(calibration);
    for (int s = 0; s < network_of(calibration)->count; s++) {
        calibration->trajectory->neurons.currents[s] =
            anew ? loop->alone[loop->groups[s]] : calibration->best[s].current;
        if (paced)
            calibration->best[s].gain = 1;
    }
    calibration->gain = SPK_STEADY_GAIN;
}

void spk_calibration_correct(struct spk_calibration *calibration, const double *last_misses)
{
    if (calibration->round == SPK_FIRST_ROUNDS)
        begin_second_search(calibration);
    else if (spk_calibration_is_paced(calibration))
        take_paced_step(calibration, last_misses);
    else
        take_newton_step(calibration);
}
