/* The leaky integrate-and-fire neuron, event by event. It uses no function of libm, so it has the
 * same bits everywhere. */
#include "models/membranes.h"

#include "base/exact.h"
#include "kernels/leaky.h"

enum {
    MOST_ITERATIONS = 200
};

/* (1 - e^-x) / x */
static inline double mean_decay(double x)
{
    int halvings = 0;
    for (; x > SPK_LEAKY_RANGE; halvings++)
        x *= 0.5;
    const double *c = spk_leaky_series, square = x * x, fourth = square * square;
    double sum = (c[8] - c[9] * x) + (c[10] - c[11] * x) * square;
    sum = ((c[4] - c[5] * x) + (c[6] - c[7] * x) * square) + sum * fourth;
    sum = ((c[0] - c[1] * x) + (c[2] - c[3] * x) * square) + sum * fourth;
    for (; halvings > 0; halvings--) {
        sum *= 1 - 0.5 * x * sum;
        x += x;
    }
    return sum;
}

/* The slower of the two decays is taken out, so nothing is lost where they are alike. */
static inline struct spk_flow flow_over(const struct spk_membrane_constants *constants, double time)
{
    double leak = constants->leak, decay = constants->decay;
    double slow = time * (decay > 0 && decay < leak ? decay : leak);
    double common = 1 - slow * mean_decay(slow);
    if (decay == 0)
        return (struct spk_flow){common, 0, 0};
    double gap = time * fabs(decay - leak), mean = mean_decay(gap);
    double fast = common * (1 - gap * mean);
    return (struct spk_flow){decay < leak ? fast : common, time * decay * mean * common,
                             decay < leak ? common : fast};
}

static inline struct spk_flow flow(const struct spk_membrane_constants *constants,
                                   struct spk_membrane *state, double time)
{
    struct spk_flow over = flow_over(constants, time);
    double goal = 1 + state->current;
    if (state->rest > 0)
        over = (struct spk_flow){1, 0, over.decay};
    else
        state->voltage = goal + (state->voltage - goal) * over.keep + state->charge * over.take;
    state->charge *= over.decay;
    return over;
}

static double slope_of(const struct spk_membrane_constants *constants,
                       const struct spk_membrane *state)
{
    return (1 + state->current - state->voltage) * constants->leak +
           state->charge * constants->decay;
}

static struct spk_membrane after(const struct spk_membrane_constants *constants,
                                 struct spk_membrane state, double time)
{
    flow(constants, &state, time);
    return state;
}

/* The only zero, before `high`, of the voltage's distance from the threshold or of its slope. It is
 * Newton's method, kept within a bracket. */
static double solve(const struct spk_membrane_constants *constants,
                    const struct spk_membrane *state, bool for_peak, double high)
{
    double low = 0, time = 0.5 * high;
    for (int n = 0; n < MOST_ITERATIONS; n++) {
        struct spk_membrane then = after(constants, *state, time);
        double slope = slope_of(constants, &then);
        double value = for_peak ? -slope : then.voltage - 1;
        double rise =
            for_peak ? slope * constants->leak + then.charge * constants->decay * constants->decay
                     : slope;
        *(value < 0 ? &low : &high) = time;
        double next = time - value / rise;
        if (fabs(value) <= 0x1p-51 * (for_peak ? constants->leak : 1))
            return next >= low && next <= high ? next : time;
        if (!(next > low && next < high))
            next = 0.5 * (low + high);
        if (next <= low || next >= high)
            break;
        time = next;
    }
    return high;
}

/* The voltage has at most one turning point, and is concave on its way up to a peak. */
static double wait(const struct spk_membrane_constants *constants, const struct spk_membrane *state,
                   double most)
{
    if (state->voltage > 1)
        return 0;
    double pull = (1 + state->current - state->voltage) * constants->leak,
           push = state->charge * constants->decay;
    if (state->voltage + ((pull > 0 ? pull : 0) + (push > 0 ? push : 0)) * most <= 1)
        return INFINITY;
    struct spk_membrane last = after(constants, *state, most);
    if (last.voltage <= 1 && pull + push > 0 && slope_of(constants, &last) < 0) {
        most = solve(constants, state, true, most);
        last = after(constants, *state, most);
    }
    return last.voltage > 1 ? solve(constants, state, false, most) : INFINITY;
}

static double pulse(const struct spk_membrane_constants *constants, struct spk_membrane *state,
                    double weight)
{
    if (constants->decay > 0)
        state->charge += weight;
    else if (state->rest == 0)
        state->voltage += weight;
    return 1;
}

static struct spk_velocity velocity(const struct spk_membrane_constants *constants,
                                    const struct spk_membrane *state)
{
    return (struct spk_velocity){state->rest > 0 ? -1 / constants->unit
                                                 : slope_of(constants, state),
                                 -state->charge * constants->decay};
}

static bool may_fire(const struct spk_membrane_constants *constants,
                     const struct spk_membrane *state)
{
    (void)constants;
    return fmax(state->voltage, 1 + state->current) + fmax(state->charge, 0) > 1;
}

/* The phase runs evenly with the voltage, from -pi at the reset to pi at the threshold. */
static double read_one(const struct spk_membrane_constants *constants,
                       const struct spk_membrane *state, enum spk_reading what)
{
    if (what == SPK_READ_PHASE)
        return SPK_PI * (2 * (state->voltage - constants->reset) / (1 - constants->reset) - 1);
    if (what == SPK_READ_CHARGE)
        return state->charge;
    return state->voltage + (what == SPK_READ_POSITION ? state->rest / constants->unit : 0);
}

static void place(const struct spk_membrane_constants *constants, struct spk_membrane *state,
                  enum spk_reading what, double value)
{
    if (what == SPK_READ_CHARGE)
        state->charge = constants->decay > 0 ? value : 0;
    else if (what == SPK_READ_PHASE)
        state->voltage = constants->reset + (1 - constants->reset) * (value / SPK_PI + 1) / 2;
    else if (what == SPK_READ_POSITION && state->rest > 0)
        state->rest = fmax(0, (value - constants->reset) * constants->unit);
    else
        state->voltage = value;
}

const struct spk_membrane_model spk_leaky_membrane = {wait,     flow,     pulse, velocity,
                                                      may_fire, read_one, place, 1};
