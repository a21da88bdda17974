/* Simulations with a signal that all neurons share. */
#include <math.h>
#include <stdlib.h>

#include "base/exact.h"
#include "theory/ensemble_groups.h"

/* Each neuron is shown the stimulus until it has fired about this often. */
static const double TRACKING_SPIKES = 30;

struct sinusoid {
    const struct spk_cell *cell;
    enum spk_modulation modulation;
    double omega, amplitude, duration;
};

/* A kick stands for the half steps on both sides of it, and pulses for the step after it. */
static void drive_sinusoid(struct spk_walk *walk, const void *context)
{
    const struct sinusoid *sinusoid = context;
    const struct spk_cell *cell = sinusoid->cell;
    bool pulses = cell->noise == SPK_SHOT && sinusoid->modulation == SPK_MODULATE_INPUT_RATE;
    double change =
        sinusoid->amplitude * cos(sinusoid->omega * (walk->time + (pulses ? walk->step / 2 : 0)));
    if (pulses) {
        walk->cell.pulse_rate = cell->pulse_rate + change;
    } else if (sinusoid->modulation == SPK_MODULATE_INPUT_RATE) {
        walk->cell.current = cell->current - cell->jump * change;
        walk->cell.variance = cell->variance + cell->jump * cell->jump / 2 * change;
    } else if (sinusoid->modulation == SPK_MODULATE_VARIANCE) {
        walk->cell.variance = cell->variance + change;
    } else {
        walk->cell.current = cell->current + change;
    }
}

static void measure_sinusoid(struct spk_walk *walk, const void *context, double *tally)
{
    const struct sinusoid *sinusoid = context;
    for (int64_t steps = spk_steps_in(walk, sinusoid->duration); steps > 0; steps--) {
        drive_sinusoid(walk, sinusoid);
        spk_walk_step(walk);
    }
    double weight = 2 / (sinusoid->duration * sinusoid->amplitude);
    for (size_t s = 0; s < walk->spike_count; s++) {
        tally[0] += weight * cos(sinusoid->omega * walk->spikes[s]);
        tally[1] -= weight * sin(sinusoid->omega * walk->spikes[s]);
    }
}

static double gain_of(const double *means, const void *context)
{
    (void)context;
    return hypot(means[0], means[1]);
}

/* From a nearby phase, so that the error does not see the jump at pi. */
static double phase_from(const double *means, const void *nearby)
{
    return remainder(atan2(means[1], means[0]) - *(const double *)nearby, 2 * SPK_PI);
}

enum spk_status spk_simulate_response(const struct spk_ensemble *ensemble,
                                      enum spk_modulation modulation, double omega,
                                      double amplitude, struct spk_estimate *gain,
                                      struct spk_estimate *phase)
{
    double period = 2 * SPK_PI / omega;
    struct sinusoid sinusoid = {&ensemble->state->cell, modulation, omega, amplitude,
                                period * fmax(1, rint(ensemble->duration / period))};
    struct spk_protocol protocol = {2,         omega / 2,      period,
                                    &sinusoid, drive_sinusoid, measure_sinusoid};
    double *tallies;
    SPK_TRY(spk_ensemble_run(ensemble, &protocol, &tallies));
    *gain = spk_jackknife(tallies, SPK_GROUPS, 2, gain_of, NULL);
    phase->value = spk_jackknife(tallies, SPK_GROUPS, 2, phase_from, &(double){0}).value;
    phase->error = spk_jackknife(tallies, SPK_GROUPS, 2, phase_from, &phase->value).error;
    free(tallies);
    return SPK_OK;
}

/* It repeats without a break. */
struct stimulus {
    const double *values;
    int count, showings;
    double bin, current;
};

static int bin_at(const struct stimulus *stimulus, double time)
{
    int bin = (int)fmod(floor(time / stimulus->bin), stimulus->count);
    return bin < 0 ? bin + stimulus->count : bin;
}

static void drive_stimulus(struct spk_walk *walk, const void *context)
{
    const struct stimulus *stimulus = context;
    double before = stimulus->values[bin_at(stimulus, walk->time - walk->step / 2)];
    double after = stimulus->values[bin_at(stimulus, walk->time + walk->step / 2)];
    walk->cell.current = stimulus->current + (before + after) / 2;
}

static void measure_tracking(struct spk_walk *walk, const void *context, double *tally)
{
    const struct stimulus *stimulus = context;
    double duration = stimulus->bin * stimulus->count * stimulus->showings;
    for (int64_t steps = spk_steps_in(walk, duration); steps > 0; steps--) {
        drive_stimulus(walk, stimulus);
        spk_walk_step(walk);
    }
    for (size_t s = 0; s < walk->spike_count; s++)
        tally[bin_at(stimulus, walk->spikes[s])] += 1 / (stimulus->bin * stimulus->showings);
}

enum spk_status spk_simulate_tracking(const struct spk_ensemble *ensemble, const double *stimulus,
                                      int count, struct spk_estimate *rates)
{
    const struct spk_state *state = ensemble->state;
    double showings = fmin(ceil(TRACKING_SPIKES / (state->rate * ensemble->duration)), 1e9);
    struct stimulus shown = {stimulus, count, (int)showings, ensemble->duration / count,
                             state->cell.current};
    struct spk_protocol protocol = {count, 0, shown.bin, &shown, drive_stimulus, measure_tracking};
    double *tallies;
    SPK_TRY(spk_ensemble_run(ensemble, &protocol, &tallies));
    for (int b = 0; b < count; b++)
        rates[b] = spk_column_mean(tallies, SPK_GROUPS, count, b);
    free(tallies);
    return SPK_OK;
}
