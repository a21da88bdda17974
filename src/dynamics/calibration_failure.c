/* When a calibration gives up, and what it says then. */
#include "dynamics/calibration.h"

#include <stdlib.h>

/* Below this part of the current that an isolated neuron needs, a current counts as zero. */
static const double VANISHING = 1e-5;
/* Currents that differ by this part of the open loop's slope count as one. */
static const double NARROW = 1e-3;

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
    if (calibration->loop.gain > 1)
        spk_text_add(text,
                     " The wanted rates are probably unstable: a change in them feeds back with a "
                     "gain of %.2g, which is above 1. Weaken the excitation or the mutual "
                     "inhibition, or let populations that take turns share a drive.current_group.",
                     calibration->loop.gain);
    if (record->bursts > rounds / 4)
        spk_text_add(text, " The network fired in population bursts in %.0f of the rounds.",
                     record->bursts);
    if (record->silences > rounds / 4)
        spk_text_add(text, " It fell silent in %.0f of the rounds.", record->silences);
    if (text->length == length)
        spk_text_add(
            text,
            " The rates swing from round to round by more than drive.tolerance, and missed by "
            "%.2g%% at best. Widen it, or let small populations share a drive.current_group.",
            100 * expm1(record->best_miss));
}

enum spk_status spk_calibration_explain(const struct spk_calibration *calibration)
{
    const struct spk_network *network = calibration->trajectory->share->network;
    struct spk_text text = {0};
    spk_text_add(&text, "the network cannot be brought to its rates in %lld rounds.",
                 (long long)calibration->round);
    add_cause(&text, calibration);
    spk_text_add(&text, " The best round was number %.0f:\n  %-16s %12s %12s %12s",
                 calibration->record.best_round, "population", "wanted Hz", "fired Hz", "current");
    for (int s = 0; s < network->count; s++)
        spk_text_add(&text, "\n  %-16s %12.4g %12.4g %12.4g", network->populations[s].name,
                     network->populations[s].rate_hz, calibration->best[2 * s + 1],
                     calibration->best[2 * s]);
    spk_set_message("%s", text.data);
    free(text.data);
    return SPK_BAD_INPUT;
}
