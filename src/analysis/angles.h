/* The angles between unstable and stable directions, in radians. Nothing here is collective. */
#ifndef SPK_ANALYSIS_ANGLES_H
#define SPK_ANALYSIS_ANGLES_H

#include "linalg/dense.h"

/* Covariant vectors come in this order, with the neutral ones between. */
struct spk_directions {
    int unstable, stable;
};

static inline int spk_principal_angle_count(struct spk_directions directions)
{
    return directions.unstable < directions.stable ? directions.unstable : directions.stable;
}

/* `square` is the C of analysis/ginelli.h, and there is a direction of each kind. `each` gets an
 * unstable vector's angle with the span of the stable ones, and any other's with the span of the
 * unstable ones. `principal` gets the principal angles between the two spans, rising. */
void spk_angles_find(struct spk_matrix square, struct spk_directions directions, double *each,
                     double *principal);

#endif
