/* Inhibitory shot noise. The depth is the time that a neuron without input would still need to its
 * spike: in it both equations have constant coefficients, and the whole voltage axis is finite. */
#include "theory/solver.h"

#include <math.h>
#include <stdlib.h>

#include "base/exact.h"
#include "theory/delay.h"

enum {
    N = SPK_NODES,
    KINKS = 6, /* each pulse further from 0 makes the kink one derivative smoother */
    /* A stationary state takes a few hundred. Where pulses dwarf the current, rounding makes the
     * panels shrink without end. */
    MOST_PANELS = 5000,
};

static const double FLUX_TOLERANCE = 1e-12, ROUNDING = 1e-14;
static const double TOLERANCE = 1e-7, SOURCE_TOLERANCE = 1e-7;
/* From this many radians in a free period on, the oscillation of g is taken out of it. */
static const double FAST = 10;
static const double HUGE_VALUE = 1e100;

/* The free motion. Its two branches are [0] below 0 and [1] above. */
struct flow {
    double length[2], speed[2];
    double onset; /* the depth of 0 */
};

static struct flow flow_of(const struct spk_cell *cell)
{
    struct flow flow;
    for (int side = 0; side < 2; side++) {
        flow.length[side] = spk_cell_length(cell, side);
        flow.speed[side] = cell->current / flow.length[side];
    }
    flow.onset = SPK_PI / 2 / flow.speed[1];
    return flow;
}

static double flow_depth(const struct flow *flow, double x)
{
    if (x > 0)
        return atan(flow->length[1] / x) / flow->speed[1];
    return flow->onset + atan(-x / flow->length[0]) / flow->speed[0];
}

static double flow_voltage(const struct flow *flow, double depth)
{
    if (depth < flow->onset)
        return flow->length[1] / tan(fmax(flow->speed[1] * depth, 1e-30));
    return -flow->length[0] * tan(fmin(flow->speed[0] * (depth - flow->onset), SPK_PI / 2));
}

static double depth_of(const struct spk_cell *cell, double x)
{
    struct flow flow = flow_of(cell);
    return flow_depth(&flow, x);
}

static double voltage_at(const struct spk_cell *cell, double depth)
{
    struct flow flow = flow_of(cell);
    return flow_voltage(&flow, depth);
}

static double unit_weight(const struct spk_cell *cell, double depth)
{
    (void)cell;
    (void)depth;
    return 1;
}

static double slowness(const struct spk_cell *cell, double x)
{
    return 1 / spk_cell_drift(cell, x);
}

/* Either direction: the solution so far, and where it stands. */
struct march {
    const struct spk_state *state;
    struct flow flow;
    struct spk_curve history;
    size_t guess;
    double complex value;
};

static void keep(struct march *march, const struct spk_piece *slope)
{
    struct spk_piece piece = spk_piece_integral(slope, march->value);
    spk_curve_add(&march->history, &piece);
    march->value += (slope->to - slope->from) * slope->terms[0];
}

struct descent {
    struct march march;
    struct spk_curve *flux;
};

/* Q, the probability above the voltage, obeys dQ/d depth = 1 + rho (Q(x) - Q(x + j)). */
static double step_down(void *context, double from, double to, bool must)
{
    struct descent *descent = context;
    struct march *march = &descent->march;
    const struct spk_cell *cell = &march->state->cell;
    struct spk_delay delay = {.gain = cell->pulse_rate, .source = 1};
    for (int i = 0; i < N; i++) {
        double depth = from + (to - from) * spk_rule()->node[i];
        delay.echo[i] = cell->pulse_rate;
        delay.past[i] = flow_depth(&march->flow, flow_voltage(&march->flow, depth) + cell->jump);
    }
    struct spk_piece flux;
    if (!spk_delay_solve(&delay, &march->history, &march->guess, march->value, from, to, &flux))
        return INFINITY;
    double size = spk_piece_size(&flux), noise = creal(march->value) + to * size;
    double error =
        spk_piece_error(&flux) / (FLUX_TOLERANCE * size + ROUNDING * cell->pulse_rate * noise);
    if (!(error <= 1 || must))
        return error;
    keep(march, &flux);
    spk_curve_add(descent->flux, &flux);
    bool in_range =
        creal(march->value) < SPK_LONGEST_INTERVAL && descent->flux->count < MOST_PANELS;
    return in_range ? error : -1;
}

static double descend(struct spk_state *state)
{
    struct descent descent = {{.state = state, .flow = flow_of(&state->cell)}, state->curves};
    double stops[KINKS + 2] = {0, flow_depth(&descent.march.flow, -INFINITY)};
    for (int k = 0; k < KINKS; k++)
        stops[k + 2] = flow_depth(&descent.march.flow, -k * state->cell.jump);
    bool done = spk_march(stops, KINKS + 2, step_down, &descent);
    free(descent.march.history.pieces);
    double interval = creal(descent.march.value);
    return done ? interval : (interval >= SPK_LONGEST_INTERVAL ? INFINITY : NAN);
}

/* The march runs over minus the depth. Without a carrier its value is g/g(reset) - 1, which keeps
 * its digits at low frequencies. With one it is g exp(i omega depth), up to a factor. */
struct ascent {
    struct march march;
    enum spk_modulation modulation;
    double omega, carrier;
    bool commuted;
    size_t guess;
    double complex overlap;
    double log_scale;
};

/* What the overlap needs at a panel's nodes. */
struct samples {
    double x[N], depth[N];
    double complex flux[N], slope[N];
};

static void read_flux(struct ascent *ascent, struct samples *samples)
{
    const struct spk_curve *curves = ascent->march.state->curves;
    size_t p = ascent->guess = spk_curve_find(curves, samples->depth[0], ascent->guess);
    spk_piece_at_each(&curves[0].pieces[p], samples->depth, samples->flux);
    spk_piece_at_each(&curves[1].pieces[p], samples->depth, samples->slope);
    for (int i = 1; i < N; i++)
        if (samples->depth[i] < curves->pieces[p].from) {
            samples->flux[i] = spk_curve_at(&curves[0], samples->depth[i]);
            samples->slope[i] = spk_curve_at(&curves[1], samples->depth[i]);
        }
}

/* The commuted source of the input rate is P(x + j) (F(x) - F(x + j)), with the flux at x + j. */
static double commuted_rate_source(const struct spk_cell *cell, double x, double flux, double slope)
{
    double above = x + cell->jump;
    double a = spk_cell_curvature(cell, x), a_above = spk_cell_curvature(cell, above);
    double drift = spk_cell_drift(cell, x), drift_above = spk_cell_drift(cell, above);
    double twist = a == a_above ? a * cell->jump * (cell->current - a * x * above)
                                : a_above * above * drift - a * x * drift_above;
    return drift / drift_above * (2 * flux * twist - slope * spk_cell_drift_drop(cell, above)) /
           drift_above;
}

/* dS/d depth, since the overlap is integrated by parts. `a` is the panel's curvature. */
static double source_at(const struct ascent *ascent, double a, double x, double flux, double slope)
{
    const struct spk_cell *cell = &ascent->march.state->cell;
    if (ascent->modulation == SPK_MODULATE_INPUT_RATE)
        return ascent->commuted ? commuted_rate_source(cell, x, flux, slope)
                                : -slope / cell->pulse_rate;
    double drift = a * x * x + cell->current;
    if (ascent->commuted)
        return 2 * a * (x * slope + (a * x * x - cell->current) * flux) / drift;
    return (slope + 2 * a * x * flux) / drift;
}

/* Returns the error. */
static double find_overlap(struct ascent *ascent, const struct spk_piece *slope,
                           const double *places, struct samples *samples, double complex *overlap)
{
    const struct spk_cell *cell = &ascent->march.state->cell;
    bool shifted = ascent->modulation == SPK_MODULATE_INPUT_RATE && ascent->commuted;
    for (int i = 0; i < N; i++)
        samples->depth[i] =
            shifted ? flow_depth(&ascent->march.flow, samples->x[i] + cell->jump) : -places[i];
    read_flux(ascent, samples);
    struct spk_piece piece = spk_piece_integral(slope, ascent->march.value);
    double complex products[N];
    spk_piece_at_each(&piece, places, products);
    double a = spk_cell_curvature(cell, samples->x[N / 2]);
    for (int i = 0; i < N; i++)
        products[i] *=
            source_at(ascent, a, samples->x[i], creal(samples->flux[i]), creal(samples->slope[i]));
    piece = spk_piece_through(piece.from, piece.to, products);
    *overlap = spk_piece_fourier(&piece, ascent->carrier);
    return spk_piece_error(&piece) / (spk_piece_size(&piece) + 1e-300) / SOURCE_TOLERANCE;
}

static void rescale(struct ascent *ascent)
{
    struct march *march = &ascent->march;
    for (size_t p = march->guess; p < march->history.count; p++)
        for (int k = 0; k <= N; k++)
            march->history.pieces[p].terms[k] /= HUGE_VALUE;
    march->value /= HUGE_VALUE;
    ascent->overlap /= HUGE_VALUE;
    ascent->log_scale += log(HUGE_VALUE);
}

static double step_up(void *context, double from, double to, bool must)
{
    struct ascent *ascent = context;
    struct march *march = &ascent->march;
    const struct spk_cell *cell = &march->state->cell;
    double complex s = I * (ascent->omega - ascent->carrier), overlap = 0;
    struct spk_delay delay = {.gain = cell->pulse_rate + s, .source = s};
    struct samples samples;
    double places[N];
    for (int i = 0; i < N; i++) {
        places[i] = fmin(from + (to - from) * spk_rule()->node[i], to);
        samples.x[i] = flow_voltage(&march->flow, -places[i]);
        delay.past[i] = -flow_depth(&march->flow, samples.x[i] - cell->jump);
        double turn = ascent->carrier * (delay.past[i] - places[i]);
        delay.echo[i] = cell->pulse_rate * CMPLX(cos(turn), sin(turn));
    }
    struct spk_piece slope;
    size_t guess = march->guess;
    if (!spk_delay_solve(&delay, &march->history, &guess, march->value, from, to, &slope))
        return INFINITY;
    double error = spk_piece_error(&slope) / TOLERANCE /
                   (cabs(march->value) / (to - from) + spk_piece_size(&slope));
    if ((error <= 1 || must) && ascent->modulation != SPK_MODULATE_NOTHING)
        error = fmax(error, find_overlap(ascent, &slope, places, &samples, &overlap));
    if (!(error <= 1 || must))
        return error;
    keep(march, &slope);
    march->guess = guess;
    ascent->overlap += overlap;
    if (ascent->carrier > 0 && cabs(march->value) > HUGE_VALUE)
        rescale(ascent);
    return error;
}

static double complex log_one_plus(double complex z)
{
    if (cabs(z) > 0.5)
        return clog(1 + z);
    return CMPLX(log1p(creal(z) * (2 + creal(z)) + cimag(z) * cimag(z)) / 2, carg(1 + z));
}

static bool ascend(const struct spk_state *state, enum spk_modulation modulation, double omega,
                   bool commuted, struct spk_ascent *result)
{
    struct ascent ascent = {.march = {.state = state, .flow = flow_of(&state->cell)},
                            .modulation = modulation,
                            .omega = omega,
                            .commuted = commuted};
    double period = flow_depth(&ascent.march.flow, -INFINITY);
    bool carried = omega * period > FAST;
    ascent.carrier = carried ? omega : 0;
    ascent.march.value = carried;
    size_t count;
    double *stops = spk_state_stops(state, KINKS, &count);
    for (int k = 1; k <= KINKS; k++)
        stops[count++] = -flow_depth(&ascent.march.flow, k * state->cell.jump);
    bool done = spk_march(stops, count, step_up, &ascent);
    free(stops);
    free(ascent.march.history.pieces);
    double complex top = ascent.march.value;
    result->log_growth =
        carried ? clog(top) + ascent.log_scale + I * (omega * period) : log_one_plus(top);
    result->overlap = ascent.overlap / (carried ? top : 1 + top) / (commuted ? I * omega : 1);
    return done;
}

const struct spk_solver spk_shot_solver = {depth_of, voltage_at, unit_weight,
                                           slowness, descend,    ascend};
