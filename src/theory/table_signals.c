/* Topics about how the neuron passes on a signal. */
#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "theory/derived.h"
#include "theory/table_parts.h"

/* The fluctuating stimulus has this correlation time, in its steps. */
static const double STIMULUS_STEPS = 4;
static const double MOST_BINS = 1e5;

static double omega_of(const struct spk_stationary *stationary, double hz)
{
    return 2 * SPK_PI * hz * stationary->tau;
}

static void put_polar(struct spk_sheet *sheet, const char *gain, const char *phase,
                      double complex value)
{
    spk_sheet_put(sheet, gain, cabs(value));
    spk_sheet_put(sheet, phase, carg(value) > -SPK_PI ? carg(value) : SPK_PI);
}

/* `unit` turns a gain into Hz. By default the rate swings by a tenth, unless that would take a
 * signal as strong as the noise. */
static enum spk_status put_simulated_response(const struct spk_stationary *stationary, double omega,
                                              double gain, double unit, struct spk_sheet *sheet)
{
    const struct spk_cell *cell = &stationary->state.cell;
    enum spk_modulation modulation = stationary->question->modulation;
    bool current = modulation == SPK_MODULATE_CURRENT,
         pulses = modulation == SPK_MODULATE_INPUT_RATE;
    double whole = pulses ? fmin(cell->pulse_rate, 2 * cell->variance / (cell->jump * cell->jump))
                          : (current ? sqrt(cell->variance * fmax(1, omega)) : cell->variance);
    double scale = pulses ? stationary->tau : 1;
    double amplitude =
        scale * spk_given_or(stationary->question, SPK_AMPLITUDE,
                             fmin(0.1 * stationary->state.rate / gain, whole / 4) / scale);
    if (!current && amplitude > whole)
        return spk_fail(SPK_BAD_INPUT, "--amplitude: %g is more than the %g that it modulates",
                        amplitude / scale, whole / scale);
    struct spk_estimate simulated, phase;
    SPK_TRY(spk_simulate_response(&stationary->ensemble, modulation, omega, amplitude, &simulated,
                                  &phase));
    spk_sheet_put(sheet, "amplitude", amplitude / scale);
    spk_sheet_put_estimate(sheet, "simulated_gain", spk_estimate_over(simulated, unit));
    spk_sheet_put_estimate(sheet, "simulated_phase_rad", phase);
    return SPK_OK;
}

static enum spk_status add_response(const struct spk_stationary *stationary,
                                    struct spk_sheet *sheet)
{
    const struct spk_state *state = &stationary->state;
    const struct spk_numbers *frequencies = &stationary->question->axis;
    enum spk_modulation modulation = stationary->question->modulation;
    if (modulation == SPK_MODULATE_VARIANCE && state->cell.noise == SPK_SHOT)
        return spk_fail(SPK_BAD_INPUT, "--modulate: shot noise takes current or input-rate");
    if (modulation == SPK_MODULATE_INPUT_RATE && isnan(state->cell.pulse_rate))
        return spk_fail(SPK_BAD_INPUT, "--modulate input-rate needs --indegree and --rate-hz");
    double unit = modulation == SPK_MODULATE_INPUT_RATE ? 1 : stationary->tau;
    for (int f = 0; f < frequencies->count; f++) {
        double omega = omega_of(stationary, frequencies->values[f]);
        struct spk_response response;
        SPK_TRY(spk_state_respond(state, modulation, omega, &response));
        spk_stationary_describe(stationary, sheet);
        spk_sheet_put(sheet, "freq_hz", frequencies->values[f]);
        put_polar(sheet, "gain", "phase_rad", response.gain / unit);
        put_polar(sheet, "limit_gain", "limit_phase_rad",
                  spk_response_limit(state, modulation, omega) / unit);
        put_polar(sheet, "intermediate_gain", "intermediate_phase_rad",
                  spk_response_intermediate(state, modulation, omega) / unit);
        if (stationary->simulated)
            SPK_TRY(put_simulated_response(stationary, omega, cabs(response.gain), unit, sheet));
        spk_sheet_end_row(sheet);
    }
    return SPK_OK;
}

enum spk_status spk_answer_response(const struct spk_question *question, struct spk_sheet *sheet)
{
    return spk_stationary_use(question, false, add_response, sheet);
}

static enum spk_status add_spectrum_rows(const struct spk_stationary *stationary,
                                         const double *omegas, struct spk_estimate *simulated,
                                         struct spk_sheet *sheet)
{
    const struct spk_state *state = &stationary->state;
    int count = stationary->question->axis.count;
    if (stationary->simulated)
        SPK_TRY(spk_simulate_spectrum(&stationary->ensemble, omegas, count, simulated,
                                      simulated + count));
    for (int f = 0; f < count; f++) {
        struct spk_response response;
        SPK_TRY(spk_state_respond(state, SPK_MODULATE_CURRENT, omegas[f], &response));
        spk_stationary_describe(stationary, sheet);
        spk_sheet_put(sheet, "freq_hz", stationary->question->axis.values[f]);
        spk_sheet_put(sheet, "power_hz", response.power / stationary->tau);
        spk_sheet_put(sheet, "coherence", spk_coherence(&state->cell, &response));
        if (stationary->simulated)
            spk_sheet_put_estimate(sheet, "simulated_power_hz",
                                   spk_estimate_over(simulated[f], stationary->tau));
        if (stationary->simulated && state->cell.noise == SPK_WHITE)
            spk_sheet_put_estimate(sheet, "simulated_coherence", simulated[count + f]);
        spk_sheet_end_row(sheet);
    }
    return SPK_OK;
}

static enum spk_status add_spectrum(const struct spk_stationary *stationary,
                                    struct spk_sheet *sheet)
{
    const struct spk_numbers *frequencies = &stationary->question->axis;
    double *omegas = spk_alloc((size_t)frequencies->count, sizeof *omegas);
    struct spk_estimate *simulated = spk_alloc(2 * (size_t)frequencies->count, sizeof *simulated);
    for (int f = 0; f < frequencies->count; f++)
        omegas[f] = omega_of(stationary, frequencies->values[f]);
    enum spk_status status = add_spectrum_rows(stationary, omegas, simulated, sheet);
    free(simulated);
    free(omegas);
    return status;
}

enum spk_status spk_answer_spectrum(const struct spk_question *question, struct spk_sheet *sheet)
{
    return spk_stationary_use(question, false, add_spectrum, sheet);
}

static enum spk_status add_information(const struct spk_stationary *stationary,
                                       struct spk_sheet *sheet)
{
    double band_hz = spk_given_or(stationary->question, SPK_BAND_HZ, INFINITY);
    double band = omega_of(stationary, band_hz), bits, approximately;
    bool white = stationary->state.cell.noise == SPK_WHITE;
    if (isinf(band) && (!white || stationary->simulated))
        return spk_fail(SPK_BAD_INPUT, "%s needs a finite --band-hz",
                        white ? "a simulation" : "shot noise");
    if (!white && stationary->simulated)
        return spk_fail(SPK_BAD_INPUT, "the information is simulated for --input white only");
    SPK_TRY(spk_information(&stationary->state, band, &bits));
    spk_stationary_describe(stationary, sheet);
    spk_sheet_put(sheet, "band_hz", band_hz);
    spk_sheet_put(sheet, "bits_per_s", bits / stationary->tau);
    if (white) {
        SPK_TRY(spk_information_approximately(&stationary->state, band, &approximately));
        spk_sheet_put(sheet, "large_r_bits_per_s", approximately / stationary->tau);
    }
    if (stationary->simulated) {
        struct spk_estimate simulated;
        SPK_TRY(spk_simulate_information(&stationary->ensemble, band, &simulated));
        spk_sheet_put_estimate(sheet, "simulated_bits_per_s",
                               spk_estimate_over(simulated, stationary->tau));
    }
    spk_sheet_end_row(sheet);
    return SPK_OK;
}

enum spk_status spk_answer_information(const struct spk_question *question, struct spk_sheet *sheet)
{
    return spk_stationary_use(question, false, add_information, sheet);
}

/* An Ornstein-Uhlenbeck process. The caller frees it. */
static double *make_stimulus(int count, double amplitude, uint64_t seed)
{
    double *stimulus = spk_alloc((size_t)count, sizeof *stimulus), keep = exp(-1 / STIMULUS_STEPS);
    struct spk_stream stream;
    spk_stream_start(&stream, seed, SPK_RANDOM_STIMULUS, 0);
    stimulus[0] = gsl_ran_gaussian(&stream.rng, amplitude);
    for (int b = 1; b < count; b++)
        stimulus[b] = keep * stimulus[b - 1] +
                      gsl_ran_gaussian(&stream.rng, amplitude * sqrt(1 - keep * keep));
    return stimulus;
}

static enum spk_status add_tracking(const struct spk_stationary *stationary,
                                    struct spk_sheet *sheet)
{
    const struct spk_question *question = stationary->question;
    double step_ms = question->value[SPK_STEP_MS];
    int count = (int)rint(1000 * question->value[SPK_DURATION_S] / step_ms);
    double amplitude = spk_given_or(question, SPK_AMPLITUDE, sqrt(stationary->state.cell.variance));
    double *stimulus = make_stimulus(count, amplitude, question->seed);
    struct spk_estimate *rates = spk_alloc((size_t)count, sizeof *rates);
    enum spk_status status = spk_simulate_tracking(&stationary->ensemble, stimulus, count, rates);
    for (int b = 0; b < count; b++) {
        spk_stationary_describe(stationary, sheet);
        spk_sheet_put(sheet, "amplitude", amplitude);
        spk_sheet_put(sheet, "time_ms", (b + 0.5) * step_ms);
        spk_sheet_put(sheet, "stimulus", stimulus[b]);
        spk_sheet_put_estimate(sheet, "rate_hz", spk_estimate_over(rates[b], stationary->tau));
        spk_sheet_end_row(sheet);
    }
    free(rates);
    free(stimulus);
    return status;
}

enum spk_status spk_answer_tracking(const struct spk_question *question, struct spk_sheet *sheet)
{
    struct spk_question whole = *question;
    double step_ms = spk_given_or(question, SPK_STEP_MS, 1);
    double bins = ceil(1000 * spk_given_or(question, SPK_DURATION_S, 0.2) / step_ms - 1e-9);
    if (bins > MOST_BINS)
        return spk_fail(SPK_BAD_INPUT, "--duration-s: the limit is %g steps", MOST_BINS);
    whole.value[SPK_ENSEMBLE] = spk_given_or(question, SPK_ENSEMBLE, 1000);
    whole.value[SPK_STEP_MS] = step_ms;
    whole.value[SPK_DURATION_S] = fmax(bins, 1) * step_ms / 1000;
    return spk_stationary_use(&whole, false, add_tracking, sheet);
}
