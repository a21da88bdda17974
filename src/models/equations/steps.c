/* The flow, by Taylor's method. A neuron's course is its series over one step. */
#include <string.h>

#include "models/equations/compiled.h"
#include "models/equations/crossing.h"

/* A neuron that has fired must fall below its threshold by this part of its first variable's size,
 * so that rounding does not fire it again. */
static const double MARGIN = 1e-10;
/* A propagator that would need more steps than this belongs to a neuron that is running away. */
static const double MOST_SUBSTEPS = 1000;

static struct spk_courses courses_of(const struct spk_group *group, const int32_t *rows, int count)
{
    const struct spk_compiled *compiled = group->own;
    return (struct spk_courses){count,
                                compiled->count,
                                compiled->order,
                                group->first,
                                rows,
                                group->states->courses + group->first_course};
}

static bool has_noise(const struct spk_program *program)
{
    for (int n = 0; n < program->input_count; n++)
        if (program->inputs[n].kind == SPK_NODE_NOISE)
            return true;
    return false;
}

/* Where a lane's threshold, times a sign and less a margin, turns positive within a step. */
static double find_crossing(const struct spk_lanes *lanes, const double *series, double sign,
                            double margin, double step)
{
    double c[SPK_HIGHEST_ORDER + 1], power = sign;
    for (int k = 0; k <= lanes->compiled->order; k++) {
        c[k] = series[k * lanes->width] * power -
               (k == 0 ? margin - sign * lanes->compiled->flow.outputs->number : 0);
        power *= step;
    }
    return step * spk_first_crossing(c, lanes->compiled->order);
}

/* For a lane that is refractory or disarmed, or may fire. It may shorten the step. */
static enum spk_turn find_turn(const struct spk_lanes *lanes, int i, double highest, double *step)
{
    const struct spk_compiled *compiled = lanes->compiled;
    const struct spk_states *states = lanes->group->states;
    const double *series = spk_lanes_line(lanes, compiled->flow.outputs->line) + i;
    double *disarmed = &states->disarmed[lanes->rows[i]],
           rest = 1000 * states->rests[lanes->rows[i]];
    const double offset = compiled->flow.outputs->number;
    if (isnan(*step + highest)) {
        *step = 0;
        return SPK_TURN_FAULT;
    }
    if (*disarmed > 0) {
        double margin =
            MARGIN * (compiled->scales[0] + fabs(compiled->work[i]) + fabs(series[lanes->width]));
        *disarmed = series[0] + offset >= -margin;
        if (*disarmed > 0)
            *step = fmin(*step, find_crossing(lanes, series, -1, 2 * margin, *step));
    }
    bool may_fire = *disarmed == 0 && highest > 0;
    if (rest > 0 && *step == rest) {
        double value = 0;
        for (int k = compiled->order; may_fire && k >= 0; k--)
            value = value * rest + series[k * lanes->width];
        return may_fire && value + offset > 0 ? SPK_TURN_LATE_SPIKE : SPK_TURN_RELEASE;
    }
    double crossing = may_fire && rest == 0 ? find_crossing(lanes, series, 1, 0, *step) : INFINITY;
    *step = fmin(*step, crossing);
    return crossing < INFINITY ? SPK_TURN_SPIKE : SPK_TURN_RENEWAL;
}

void spk_series_plan(const struct spk_group *group, double *waits, enum spk_turn *turns)
{
    const struct spk_compiled *compiled = group->own;
    const struct spk_network *network = compiled->network;
    const struct spk_program *flow = &compiled->flow;
    const double *rests = group->states->rests, *disarmed = group->states->disarmed,
                 longest = compiled->population->tau_ms;
    const bool noisy = compiled->population->character.follows_time && has_noise(flow);
    struct spk_lanes lanes;
    lanes.group = group;
    for (int done = 0; spk_lanes_next(&lanes, NULL, group->count, &done);) {
        double steps[SPK_WIDEST_BLOCK], highest[SPK_WIDEST_BLOCK];
        spk_lanes_run(&lanes, flow);
        for (int i = 0; i < lanes.width; i++) {
            double rest = 1000 * rests[lanes.rows[i]] + (rests[lanes.rows[i]] == 0) * longest;
            steps[i] = rest < longest ? rest : longest;
        }
        for (int i = 0; noisy && i < lanes.width; i++) {
            double clock = group->states->clocks[lanes.rows[i]];
            steps[i] =
                fmin(steps[i], (spk_noise_step_at(network, clock) + 1) * network->noise_step_ms -
                                   1000 * clock);
        }
        compiled->kernels->shorten(compiled->flow_control_count, compiled->flow_controls,
                                   compiled->order, network->tolerance, lanes.width, compiled->work,
                                   steps);
        compiled->kernels->sum(spk_lanes_line(&lanes, flow->outputs->line), compiled->order, true,
                               lanes.width, steps, highest);
        struct spk_courses courses = courses_of(group, lanes.rows, lanes.count);
        compiled->kernels->keep(&courses, lanes.width, compiled->work);
        for (int i = 0; i < lanes.count; i++, waits++, turns++) {
            int32_t row = lanes.rows[i];
            highest[i] += flow->outputs->number;
            bool plain = (highest[i] <= 0) & (steps[i] != 1000 * rests[row]) & (disarmed[row] == 0);
            *turns = plain ? SPK_TURN_RENEWAL : find_turn(&lanes, i, highest[i], &steps[i]);
            *waits = steps[i] * 1e-3;
        }
    }
}

void spk_series_advance(const struct spk_group *group, const double *times, double *propagators)
{
    (void)propagators;
    struct spk_courses courses = courses_of(group, group->rows, group->count);
    ((const struct spk_compiled *)group->own)
        ->kernels->follow(&courses, times, group->states->values);
}

/* Moves the series from the `first` on to the ends of their steps. */
static void sum_up(const struct spk_lanes *lanes, int first, const double *steps)
{
    const struct spk_compiled *compiled = lanes->compiled;
    for (int n = first; n < compiled->variation_series; n++) {
        double *series = spk_lanes_line(lanes, n * (compiled->order + 1));
        compiled->kernels->sum(series, compiled->order, false, lanes->width, steps, series);
    }
}

/* Expands the lanes' series, and finds in how many steps each must go through its time. Returns the
 * most. */
static double count_steps(const struct spk_lanes *lanes, const double *times, double *steps,
                          double *counts)
{
    const struct spk_compiled *compiled = lanes->compiled;
    double most = 1, root = sqrt(compiled->network->tolerance);
    spk_lanes_run(lanes, &compiled->variation);
    for (int i = 0; i < lanes->width; i++)
        counts[i] = steps[i] = 1000 * times[lanes->places[i]];
    compiled->kernels->shorten(compiled->count, compiled->variation_controls, compiled->order,
                               root * sqrt(sqrt(root)), lanes->width, compiled->work, steps);
    for (int i = 0; i < lanes->width; i++) {
        double time = counts[i];
        counts[i] = 1;
        if (time > steps[i]) {
            counts[i] = fmin(ceil(time / steps[i]), MOST_SUBSTEPS);
            steps[i] = time / counts[i];
            most = fmax(most, counts[i]);
        }
    }
    return most;
}

/* Takes the last step, and stores the propagators. */
static void finish(const struct spk_lanes *lanes, const double *steps, double *propagators)
{
    const struct spk_compiled *compiled = lanes->compiled;
    sum_up(lanes, compiled->count, steps);
    spk_lanes_store(lanes, compiled->variation.outputs, compiled->rows * compiled->rows,
                    propagators);
}

/* The state's step can be too long for a fast direction that the state has no part in. The
 * propagator starts with all of them, so its own series tell how many steps it needs. Where only a
 * few neurons of a block need several, they are put off, to be taken together. */
void spk_series_propagate(const struct spk_group *group, const double *times, double *propagators)
{
    const struct spk_compiled *compiled = group->own;
    const struct spk_program *variation = &compiled->variation;
    struct spk_lanes lanes;
    int32_t later[SPK_GROUP];
    int put_off = 0;
    lanes.group = group;
    for (int second = 0; second < 2; second++)
        for (int done = 0; spk_lanes_next(&lanes, second ? later : NULL,
                                          second ? put_off : group->count, &done);) {
            double steps[SPK_WIDEST_BLOCK], counts[SPK_WIDEST_BLOCK] = {0},
                                            most = count_steps(&lanes, times, steps, counts);
            int few = 0;
            for (int i = 0; !second && most > 1 && i < lanes.count; i++) {
                later[put_off + few] = lanes.places[i];
                few += counts[i] > 1;
            }
            if (few > 0 && 3 * few < lanes.count) {
                put_off += few;
                most = 1;
            }
            for (int taken = 1; taken < most; taken++) {
                sum_up(&lanes, 0, steps);
                compiled->kernels->expand(&variation->tape, lanes.width, compiled->work);
                for (int i = 0; i < lanes.width; i++)
                    steps[i] = taken < counts[i] ? steps[i] : 0;
            }
            finish(&lanes, steps, propagators);
        }
}

/* The first to have a term that is not finite, or else the one whose last term is the largest. */
int spk_series_blame(const struct spk_group *group)
{
    const struct spk_compiled *compiled = group->own;
    int32_t row = group->rows[0];
    int order = compiled->order, wildest = 0;
    const double *terms = courses_of(group, group->rows, 1).terms +
                          (size_t)(row - group->first) * (size_t)(compiled->count * order);
    double largest = 0;
    for (int k = 0; k <= order; k++)
        for (int v = 0; v < compiled->count; v++) {
            double value = group->states->values[v][row],
                   term = k == 0 ? value : terms[v * order + k - 1];
            double size = fabs(term) / (fabs(value) + compiled->flow_controls[v].floor);
            if (!isfinite(term))
                return v;
            if (k == order && size > largest) {
                largest = size;
                wildest = v;
            }
        }
    return wildest;
}
