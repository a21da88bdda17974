/* The rapid theta neuron, event by event, on the kernels of the voltage form. */
#include "models/membranes.h"

#include "base/exact.h"

static struct spk_theta_rates rates_of(const struct spk_membrane_constants *constants,
                                       const struct spk_membrane *state)
{
    struct spk_theta_rates rates = constants->rates;
    rates.drive = state->current * constants->leak;
    /* The kernels know a neuron whose phase moves evenly by this. */
    if (fabs(rates.drive - rates.norm) <= 0x1p-50 * rates.norm)
        rates.drive = rates.norm;
    return rates;
}

static double wait(const struct spk_membrane_constants *constants, const struct spk_membrane *state,
                   double most)
{
    struct spk_theta_rates rates = rates_of(constants, state);
    double time = constants->kernels->wait(&rates, state->voltage, most);
    return time <= most ? time : INFINITY;
}

static struct spk_flow flow(const struct spk_membrane_constants *constants,
                            struct spk_membrane *state, double time)
{
    struct spk_theta_rates rates = rates_of(constants, state);
    struct spk_flow over = {0};
    state->voltage = constants->kernels->glide(&rates, state->voltage, time, &over.keep);
    return over;
}

static double pulse(const struct spk_membrane_constants *constants, struct spk_membrane *state,
                    double weight)
{
    double before = spk_theta_curve(constants->rates, state->voltage) + constants->rates.norm;
    state->voltage += weight;
    return before / (spk_theta_curve(constants->rates, state->voltage) + constants->rates.norm);
}

static struct spk_velocity velocity(const struct spk_membrane_constants *constants,
                                    const struct spk_membrane *state)
{
    return (struct spk_velocity){
        constants->speed * spk_theta_relative_speed(rates_of(constants, state), state->voltage), 0};
}

static bool may_fire(const struct spk_membrane_constants *constants,
                     const struct spk_membrane *state)
{
    struct spk_theta_rates rates = rates_of(constants, state);
    return rates.drive > 0 ||
           (state->voltage > 0 && spk_theta_curve(rates, state->voltage) + rates.drive > 0);
}

static double read_one(const struct spk_membrane_constants *constants,
                       const struct spk_membrane *state, enum spk_reading what)
{
    if (what == SPK_READ_VOLTAGE)
        return state->voltage + spk_theta_glue_point(constants->rates.rapidness);
    struct spk_theta_rates even = constants->rates;
    even.drive = even.norm;
    return SPK_PI - constants->speed * constants->kernels->wait(&even, state->voltage, INFINITY);
}

static void place(const struct spk_membrane_constants *constants, struct spk_membrane *state,
                  enum spk_reading what, double value)
{
    state->voltage = what == SPK_READ_VOLTAGE
                         ? value - spk_theta_glue_point(constants->rates.rapidness)
                         : spk_theta_offset(&constants->rates, fmax(-SPK_PI, fmin(value, SPK_PI)));
}

const struct spk_membrane_model spk_theta_membrane = {wait,     flow,     pulse, velocity,
                                                      may_fire, read_one, place, INFINITY};
