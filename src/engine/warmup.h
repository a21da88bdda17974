/* When a warm-up ends. One that waits for spikes also ends if they do not come. */
#ifndef SPK_ENGINE_WARMUP_H
#define SPK_ENGINE_WARMUP_H

#include "engine/trajectory.h"

/* How long it lasts: a number of spikes, or a model time. The other is infinite. */
struct spk_warmup {
    double spikes, time;
};

/* The first time from the given one on at which a stretch can end. Before the measurement that is
 * where an epoch can begin: with tables that repeat, at the end of their period. */
double spk_warmup_round_up(const struct spk_trajectory *trajectory, int64_t epoch, double time);

/* The one that ends there. */
static inline struct spk_warmup spk_warmup_for(const struct spk_trajectory *trajectory,
                                               struct spk_warmup wanted)
{
    return (struct spk_warmup){wanted.spikes,
                               spk_warmup_round_up(trajectory, trajectory->epoch, wanted.time)};
}

/* The clock at which a warm-up that began at 0 ends, unless more spikes come than the `fired`.
 * Once it has them all, minus infinity, or with windows the end of the cycle. */
double spk_warmup_deadline(const struct spk_trajectory *trajectory, struct spk_warmup warmup,
                           double fired);

/* Whether it is over, after an advance to that deadline. */
bool spk_warmup_is_over(const struct spk_trajectory *trajectory, struct spk_warmup warmup,
                        double fired, enum spk_halt halt);

/* Tangent vectors that need `lead` s to settle, and get too little of that from their own warm-up,
 * start within the network's. Its first part shows the rate. After that part, the second function
 * gives the part that is still without vectors; it may be the whole. */
struct spk_warmup spk_warmup_first_part(struct spk_warmup whole);
struct spk_warmup spk_warmup_before_vectors(const struct spk_trajectory *trajectory,
                                            struct spk_warmup whole, struct spk_warmup own,
                                            double lead);

static inline bool spk_warmup_is_shorter(struct spk_warmup part, struct spk_warmup whole)
{
    return part.spikes < whole.spikes || part.time < whole.time;
}

/* About how long it takes, if the network fires so many spikes a second. */
double spk_warmup_time(const struct spk_network *network, struct spk_warmup warmup, double rate);

/* Starts the next epoch where the warm-up has ended. */
void spk_warmup_end(struct spk_trajectory *trajectory, struct spk_warmup warmup,
                    enum spk_epoch next);

#endif
