/* How far the basis itself has converged. Two backward starts cannot show that: they share it. */
#include "analysis/ginelli.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

/* What the random start leaves is of the order of 1, with a long tail. */
static const double MARGIN = 5;

/* Where there is no next exponent, so many gaps before it stand in for its own. */
enum {
    LAST_GAPS = 4
};

/* Between the rows that have a value for the column. */
static double growth_at(const struct spk_history *history, int column, double time)
{
    double before = 0, growth = 0;
    for (int64_t row = 0; row < history->count; row++) {
        double later = history->log_growth[row * history->columns + column];
        if (isnan(later))
            continue;
        if (history->times[row] >= time)
            return growth + (later - growth) * (time - before) / (history->times[row] - before);
        before = history->times[row];
        growth = later;
    }
    return growth;
}

void spk_ginelli_forward_errors(const struct spk_history *history, bool is_complete, double time,
                                int vectors, double *errors)
{
    int last = history->columns - 1, gaps = last < LAST_GAPS ? last : LAST_GAPS;
    double *growth = spk_alloc((size_t)history->columns, sizeof *growth);
    for (int j = 0; j <= last; j++)
        growth[j] = growth_at(history, j, time);
    double rival = is_complete
                       ? -INFINITY
                       : growth[last] - (growth[last - gaps] - growth[last]) / fmax(gaps, 1);
    for (int j = last; j >= 0; j--) {
        if (j < vectors)
            errors[j] = fmin(1, MARGIN * exp(rival - growth[j]));
        rival = fmax(rival, growth[j]);
    }
    free(growth);
}
