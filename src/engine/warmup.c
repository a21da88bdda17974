#include "engine/warmup.h"

/* Both in units of the slowest time constant. A silent network comes to rest for this long. Any
 * other gets this much time, and as much again for each spike a neuron. */
static const double RESTING = 100, PATIENCE = 1000;

double spk_warmup_round_up(const struct spk_trajectory *trajectory, int64_t epoch, double time)
{
    if (trajectory->period > 0 && epoch != SPK_EPOCH_MEASUREMENT && isfinite(time))
        time = trajectory->period * ceil(time / trajectory->period - 1e-9);
    return spk_trajectory_round_up(trajectory, time);
}

double spk_warmup_deadline(const struct spk_trajectory *trajectory, struct spk_warmup warmup,
                           double fired)
{
    if (fired >= warmup.spikes)
        return trajectory->engine->by_spike ? -INFINITY
                                            : spk_warmup_round_up(trajectory, trajectory->epoch,
                                                                  spk_trajectory_clock(trajectory));
    if (isfinite(warmup.time) || !trajectory->may_rest)
        return warmup.time;
    double tau = spk_network_slowest_tau(trajectory->share->network);
    return spk_warmup_round_up(trajectory, trajectory->epoch,
                               fmin(trajectory->silent_at + RESTING * tau,
                                    PATIENCE * tau * (1 + fired / trajectory->share->total)));
}

bool spk_warmup_is_over(const struct spk_trajectory *trajectory, struct spk_warmup warmup,
                        double fired, enum spk_halt halt)
{
    if (fired >= warmup.spikes)
        return spk_trajectory_is_aligned(trajectory) &&
               (trajectory->period == 0 ||
                spk_warmup_round_up(trajectory, trajectory->epoch, trajectory->origin) <
                    trajectory->origin + trajectory->cycle / 2);
    return halt == SPK_HALT_TIME &&
           (isfinite(warmup.time) ||
            spk_warmup_deadline(trajectory, warmup, fired) - trajectory->origin <= trajectory->now);
}

struct spk_warmup spk_warmup_first_part(struct spk_warmup whole)
{
    return (struct spk_warmup){ceil(whole.spikes / 4), whole.time / 4};
}

struct spk_warmup spk_warmup_before_vectors(const struct spk_trajectory *trajectory,
                                            struct spk_warmup whole, struct spk_warmup own,
                                            double lead)
{
    double clock = spk_trajectory_clock(trajectory), rate = (double)trajectory->spikes / clock;
    double lack = lead - spk_warmup_time(trajectory->share->network, own, rate);
    if (!(lack > 0 && isfinite(rate)))
        return whole;
    struct spk_warmup first = spk_warmup_first_part(whole);
    return (struct spk_warmup){fmax(first.spikes, floor(whole.spikes - lack * rate)),
                               fmax(first.time, whole.time - lack)};
}

double spk_warmup_time(const struct spk_network *network, struct spk_warmup warmup, double rate)
{
    if (isfinite(warmup.time))
        return warmup.time;
    return rate > 0 ? warmup.spikes / rate : RESTING * spk_network_slowest_tau(network);
}

void spk_warmup_end(struct spk_trajectory *trajectory, struct spk_warmup warmup,
                    enum spk_epoch next)
{
    double origin = trajectory->origin;
    spk_trajectory_begin(trajectory, next);
    /* The last spike may lie before the warm-up's end. */
    if (!trajectory->halts_between_spikes && (isfinite(warmup.time) || warmup.spikes == 0))
        trajectory->origin = origin - (warmup.spikes == 0 ? 0 : warmup.time);
}
