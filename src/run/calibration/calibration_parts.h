/* What the files of the calibration share. */
#ifndef SPK_RUN_CALIBRATION_CALIBRATION_PARTS_H
#define SPK_RUN_CALIBRATION_CALIBRATION_PARTS_H

#include "run/calibration/calibration.h"

/* The first search ends after so many rounds, and the second after so many in all. Its last
 * rounds have full length. */
enum {
    SPK_FIRST_ROUNDS = 60,
    SPK_MOST_ROUNDS = 120,
    SPK_LAST_ROUNDS = 25,
};

/* The bits of a calibration's phase. */
enum {
    SPK_COUNTING = 1,   /* the round has settled */
    SPK_CONFIRMING = 2, /* it has met the rates, and goes on to count once more */
    SPK_WARY = 4,       /* short rounds have misled, so all now settle for the run's warm-up */
    SPK_CONFIRMED = 8,  /* is added for each such count that has not */
};

#define SPK_STEADY_GAIN 0.4
/* A larger miss is no noise, even in a short round. */
#define SPK_SURE_MISS 0.3

static inline const struct spk_network *network_of(const struct spk_calibration *calibration)
{
    return calibration->trajectory->share->network;
}

/* Gives every population its group's mean of the values. */
void spk_calibration_pool(const struct spk_calibration *calibration, double *values);

void spk_calibration_guess(const struct spk_calibration *calibration, double *currents);

/* Sets the currents of the next round. */
void spk_calibration_correct(struct spk_calibration *calibration, const double *last_misses);

/* Whether the search is the second one of an excitatory network, in which one group sets the pace.
 */
bool spk_calibration_is_paced(const struct spk_calibration *calibration);

/* Whether the only group's rate jumps across the wanted one, or its current has vanished. */
bool spk_calibration_is_stuck(const struct spk_calibration *calibration);

/* Sets the message: the cause, and the best or the last round, which counted for `duration`. */
enum spk_status spk_calibration_explain(const struct spk_calibration *calibration, double duration);

#endif
