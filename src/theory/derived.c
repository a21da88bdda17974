#include "theory/derived.h"

#include <gsl/gsl_integration.h>
#include <math.h>

#include "base/exact.h"

enum {
    MOST_INTERVALS = 2000
};

double complex spk_response_limit(const struct spk_state *state, enum spk_modulation modulation,
                                  double omega)
{
    const struct spk_cell *cell = &state->cell;
    double complex s = I * omega;
    double upper = spk_cell_curvature(cell, 1), lower = spk_cell_curvature(cell, -1);
    double complex limit = 2 * upper * state->rate / (s * s);
    if (modulation == SPK_MODULATE_VARIANCE)
        return 6 * upper / s * limit;
    if (modulation == SPK_MODULATE_INPUT_RATE)
        return -cell->jump * limit;
    if (cell->noise == SPK_WHITE)
        return limit;
    /* Neurons that cross the jump in curvature and then get no pulse fire a fixed time later. */
    double onset = SPK_PI / 2 / spk_cell_onset_rate(cell);
    return limit + 2 * (upper - lower) * cell->current * spk_state_density(state, 0) / (s * s) *
                       cexp(-(s + cell->pulse_rate) * onset);
}

double complex spk_response_intermediate(const struct spk_state *state,
                                         enum spk_modulation modulation, double omega)
{
    const struct spk_cell *cell = &state->cell;
    double complex s = I * omega, to_variance = state->rate / cell->variance;
    double complex to_mean = state->rate / csqrt(cell->variance * s);
    if (cell->noise == SPK_SHOT)
        return modulation == SPK_MODULATE_CURRENT ? state->rate / cell->current : -state->rate / s;
    if (modulation == SPK_MODULATE_INPUT_RATE)
        return cell->jump * (cell->jump / 2 * to_variance - to_mean);
    return modulation == SPK_MODULATE_CURRENT ? to_mean : to_variance;
}

static double stimulus_power(const struct spk_cell *cell)
{
    return SPK_STIMULUS * SPK_STIMULUS * 2 * cell->variance;
}

double spk_coherence(const struct spk_cell *cell, const struct spk_response *response)
{
    double gain = cabs(response->gain);
    return gain / response->power * gain * stimulus_power(cell);
}

struct channel {
    const struct spk_state *state;
    double unit; /* omega = unit * sinh(place) */
    enum spk_status status;
};

static double bits_at(double place, void *context)
{
    struct channel *channel = context;
    struct spk_response response;
    if (channel->status == SPK_OK)
        channel->status = spk_state_respond(channel->state, SPK_MODULATE_CURRENT,
                                            channel->unit * sinh(place), &response);
    if (channel->status != SPK_OK)
        return 0;
    return -log1p(-spk_coherence(&channel->state->cell, &response)) / SPK_LN2 * channel->unit *
           cosh(place) / (2 * SPK_PI);
}

enum spk_status spk_information(const struct spk_state *state, double band, double *bits)
{
    const struct spk_cell *cell = &state->cell;
    struct channel channel = {state, fmax(state->rate, spk_cell_length(cell, -1) / 10), SPK_OK};
    /* Far past the onset the coherence falls as the fourth power, so this leaves out a billionth.
     */
    double end = cell->noise == SPK_WHITE ? fmin(band, 2000 * spk_cell_onset_rate(cell)) : band;
    double error;
    gsl_integration_workspace *workspace = gsl_integration_workspace_alloc(MOST_INTERVALS);
    gsl_integration_qag(&(gsl_function){bits_at, &channel}, 0, asinh(end / channel.unit), 0, 1e-6,
                        MOST_INTERVALS, GSL_INTEG_GAUSS21, workspace, bits, &error);
    gsl_integration_workspace_free(workspace);
    SPK_TRY(channel.status);
    if (!(error <= 1e-5 * *bits))
        return spk_fail(SPK_BAD_INPUT, "the coherence has too many sharp peaks to be integrated; "
                                       "use more noise or a narrower band");
    return SPK_OK;
}

enum spk_status spk_information_approximately(const struct spk_state *state, double band,
                                              double *bits)
{
    const struct spk_cell *cell = &state->cell;
    struct spk_response slow;
    SPK_TRY(spk_state_respond(state, SPK_MODULATE_CURRENT, 1e-3 * state->rate, &slow));
    double flat = spk_coherence(cell, &slow);
    double falling = state->rate * stimulus_power(cell) / cell->variance; /* over omega */
    double high = cbrt(4 * cell->variance * pow(spk_cell_curvature(cell, 1), 2));
    double low = fmin(falling / flat, high), end = fmax(band, high);
    double nats = flat * fmin(band, low) + falling * log(fmin(fmax(band, low), high) / low) +
                  falling / 3 * (1 - pow(high / end, 3));
    *bits = nats / SPK_LN2 / (2 * SPK_PI);
    return SPK_OK;
}

double spk_log_slope(const struct spk_cell *cell, double x)
{
    double lower = x - cell->jump;
    return log1p(spk_cell_drift_drop(cell, x) / (spk_cell_curvature(cell, lower) * lower * lower +
                                                 spk_cell_external_current(cell)));
}

static double drift_slope(const struct spk_cell *cell, double x)
{
    return 2 * spk_cell_curvature(cell, x) * x;
}

enum spk_status spk_mean_exponent(const struct spk_state *state, double *exponent)
{
    const struct spk_cell *cell = &state->cell;
    if (isnan(cell->pulse_rate)) {
        /* The mean diverges on each side; the density's range is symmetric, as the limit needs. */
        SPK_TRY(spk_state_mean(state, drift_slope, exponent));
        *exponent -= 2 * state->rate * log(cell->rapidness);
        return SPK_OK;
    }
    if (spk_cell_external_current(cell) <= 0)
        return spk_fail(SPK_BAD_INPUT,
                        "the diffusion approximation gives an external current of %g, but the mean "
                        "exponent needs one above rheobase; use shot noise",
                        spk_cell_external_current(cell));
    SPK_TRY(spk_state_mean(state, spk_log_slope, exponent));
    *exponent *= cell->pulse_rate;
    return SPK_OK;
}
