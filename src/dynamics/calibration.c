#include "dynamics/calibration.h"

#include <math.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "theory/state.h"

enum {
    MOST_ROUNDS = 60
};

static const double FIRST_EFFORT = 1.0 / 16;
/* Below this part of the current that an isolated neuron needs, a current counts as zero. */
static const double VANISHING = 1e-5;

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

/* Sums over a projection's edges. They are in fixed point, so they depend neither on the grid nor
 * on how the graph is held. */
enum {
    WEIGHTS,
    SQUARES,
    EXCITATORY,
    SUMS
};

static const double FIXED_POINT = 0x1p24;

static void sum_weights(struct spk_trajectory *trajectory, uint64_t *sums)
{
    const struct spk_network *network = trajectory->share->network;
    for (int source = 0; source < network->neurons; source++) {
        int from = spk_network_population_of(network, source);
        struct spk_targets targets = spk_graph_targets(trajectory->graph, source);
        for (const struct spk_fan *fan = targets.fans; fan < targets.fans + targets.fan_count;
             fan++) {
            uint64_t *sum = sums + SUMS * (size_t)(fan->population * network->count + from);
            int alike = fan->weights ? 1 : fan->count;
            for (int e = 0; e < fan->count; e += alike) {
                double weight = fmax(-100, fmin(spk_fan_weight(fan, e), 100));
                sum[EXCITATORY] += weight > 0;
                sum[WEIGHTS] += (uint64_t)alike * (uint64_t)llrint(weight * FIXED_POINT);
                sum[SQUARES] += (uint64_t)alike * (uint64_t)llrint(weight * weight * FIXED_POINT);
            }
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, SUMS * network->count * network->count, MPI_UINT64_T, MPI_SUM,
                  trajectory->comm);
}

/* The current of the shot-noise theory, for one inhibitory population; else 0. The theory uses
 * libm, so it is rounded to where machines agree but for odds of about 1e-9. */
static double theory_current(const struct spk_network *network, const uint64_t *sum)
{
    const struct spk_population *population = network->populations;
    if (network->model != &spk_theta_model || network->count != 1 || sum[EXCITATORY] > 0 ||
        sum[SQUARES] == 0)
        return 0;
    double total = -(double)(int64_t)sum[WEIGHTS], jump = (double)sum[SQUARES] / total;
    struct spk_state state;
    bool found = spk_state_for_inhibition(&state, population->rapidness,
                                          total / FIXED_POINT / jump / population->size, jump,
                                          population->rate_hz * population->tau_ms / 1000);
    int exponent;
    double mantissa = frexp(found ? state.cell.current : 0, &exponent);
    spk_state_free(&state);
    return ldexp(rint(1024 * mantissa) / 1024, exponent);
}

static void measure_coupling(struct spk_calibration *calibration)
{
    const struct spk_network *network = network_of(calibration);
    int count = network->count;
    uint64_t *sums = spk_alloc(SUMS * (size_t)count * (size_t)count, sizeof *sums);
    sum_weights(calibration->trajectory, sums);
    for (int t = 0; t < count; t++) {
        const struct spk_population *target = &network->populations[t];
        double unit = target->tau_ms / 1000 / target->size / FIXED_POINT, variance = 0;
        for (int s = 0; s < count; s++) {
            const uint64_t *sum = sums + SUMS * (size_t)(t * count + s);
            calibration->feedback[t * count + s] = unit * (double)(int64_t)sum[WEIGHTS];
            variance += unit * (double)sum[SQUARES] * network->populations[s].rate_hz / 2;
        }
        calibration->slopes[t] = 2 * network->model->current_for(target) + 0.2 * sqrt(variance);
    }
    calibration->theory = theory_current(network, sums);
    free(sums);
}

/* Without a theory: the current that cancels the mean input, plus an isolated neuron's. */
static double balanced_current(const struct spk_calibration *calibration, int t)
{
    const struct spk_network *network = network_of(calibration);
    if (calibration->theory > 0)
        return calibration->theory;
    double input = 0;
    for (int s = 0; s < network->count; s++)
        input += calibration->feedback[t * network->count + s] * network->populations[s].rate_hz;
    return network->model->current_for(&network->populations[t]) + fmax(0, -input);
}

static void first_guess(const struct spk_calibration *calibration, double *currents)
{
    const struct spk_network *network = network_of(calibration);
    double given = 0, balanced = 0;
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        double guess =
            calibration->goal.mode == SPK_CALIBRATE_EACH ? balanced_current(calibration, s) : 1;
        currents[s] = isnan(population->current) ? guess : population->current;
        if (calibration->goal.mode == SPK_CALIBRATE_COMMON) {
            given += population->size * currents[s];
            balanced += population->size * balanced_current(calibration, s);
        }
    }
    for (int s = 0; calibration->goal.mode == SPK_CALIBRATE_COMMON && s < network->count; s++)
        currents[s] *= balanced / given;
}

static void restart(struct spk_calibration *calibration)
{
    struct spk_trajectory *trajectory = calibration->trajectory;
    spk_trajectory_start(trajectory, trajectory->currents, calibration->goal.seed,
                         calibration->phases);
    calibration->counting = 0;
    for (int s = 0; s < network_of(calibration)->count; s++)
        calibration->counts[s] = 0;
}

void spk_calibration_create(struct spk_calibration *calibration, struct spk_trajectory *trajectory,
                            struct spk_calibration_goal goal, const double *phases)
{
    size_t count = (size_t)trajectory->share->network->count;
    *calibration = (struct spk_calibration){
        .done = goal.mode == SPK_CALIBRATE_NONE,
        .effort = FIRST_EFFORT,
        .gain = 1,
        .counts = spk_alloc(count, sizeof(double)),
        .misses = spk_alloc(count, sizeof(double)),
        .goal = goal,
        .phases = phases,
        .trajectory = trajectory,
        .feedback = spk_alloc(count * count, sizeof(double)),
        .slopes = spk_alloc(count, sizeof(double)),
    };
    if (!calibration->done)
        measure_coupling(calibration);
    first_guess(calibration, trajectory->currents);
    if (!calibration->done)
        restart(calibration);
}

void spk_calibration_free(struct spk_calibration *calibration)
{
    free(calibration->counts);
    free(calibration->misses);
    free(calibration->feedback);
    free(calibration->slopes);
}

static double counted_spikes(const struct spk_calibration *calibration)
{
    double total = 0;
    for (int s = 0; s < network_of(calibration)->count; s++)
        total += calibration->counts[s];
    return total;
}

/* Replaces the misses by this round's, and adapts the gain: the part of the last misses that is
 * still there shows how far short the last correction fell. Returns the worst population. */
static int record_misses(struct spk_calibration *calibration, double duration)
{
    const struct spk_network *network = network_of(calibration);
    double overlap = 0, before = 0;
    int worst = 0;
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        double ratio =
            calibration->goal.mode == SPK_CALIBRATE_COMMON
                ? fmax(counted_spikes(calibration), 0.5) / wanted_spikes(network)
                : fmax(calibration->counts[s], 0.5) / (population->size * population->rate_hz);
        double miss = spk_exact_log(ratio / duration);
        overlap += miss * calibration->misses[s];
        before += calibration->misses[s] * calibration->misses[s];
        calibration->misses[s] = miss;
        if (fabs(miss) > fabs(calibration->misses[worst]))
            worst = s;
    }
    /* Misses near the tolerance are mostly noise, and say nothing about the gain. */
    if (before > network->count * calibration->goal.tolerance * calibration->goal.tolerance) {
        double change = 1 / fmax(0.6, fmin(1 - overlap / before, 3));
        calibration->gain = fmax(0.02, fmin(calibration->gain * change, 16));
    }
    return worst;
}

/* Newton's step for rates that follow the mean input, with the guessed slopes. */
static void correct_each(struct spk_calibration *calibration)
{
    const struct spk_network *network = network_of(calibration);
    double *currents = calibration->trajectory->currents;
    for (int t = 0; t < network->count; t++) {
        double step = -calibration->slopes[t] * fmax(-2, fmin(calibration->misses[t], 2));
        for (int s = 0; s < network->count; s++) {
            double excess = spk_exact_exp(fmin(calibration->misses[s], 1)) - 1;
            step += calibration->feedback[t * network->count + s] *
                    network->populations[s].rate_hz * excess;
        }
        currents[t] = fmax(currents[t] + calibration->gain * step, currents[t] / 4);
    }
}

static void correct_all(struct spk_calibration *calibration)
{
    double step = fmax(-2, fmin(-calibration->gain * calibration->misses[0], 2));
    for (int s = 0; s < network_of(calibration)->count; s++)
        calibration->trajectory->currents[s] *= spk_exact_exp(step);
}

static enum spk_status give_up(const struct spk_calibration *calibration, int s, double duration,
                               const char *reason)
{
    const struct spk_network *network = network_of(calibration);
    const struct spk_population *population = &network->populations[s];
    double current = calibration->trajectory->currents[s];
    if (calibration->goal.mode == SPK_CALIBRATE_EACH)
        return spk_fail(SPK_BAD_INPUT,
                        "population %s cannot be brought to %g Hz: it fires at %.4g Hz with a "
                        "current of %.3g, and %s",
                        population->name, population->rate_hz,
                        calibration->counts[s] / population->size / duration, current, reason);
    return spk_fail(SPK_BAD_INPUT,
                    "the network cannot be brought to a mean of %g Hz: it fires at %.4g Hz (most "
                    "of all population %s, with a current of %.3g), and %s",
                    wanted_spikes(network) / network->neurons,
                    counted_spikes(calibration) / network->neurons / duration, population->name,
                    current, reason);
}

static enum spk_status check_reachable(const struct spk_calibration *calibration, int worst,
                                       double duration)
{
    const struct spk_network *network = network_of(calibration);
    bool common = calibration->goal.mode == SPK_CALIBRATE_COMMON;
    for (int s = 0; common && s < network->count; s++)
        if (calibration->counts[s] > calibration->counts[worst])
            worst = s;
    for (int s = 0; s < network->count; s++)
        if ((!common || s == worst) && calibration->misses[s] > 0 &&
            calibration->trajectory->currents[s] <
                VANISHING * network->model->current_for(&network->populations[s]))
            return give_up(calibration, s, duration,
                           "a lower rate needs a current <= 0, which this model does not cover");
    if (calibration->round >= MOST_ROUNDS)
        return give_up(calibration, worst, duration,
                       "the search does not settle. The network may synchronise near this rate; "
                       "try another rate, or a wider drive.tolerance");
    return SPK_OK;
}

static enum spk_status end_round(struct spk_calibration *calibration, double duration)
{
    int worst = record_misses(calibration, duration);
    double miss = fabs(calibration->misses[worst]);
    calibration->round++;
    /* Half of the tolerance is left for the noise of the run itself, while that is attainable. */
    double allowed =
        calibration->goal.tolerance * (calibration->round < MOST_ROUNDS / 4 ? 0.5 : 0.9);
    calibration->done = miss <= allowed && calibration->effort == 1;
    if (calibration->done)
        return SPK_OK;
    SPK_TRY(check_reachable(calibration, worst, duration));
    if (calibration->goal.mode == SPK_CALIBRATE_EACH)
        correct_each(calibration);
    else
        correct_all(calibration);
    /* A large miss shows in a short round. */
    double resolved = 3 * calibration->goal.tolerance / fmax(miss, calibration->goal.tolerance);
    calibration->effort = fmax(FIRST_EFFORT, fmin(resolved * resolved, 1));
    restart(calibration);
    return SPK_OK;
}

enum spk_status spk_calibration_step(struct spk_calibration *calibration, int spikes,
                                     struct spk_batch *batch)
{
    struct spk_trajectory *trajectory = calibration->trajectory;
    const struct spk_network *network = network_of(calibration);
    double duration = calibration->effort *
                      full_duration(network, calibration->goal.mode, calibration->goal.tolerance);
    /* A round that fires far too much ends early. */
    double left = calibration->counting
                      ? ceil(3 * duration * wanted_spikes(network)) - counted_spikes(calibration)
                      : settling_spikes(network) - (double)trajectory->spikes;
    double until = calibration->counting ? calibration->counted_at + duration : INFINITY;
    enum spk_halt halt =
        spk_trajectory_advance(trajectory, (int)fmin(spikes, left), until, NULL, batch);
    bool ended = halt == SPK_HALT_TIME || batch->count == left;
    for (int s = 0; calibration->counting && s < batch->count; s++)
        calibration->counts[spk_network_population_of(network, batch->spikes[s].neuron)]++;
    spk_batch_drop(batch, batch->count);
    if (!ended)
        return SPK_OK;
    if (!calibration->counting) {
        calibration->counting = 1;
        calibration->counted_at = spk_trajectory_clock(trajectory);
        return SPK_OK;
    }
    if (halt != SPK_HALT_TIME)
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
    }};
}
