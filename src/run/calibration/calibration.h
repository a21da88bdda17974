/* Finds the currents that give the wanted rates. It starts from those of the open loop, and goes on
 * in rounds: start from the seeded phases, let the network settle, count its spikes, correct the
 * currents. The result is the same to the last bit on every grid and kernel. */
#ifndef SPK_RUN_CALIBRATION_CALIBRATION_H
#define SPK_RUN_CALIBRATION_CALIBRATION_H

#include "analysis/bursts.h"
#include "input/setup.h"
#include "run/calibration/open_loop.h"

/* How the rounds so far went, for the message of a failure. */
struct spk_search_record {
    double best_round, best_miss;
    double silences, bursts; /* rounds without spikes, and with population bursts */
    /* With one group: the highest current at which it fired far too little, with its rate over the
     * wanted one; and the lowest at which it fired far too much. With several groups,
     * the ratios are the least and the greatest in the last rounds of the second search. */
    double low, low_ratio, high, high_ratio;
};

/* A population in the best round. A paced search keeps no best round, but a gain for each. */
struct spk_search_entry {
    double current;
    union {
        double rate, gain;
    };
};

struct spk_calibration {
    /* The state, with the trajectory's. */
    int64_t round;
    int64_t phase;     /* as in calibration_parts.h */
    bool done;         /* the trajectory's currents are the answer */
    double effort;     /* this round's length, in full-length ones */
    double gain;       /* multiplies the corrections */
    double counted_at; /* the clock when counting began */
    double *counts;    /* [populations] */
    double *misses; /* [populations] ln(measured / wanted) of each one's group, in the last round */
    struct spk_search_entry *best; /* [populations] */
    struct spk_search_record record;
    struct spk_bin_counts bins;

    struct spk_calibration_goal goal;
    struct spk_initial_state initial;
    struct spk_trajectory *trajectory;
    struct spk_open_loop loop;
};

/* Collective. Starts the trajectory, which is of an intact network, with the first guess. With
 * SPK_CALIBRATE_NONE it only sets the given currents, and is done. */
void spk_calibration_create(struct spk_calibration *calibration, struct spk_trajectory *trajectory,
                            struct spk_calibration_goal goal, struct spk_initial_state initial);
void spk_calibration_free(struct spk_calibration *calibration);

/* Collective. Goes on for up to `spikes` spikes, with `batch` as workspace. Fails, on every rank,
 * for a rate that cannot be reached. */
enum spk_status spk_calibration_step(struct spk_calibration *calibration, int spikes,
                                     struct spk_batch *batch);

/* About how many spikes a whole calibration takes. */
double spk_calibration_spikes(const struct spk_network *network,
                              const struct spk_calibration_goal *goal);

struct spk_fields spk_calibration_state(struct spk_calibration *calibration);

/* The warning for a run whose populations fired `counts` spikes in `duration` seconds, or NULL if
 * those are the wanted rates. */
char *spk_calibration_check(const struct spk_calibration_goal *goal,
                            const struct spk_network *network, const int64_t *counts,
                            double duration);

#endif
