/* When a calibration gives up, and what it says then. */
#include "run/calibration/calibration_parts.h"

#include <stdlib.h>

/* Below this part of the current that an isolated neuron needs, a current counts as zero. */
static const double VANISHING = 1e-5;
/* Currents that differ by this part of the open loop's slope count as one. */
static const double NARROW = 1e-3;
/* The open loop's gain is not this far off. */
static const double SURE_GAIN = 1.5;

static bool has_vanished(const struct spk_calibration *calibration)
{
    bool vanished = calibration->goal.mode == SPK_CALIBRATE_COMMON && calibration->misses[0] > 0;
    for (int s = 0; s < calibration->trajectory->share->count; s++)
        vanished &=
            calibration->trajectory->neurons.currents[s] < VANISHING * calibration->loop.alone[s];
    return vanished;
}

static bool jumps(const struct spk_calibration *calibration)
{
    const struct spk_search_record *record = &calibration->record;
    double scale = calibration->goal.mode == SPK_CALIBRATE_COMMON ? fabs(record->low)
                                                                  : calibration->loop.slopes[0];
    return record->high - record->low < NARROW * scale;
}

bool spk_calibration_is_stuck(const struct spk_calibration *calibration)
{
    return has_vanished(calibration) || jumps(calibration);
}

static void add_instability(struct spk_text *text, const struct spk_calibration *calibration)
{
    const struct spk_open_loop *loop = &calibration->loop;
    const struct spk_population *populations = network_of(calibration)->populations;
    if (loop->rivals[1] == 0) {
        spk_text_add(text,
                     " The wanted rates are probably unstable: a change in them feeds back with a "
                     "gain of %.2g, which is above 1. Weaken the excitation or the mutual "
                     "inhibition, or let populations that take turns share a drive.current_group.",
                     loop->gain);
        return;
    }
    spk_text_add(text,
                 " %s and %s inhibit each other so strongly that one of them takes over: at the "
                 "wanted rates a lead feeds back with a gain of %.2g, which is above 1. %s, since "
                 "the gain depends on the rates and the weights alone. Weaken the weights between "
                 "the two, or let them share a drive.current_group.",
                 populations[loop->rivals[0]].name, populations[loop->rivals[1]].name, loop->gain,
                 loop->gain >= SURE_GAIN ? "No currents hold these rates steady"
                                         : "Probably no currents hold these rates steady");
}

static void add_cause(struct spk_text *text, const struct spk_calibration *calibration)
{
    const struct spk_search_record *record = &calibration->record;
    double rounds = (double)calibration->round;
    size_t length = text->length;
    if (has_vanished(calibration)) {
        spk_text_add(text, " The network fires too much even without currents. A common factor "
                           "cannot make them negative, but drive.calibrate = each can.");
        return;
    }
    if (jumps(calibration))
        spk_text_add(text,
                     " At a current of %.4g the rate jumps from %.2g to %.2g times the wanted one, "
                     "so the network has no steady state between.",
                     record->high, record->low_ratio, record->high_ratio);
    if (calibration->round >= SPK_MOST_ROUNDS && calibration->loop.group_count > 1)
        spk_text_add(text,
                     " The search closed in on the currents below, and there is no steady state at "
                     "these rates there: in its last %d rounds they came out at %.2f to %.2f times "
                     "the wanted ones.%s",
                     SPK_LAST_ROUNDS, record->low_ratio, record->high_ratio,
                     record->high_ratio < 2 * record->low_ratio
                         ? " A wider drive.tolerance allows for that."
                         : "");
    if (calibration->loop.gain > 1)
        add_instability(text, calibration);
    if (record->bursts > rounds / 4)
        spk_text_add(text, " The network fired in population bursts in %.0f of the rounds.",
                     record->bursts);
    if (record->silences > rounds / 4)
        spk_text_add(text, " It fell silent in %.0f of the rounds.", record->silences);
    if (text->length == length)
        spk_text_add(text,
                     " The rates swing from round to round by more than drive.tolerance. Widen it, "
                     "or let small populations share a drive.current_group.");
}

enum spk_status spk_calibration_explain(const struct spk_calibration *calibration, double duration)
{
    const struct spk_network *network = network_of(calibration);
    bool last = spk_calibration_is_paced(calibration);
    struct spk_text text = {0};
    spk_text_add(&text, "the network cannot be brought to its rates in %lld rounds.",
                 (long long)calibration->round);
    add_cause(&text, calibration);
    if (last)
        spk_text_add(&text, " The last round counted for %.3g s:", duration);
    else
        spk_text_add(&text, " The best round was number %.0f, and missed by %.0f%%:",
                     calibration->record.best_round,
                     ceil(100 * expm1(calibration->record.best_miss)));
    spk_text_add(&text, "\n  %-16s %12s %12s %12s", "population", "wanted Hz", "fired Hz",
                 "current");
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        if (population->model->is_source)
            continue;
        spk_text_add(
            &text, "\n  %-16s %12.4g %12.4g %12.4g", population->name, population->rate_hz,
            last ? calibration->counts[s] / population->size / duration : calibration->best[s].rate,
            last ? calibration->trajectory->neurons.currents[s] : calibration->best[s].current);
    }
    spk_set_message("%s", text.data);
    free(text.data);
    return SPK_BAD_INPUT;
}
