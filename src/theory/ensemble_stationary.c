/* Simulations of the stationary state. */
#include <math.h>
#include <stdlib.h>

#include "theory/derived.h"
#include "theory/ensemble_groups.h"

enum {
    RATE,
    INTERVALS,
    LENGTHS,
    SQUARES,
    STATE_WIDTH
};

/* The last interval is followed to its end, or long ones would be missed. */
static void measure_state(struct spk_walk *walk, const void *context, double *tally)
{
    double duration = ((const struct spk_ensemble *)context)->duration;
    while (walk->spike_count == 0 || walk->spikes[walk->spike_count - 1] < duration)
        spk_walk_step(walk);
    for (size_t s = 0; walk->spikes[s] < duration; s++) {
        double interval = walk->spikes[s + 1] - walk->spikes[s];
        tally[RATE] += 1 / duration;
        tally[INTERVALS]++;
        tally[LENGTHS] += interval;
        tally[SQUARES] += interval * interval;
    }
}

static double cv_of(const double *means, const void *context)
{
    (void)context;
    return sqrt(fabs(means[SQUARES] * means[INTERVALS] / (means[LENGTHS] * means[LENGTHS]) - 1));
}

enum spk_status spk_simulate_state(const struct spk_ensemble *ensemble,
                                   struct spk_simulated_state *result)
{
    struct spk_protocol protocol = {STATE_WIDTH, 0,    ensemble->duration,
                                    ensemble,    NULL, measure_state};
    double *tallies;
    SPK_TRY(spk_ensemble_run(ensemble, &protocol, &tallies));
    result->rate = spk_column_mean(tallies, SPK_GROUPS, STATE_WIDTH, RATE);
    result->cv = spk_jackknife(tallies, SPK_GROUPS, STATE_WIDTH, cv_of, NULL);
    free(tallies);
    return SPK_OK;
}

struct bins {
    const double *x;
    int count;
    double width, duration;
};

/* Halfway between two kicks the voltage is right to second order. */
static void half_step(struct spk_walk *walk)
{
    spk_walk_kick(walk);
    spk_walk_drift(walk, walk->step / 2);
}

static void measure_density(struct spk_walk *walk, const void *context, double *tally)
{
    const struct bins *bins = context;
    /* Samples closer than the slow time scale add work, but no precision. */
    int64_t every = 1 + spk_steps_in(walk, 0.05 / spk_cell_length(&walk->cell, -1));
    int64_t samples = 1 + spk_steps_in(walk, bins->duration) / every;
    for (int64_t sample = 0; sample < samples; sample++) {
        for (int64_t s = 1; s < every; s++)
            spk_walk_step(walk);
        half_step(walk);
        for (int b = 0; b < bins->count; b++)
            if (fabs(walk->x - bins->x[b]) < bins->width / 2)
                tally[b] += 1 / (bins->width * (double)samples);
        spk_walk_drift(walk, walk->step / 2);
    }
}

enum spk_status spk_simulate_density(const struct spk_ensemble *ensemble, const double *x,
                                     int count, double width, struct spk_estimate *densities)
{
    struct bins bins = {x, count, width, ensemble->duration};
    struct spk_protocol protocol = {count, 0, ensemble->duration, &bins, NULL, measure_density};
    double *tallies;
    SPK_TRY(spk_ensemble_run(ensemble, &protocol, &tallies));
    for (int b = 0; b < count; b++)
        densities[b] = spk_column_mean(tallies, SPK_GROUPS, count, b);
    free(tallies);
    return SPK_OK;
}

/* Without pulses it is the growth of a difference in voltage: x^2 between kicks, and 1/r^2 at a
 * spike. */
static void measure_exponent(struct spk_walk *walk, const void *context, double *tally)
{
    const struct spk_cell *cell = &walk->cell;
    double duration = ((const struct spk_ensemble *)context)->duration, sum = 0;
    bool limit = isnan(cell->pulse_rate);
    walk->sums_slopes = true;
    for (int64_t steps = spk_steps_in(walk, duration); steps > 0; steps--) {
        spk_walk_kick(walk);
        double before = walk->x;
        spk_walk_drift(walk, walk->step / 2);
        if (cell->noise == SPK_WHITE && !limit)
            sum += cell->pulse_rate * walk->step * spk_log_slope(cell, walk->x);
        spk_walk_drift(walk, walk->step / 2);
        if (limit)
            sum += 2 * log(fabs(walk->x / before));
    }
    if (limit)
        sum -= 2 * log(cell->rapidness) * (double)walk->spike_count;
    *tally += (sum + walk->log_slopes) / duration;
}

enum spk_status spk_simulate_exponent(const struct spk_ensemble *ensemble,
                                      struct spk_estimate *exponent)
{
    struct spk_protocol protocol = {1, 0, ensemble->duration, ensemble, NULL, measure_exponent};
    double *tallies;
    SPK_TRY(spk_ensemble_run(ensemble, &protocol, &tallies));
    *exponent = spk_column_mean(tallies, SPK_GROUPS, 1, 0);
    free(tallies);
    return SPK_OK;
}
