/* One panel of a linear delay equation, u' = gain u - echo u(past) + source, by collocation. */
#ifndef SPK_THEORY_DELAY_H
#define SPK_THEORY_DELAY_H

#include "theory/panel.h"

struct spk_delay {
    double complex gain, source;
    double complex echo[SPK_NODES];
    double past[SPK_NODES]; /* never after the node */
};

/* `history` is u up to `from`, where it is `start`. Finds u' on the panel. *guess remembers where
 * the history was last read. False if the panel is too wide to solve. */
bool spk_delay_solve(const struct spk_delay *delay, const struct spk_curve *history, size_t *guess,
                     double complex start, double from, double to, struct spk_piece *slope);

#endif
