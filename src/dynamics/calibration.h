/* Finds the currents that give the wanted rates, in rounds: start from the seeded phases, let the
 * network settle, count its spikes, correct the currents. The result is the same to the last bit
 * on every grid and kernel. */
#ifndef SPK_DYNAMICS_CALIBRATION_H
#define SPK_DYNAMICS_CALIBRATION_H

#include "base/state.h"
#include "dynamics/trajectory.h"

enum spk_calibrate {
    SPK_CALIBRATE_NONE,
    SPK_CALIBRATE_EACH,   /* every population to its rate */
    SPK_CALIBRATE_COMMON, /* one factor on all currents, to the network's mean rate */
};

struct spk_calibration_goal {
    enum spk_calibrate mode;
    double tolerance;
    uint64_t seed;
    const char *origin; /* where the wanted rates were given, for messages; may be NULL */
};

struct spk_calibration {
    /* The state, with the trajectory's. */
    int64_t round;
    int64_t counting;  /* 0 while the round settles */
    bool done;         /* the trajectory's currents are the answer */
    double effort;     /* this round's part of a full-length one */
    double gain;       /* multiplies the corrections */
    double counted_at; /* the clock when counting began */
    double *counts;    /* [populations] */
    double *misses;    /* [populations] ln(measured / wanted) in the last round */

    struct spk_calibration_goal goal;
    const double *phases;
    struct spk_trajectory *trajectory;
    double *feedback; /* [target * populations + source] tau K J: input per Hz of the source */
    double *slopes;   /* [populations] a guess at d current / d ln rate of an isolated neuron */
    double theory;    /* the current that the theory expects, or 0 */
};

/* Collective. Starts the trajectory with the first guess. With SPK_CALIBRATE_NONE it only sets the
 * given currents, and is done. */
void spk_calibration_create(struct spk_calibration *calibration, struct spk_trajectory *trajectory,
                            struct spk_calibration_goal goal, const double *phases);
void spk_calibration_free(struct spk_calibration *calibration);

/* Collective. Goes on for up to `spikes` spikes, with `batch` as workspace. Fails, on every rank,
 * for a rate that cannot be reached. */
enum spk_status spk_calibration_step(struct spk_calibration *calibration, int spikes,
                                     struct spk_batch *batch);

/* About how many spikes a whole calibration takes. */
double spk_calibration_spikes(const struct spk_network *network, enum spk_calibrate mode,
                              double tolerance);

struct spk_fields spk_calibration_state(struct spk_calibration *calibration);

#endif
