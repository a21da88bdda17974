/* White noise: the Fokker-Planck equation downwards, and its adjoint upwards. The voltage is
 * l sinh(height), and the depth is minus the height. */
#include "theory/solver.h"

#include <math.h>
#include <stdlib.h>

enum {
    N = SPK_NODES,
    MOST_ITERATIONS = 8,
};

/* The voltage is cut off at this many of its own lengths. */
static const double CUT = 1e14;
static const double DENSITY_TOLERANCE = 3e-13, SLOPE_TOLERANCE = 1e-11, LEVIN_TOLERANCE = 1e-8;
/* A panel over which g changes by more than this, in its logarithm, is too much for quadrature. */
static const double FAST_GROWTH = 8;

static double depth_of(const struct spk_cell *cell, double x)
{
    return -asinh(x / spk_cell_length(cell, 1));
}

static double voltage_at(const struct spk_cell *cell, double depth)
{
    return -spk_cell_length(cell, 1) * sinh(depth);
}

static double stretch_at(const struct spk_cell *cell, double depth)
{
    return spk_cell_length(cell, 1) * cosh(depth);
}

static double unit_weight(const struct spk_cell *cell, double x)
{
    return fabs(x) < CUT * spk_cell_length(cell, -1);
}

/* A panel's nodes. The side of 0 is the panel's own, also at its end. */
struct nodes {
    double width, curvature;
    double place[N], x[N], stretch[N], drift[N];
};

/* `sign` is 1 for a panel of heights, and -1 for one of depths. */
static struct nodes place_nodes(const struct spk_cell *cell, double from, double to, double sign)
{
    struct nodes nodes = {.width = to - from,
                          .curvature = spk_cell_curvature(cell, sign * (from + to))};
    double length = spk_cell_length(cell, 1);
    for (int i = 0; i < N; i++) {
        nodes.place[i] = from + nodes.width * spk_rule()->node[i];
        nodes.x[i] = sign * length * sinh(nodes.place[i]);
        nodes.stretch[i] = sqrt(length * length + nodes.x[i] * nodes.x[i]);
        nodes.drift[i] = spk_cell_drift(cell, nodes.x[i]);
    }
    return nodes;
}

/* Solves sigma^2 dy/dx + damping y = values along the panel, from `start`. */
static bool solve_linear(const struct nodes *nodes, double variance, const double complex *damping,
                         double complex start, double complex *values)
{
    const struct spk_rule *rule = spk_rule();
    double complex matrix[N][N];
    for (int i = 0; i < N; i++) {
        double mass = variance / (nodes->width * nodes->stretch[i]);
        double scale = 1 / (N * N * mass + fabs(creal(damping[i])) + fabs(cimag(damping[i])));
        double pull = 0;
        for (int j = 0; j < N; j++) {
            matrix[j][i] = scale * mass * rule->pinned_slope[i][j];
            pull += rule->pinned_slope[i][j];
        }
        matrix[i][i] += scale * damping[i];
        values[i] = scale * (values[i] + mass * pull * start);
    }
    return spk_panel_solve(matrix, values);
}

/* The method steps over a layer too thin for the nodes, which then shows as a gap at the start. */
static double relative_error(const struct spk_piece *piece, double complex start)
{
    return (spk_piece_error(piece) + cabs(spk_piece_at(piece, piece->from) - start) / 30) /
           spk_piece_size(piece);
}

static double integrate(const struct nodes *nodes, const double complex *values)
{
    double sum = 0;
    for (int i = 0; i < N; i++)
        sum += spk_rule()->weight[i] * nodes->stretch[i] * creal(values[i]);
    return nodes->width * sum;
}

struct descent {
    struct spk_state *state;
    double density, interval;
};

static double step_down(void *context, double from, double to, bool must)
{
    struct descent *descent = context;
    const struct spk_cell *cell = &descent->state->cell;
    struct nodes nodes = place_nodes(cell, from, to, -1);
    double complex damping[N], density[N];
    for (int i = 0; i < N; i++) {
        damping[i] = nodes.drift[i];
        density[i] = 1;
    }
    if (!solve_linear(&nodes, cell->variance, damping, descent->density, density))
        return INFINITY;
    struct spk_piece piece = spk_piece_through(from, to, density);
    double error = relative_error(&piece, descent->density) / DENSITY_TOLERANCE;
    if (!(error <= 1 || must))
        return error;
    spk_curve_add(&descent->state->curves[0], &piece);
    descent->density = creal(density[N - 1]);
    descent->interval += integrate(&nodes, density);
    return descent->interval < SPK_LONGEST_INTERVAL ? error : -1;
}

static double descend(struct spk_state *state)
{
    const struct spk_cell *cell = &state->cell;
    double top = CUT * spk_cell_length(cell, -1);
    /* Past this height of the barrier between rest and threshold the rate is far out of range. */
    if (cell->current < 0 && pow(-cell->current, 1.5) > 1000 * cell->variance)
        return INFINITY;
    struct descent descent = {state, 1 / spk_cell_drift(cell, top), 0};
    double stops[] = {depth_of(cell, top), 0, depth_of(cell, -top)};
    if (spk_march(stops, 3, step_down, &descent))
        return descent.interval;
    return descent.interval >= SPK_LONGEST_INTERVAL ? INFINITY : NAN;
}

struct ascent {
    const struct spk_state *state;
    enum spk_modulation modulation;
    double complex s;
    bool commuted;
    double complex slope;     /* of ln g */
    struct spk_ascent result; /* so far, with g = 1 where it stands */
};

/* y = g'/g obeys sigma^2 (y' + y^2) + F y = s, and unlike g it does not oscillate. */
static bool solve_riccati(const struct ascent *ascent, const struct nodes *nodes,
                          double complex *slope)
{
    double variance = ascent->state->cell.variance;
    for (int i = 0; i < N; i++)
        slope[i] = ascent->slope;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        double complex damping[N], next[N];
        for (int i = 0; i < N; i++) {
            damping[i] = nodes->drift[i] + 2 * variance * slope[i];
            next[i] = ascent->s + variance * slope[i] * slope[i];
        }
        if (!solve_linear(nodes, variance, damping, ascent->slope, next))
            return false;
        bool settled = true;
        for (int i = 0; i < N; i++) {
            double complex change = next[i] - slope[i];
            settled &= cabs(change * change) < 1e-17 * cabs(next[i] * next[i]);
            slope[i] = next[i];
        }
        if (settled)
            return true;
    }
    return false;
}

/* What multiplies g dx in the overlap. The commuted form has also been integrated by parts. */
static void find_sources(const struct ascent *ascent, const struct nodes *nodes,
                         const double complex *slope, double complex *sources)
{
    const struct spk_curve *curves = ascent->state->curves;
    size_t p = spk_curve_find(curves, -nodes->place[N / 2], 0);
    bool mean = ascent->modulation == SPK_MODULATE_CURRENT;
    for (int i = 0; i < N; i++) {
        double x = nodes->x[i], stretch = nodes->stretch[i], along[3];
        for (int order = 0; order < 3; order++)
            along[order] = creal(spk_piece_at(&curves[order].pieces[p], -nodes->place[i]));
        double first = -along[1] / stretch, second = (along[2] - first * x) / (stretch * stretch);
        if (ascent->commuted)
            sources[i] = 2 * nodes->curvature / ascent->s *
                         (mean ? -along[0] - x * first : 3 * first + 2 * x * second);
        else
            sources[i] = slope[i] * (mean ? along[0] : -first);
    }
}

/* Carries the overlap across a panel over which ln g rises at `rates`; returns the error. Where g
 * changes fast, Levin's method finds a smooth p with (p g)' = source g. */
static double carry_overlap(const struct nodes *nodes, const double complex *rates,
                            double complex growth, double complex *sources, double complex *overlap)
{
    const struct spk_rule *rule = spk_rule();
    if (cabs(growth) < FAST_GROWTH) {
        *overlap *= cexp(-growth);
        for (int i = 0; i < N; i++) {
            double complex risen = 0;
            for (int j = 0; j < N; j++)
                risen += rule->integral[i][j] * rates[j];
            *overlap += nodes->width * rule->weight[i] * nodes->stretch[i] * sources[i] *
                        cexp(risen - growth);
        }
        return 0;
    }
    double complex matrix[N][N];
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++)
            matrix[j][i] = rule->slope[i][j];
        matrix[i][i] += rates[i];
        sources[i] *= nodes->width * nodes->stretch[i];
    }
    if (!spk_panel_solve(matrix, sources))
        return INFINITY;
    struct spk_piece smooth = spk_piece_through(0, 1, sources);
    *overlap = sources[N - 1] + (*overlap - spk_piece_at(&smooth, 0)) * cexp(-growth);
    return spk_piece_error(&smooth) / (spk_piece_size(&smooth) + 1e-300) / LEVIN_TOLERANCE;
}

/* The commuted source of the variance holds F'', which jumps at 0. */
static double complex jump_at_zero(const struct ascent *ascent)
{
    const struct spk_cell *cell = &ascent->state->cell;
    if (!ascent->commuted || ascent->modulation != SPK_MODULATE_VARIANCE)
        return 0;
    return 2 * (spk_cell_curvature(cell, 1) - spk_cell_curvature(cell, -1)) *
           spk_curve_at(ascent->state->curves, 0) / ascent->s;
}

static double step_up(void *context, double from, double to, bool must)
{
    struct ascent *ascent = context;
    struct nodes nodes = place_nodes(&ascent->state->cell, from, to, 1);
    double complex slope[N], rates[N], sources[N], growth = 0, overlap = ascent->result.overlap;
    if (!solve_riccati(ascent, &nodes, slope))
        return INFINITY;
    struct spk_piece piece = spk_piece_through(from, to, slope);
    double error = relative_error(&piece, ascent->slope) / SLOPE_TOLERANCE;
    for (int i = 0; i < N; i++) {
        rates[i] = nodes.width * nodes.stretch[i] * slope[i];
        growth += spk_rule()->weight[i] * rates[i];
    }
    if ((error <= 1 || must) && ascent->modulation != SPK_MODULATE_NOTHING) {
        find_sources(ascent, &nodes, slope, sources);
        error = fmax(error, carry_overlap(&nodes, rates, growth, sources, &overlap));
    }
    if (error <= 1 || must) {
        ascent->slope = slope[N - 1];
        ascent->result.log_growth += growth;
        ascent->result.overlap = overlap + (to == 0 ? jump_at_zero(ascent) : 0);
    }
    return error;
}

static bool ascend(const struct spk_state *state, enum spk_modulation modulation, double omega,
                   bool commuted, struct spk_ascent *result)
{
    const struct spk_cell *cell = &state->cell;
    struct ascent ascent = {state, modulation, I * omega, commuted, 0, {0, 0}};
    ascent.slope = ascent.s / spk_cell_drift(cell, -CUT * spk_cell_length(cell, -1));
    size_t count;
    double *stops = spk_state_stops(state, 0, &count);
    /* The cut must lie where the time left to the spike is nothing against the period. */
    bool done = omega < 1e-7 * CUT * spk_cell_length(cell, -1) * spk_cell_curvature(cell, 1) &&
                spk_march(stops, count, step_up, &ascent);
    free(stops);
    *result = ascent.result;
    return done;
}

const struct spk_solver spk_white_solver = {depth_of,    voltage_at, stretch_at,
                                            unit_weight, descend,    ascend};
