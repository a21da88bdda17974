/* When to orthonormalise, and how many columns. It never depends on timings.
 *
 * The monitor bounds the cancellation that an orthonormalisation would meet now. An interval ends
 * when that bound would pass a limit, which is tuned against the cancellation that is measured.
 * If much of the bound is the growth of a few leading vectors, only those are orthonormalised and
 * projected out of the rest: a staggered step. */
#ifndef SPK_TANGENT_SCHEDULE_H
#define SPK_TANGENT_SCHEDULE_H

#include <stdbool.h>
#include <stdint.h>

#include "linalg/factor.h"

enum spk_due_work {
    SPK_DUE_NOTHING,
    SPK_DUE_LEAD,
    SPK_DUE_WHOLE,
};

struct spk_schedule {
    /* The state. */
    double limit;
    double bound, growth; /* when they were last within the limit */
    double carried;       /* the longest vector that the last staggered step left behind */
    double ratio;         /* about the largest ln(cancellation) / ln(bound) so far */
    double spread;        /* the part of ln(growth) that the last staggered step left behind */
    int64_t samples;      /* of the ratio */

    double target;    /* for the cancellation */
    int lead;         /* columns of a staggered step; 0 for none */
    double lead_cost; /* as a part of a whole orthonormalisation's */
};

void spk_schedule_create(struct spk_schedule *schedule, enum spk_method method, int neurons,
                         int columns);

/* What the monitor's values after a spike call for. Unless `alone`, the work is done before that
 * spike. A spike that is alone in its interval passes any limit. */
enum spk_due_work spk_schedule_judge(struct spk_schedule *schedule, double growth,
                                     double contraction, bool alone);

/* Call after an orthonormalisation, with the cancellation that it met. `longest` is the longest of
 * the vectors that it left out, or 0 if it was whole. */
void spk_schedule_learn(struct spk_schedule *schedule, double cancellation, double longest);

#endif
