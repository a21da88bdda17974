/* Simulated spectra, from Hann windows. The stimulus is a part of the white noise itself, so its
 * coherence with the spikes is that part of the whole noise's, which is far easier to measure. */
#include <gsl/gsl_integration.h>
#include <math.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "theory/derived.h"
#include "theory/ensemble_groups.h"

/* A window spans this many of the spike train's correlation times. */
static const double WINDOW = 40;

/* For each frequency. The mean of the spikes' transform is what the mean rate leaks into it. */
enum {
    POWER,
    MEAN_REAL,
    MEAN_IMAGINARY,
    CROSS_REAL,
    CROSS_IMAGINARY,
    NOISE_POWER,
    COLUMNS,
    BAND_NODES = 24,
};

struct spectra {
    const double *omegas, *weights;
    int count, windows;
    double window, samples;
};

static double taper(const struct spectra *spectra, double time)
{
    double sine = sin(SPK_PI * time / spectra->window);
    return sine * sine / sqrt(0.375 * spectra->window);
}

static void measure_window(struct spk_walk *walk, const struct spectra *spectra,
                           double complex *noise, double *tally)
{
    double complex *phasor = noise + spectra->count, *turn = phasor + spectra->count;
    for (int f = 0; f < spectra->count; f++) {
        noise[f] = 0;
        phasor[f] = 1;
        turn[f] = cexp(-I * (spectra->omegas[f] * walk->step));
    }
    walk->time = 0;
    walk->spike_count = 0;
    for (int64_t steps = spk_steps_in(walk, spectra->window); steps > 0; steps--) {
        double time = walk->time, kick = spk_walk_step(walk);
        kick *= kick != 0 ? taper(spectra, time) : 0;
        for (int f = 0; kick != 0 && f < spectra->count; f++) {
            noise[f] += kick * phasor[f];
            phasor[f] *= turn[f];
        }
    }
    for (int f = 0; f < spectra->count; f++, tally += COLUMNS) {
        double complex spikes = 0;
        for (size_t s = 0; s < walk->spike_count; s++)
            spikes +=
                taper(spectra, walk->spikes[s]) * cexp(-I * (spectra->omegas[f] * walk->spikes[s]));
        double complex cross = spikes * conj(noise[f]);
        const double sums[COLUMNS] = {creal(spikes * conj(spikes)),
                                      creal(spikes),
                                      cimag(spikes),
                                      creal(cross),
                                      cimag(cross),
                                      creal(noise[f] * conj(noise[f]))};
        for (int c = 0; c < COLUMNS; c++)
            tally[c] += sums[c] / spectra->windows;
    }
}

static void measure_spectra(struct spk_walk *walk, const void *context, double *tally)
{
    const struct spectra *spectra = context;
    double complex *workspace = spk_alloc(3 * (size_t)spectra->count, sizeof *workspace);
    for (int w = 0; w < spectra->windows; w++)
        measure_window(walk, spectra, workspace, tally);
    free(workspace);
}

static enum spk_status simulate(const struct spk_ensemble *ensemble, struct spectra *spectra,
                                double **tallies)
{
    double cv, fastest = 0;
    SPK_TRY(spk_state_cv(ensemble->state, &cv));
    double windows = ensemble->duration * ensemble->state->rate * fmin(cv * cv, 1) / WINDOW;
    spectra->windows = (int)fmax(1, fmin(windows, 1e9));
    spectra->window = ensemble->duration / spectra->windows;
    spectra->samples = (double)spectra->windows * ensemble->neurons;
    for (int f = 0; f < spectra->count; f++)
        fastest = fmax(fastest, spectra->omegas[f] / 4);
    struct spk_protocol protocol = {
        COLUMNS * spectra->count, fastest, spectra->window, spectra, NULL, measure_spectra};
    return spk_ensemble_run(ensemble, &protocol, tallies);
}

static double power_of(const double *means, const void *context)
{
    (void)context;
    return means[POWER] - pow(hypot(means[MEAN_REAL], means[MEAN_IMAGINARY]), 2);
}

/* Unrelated signals would show a coherence of 1/samples. */
static double coherence_of(const double *means, const void *context)
{
    double cross = hypot(means[CROSS_REAL], means[CROSS_IMAGINARY]);
    return SPK_STIMULUS * SPK_STIMULUS *
           (cross * cross / (means[NOISE_POWER] * power_of(means, NULL)) -
            1 / ((const struct spectra *)context)->samples);
}

enum spk_status spk_simulate_spectrum(const struct spk_ensemble *ensemble, const double *omegas,
                                      int count, struct spk_estimate *powers,
                                      struct spk_estimate *coherences)
{
    struct spectra spectra = {.omegas = omegas, .count = count};
    double *tallies, own[SPK_GROUPS][COLUMNS];
    SPK_TRY(simulate(ensemble, &spectra, &tallies));
    for (int f = 0; f < count; f++) {
        for (int g = 0; g < SPK_GROUPS; g++)
            for (int c = 0; c < COLUMNS; c++)
                own[g][c] = tallies[(g * count + f) * COLUMNS + c];
        powers[f] = spk_jackknife(own[0], SPK_GROUPS, COLUMNS, power_of, NULL);
        coherences[f] = spk_jackknife(own[0], SPK_GROUPS, COLUMNS, coherence_of, &spectra);
    }
    free(tallies);
    return SPK_OK;
}

static double information_of(const double *means, const void *context)
{
    const struct spectra *spectra = context;
    double nats = 0;
    for (int f = 0; f < spectra->count; f++, means += COLUMNS)
        nats -= spectra->weights[f] * log1p(-coherence_of(means, spectra));
    return nats / SPK_LN2 / (2 * SPK_PI);
}

enum spk_status spk_simulate_information(const struct spk_ensemble *ensemble, double band,
                                         struct spk_estimate *bits)
{
    double omegas[BAND_NODES], weights[BAND_NODES], unit = 2 * SPK_PI * ensemble->state->rate;
    gsl_integration_glfixed_table *rule = gsl_integration_glfixed_table_alloc(BAND_NODES);
    for (size_t f = 0; f < BAND_NODES; f++) {
        double place;
        gsl_integration_glfixed_point(0, asinh(band / unit), f, &place, &weights[f], rule);
        omegas[f] = unit * sinh(place);
        weights[f] *= unit * cosh(place);
    }
    gsl_integration_glfixed_table_free(rule);
    struct spectra spectra = {.omegas = omegas, .weights = weights, .count = BAND_NODES};
    double *tallies;
    SPK_TRY(simulate(ensemble, &spectra, &tallies));
    *bits = spk_jackknife(tallies, SPK_GROUPS, COLUMNS * BAND_NODES, information_of, &spectra);
    free(tallies);
    return SPK_OK;
}
