#include "analysis/history.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

void spk_history_free(struct spk_history *history)
{
    free(history->times);
    free(history->log_dets);
    free(history->log_growth);
}

void spk_history_resize(struct spk_history *history, int64_t count)
{
    history->count = count;
    history->times = spk_resize(history->times, (size_t)count, sizeof(double));
    history->log_dets = spk_resize(history->log_dets, (size_t)count, sizeof(double));
    history->log_growth =
        spk_resize(history->log_growth, (size_t)count * (size_t)history->columns, sizeof(double));
}

void spk_history_add(struct spk_history *history, double time, double log_det,
                     const double *log_growth, int known, bool provisional)
{
    if (!history->provisional)
        spk_history_resize(history, history->count + 1);
    int64_t row = history->count - 1;
    history->provisional = provisional;
    history->times[row] = time;
    history->log_dets[row] = log_det;
    for (int j = 0; j < history->columns; j++)
        history->log_growth[row * history->columns + j] = j < known ? log_growth[j] : NAN;
}

double spk_history_reached(const struct spk_history *history)
{
    int64_t firm = history->count - history->provisional;
    return firm > 0 ? history->times[firm - 1] : 0;
}

double spk_block_length(double duration, double tau)
{
    double longest = fmax(fmin(duration / 8, 1), duration / 32);
    return ldexp(1, ilogb(fmax(longest, 2 * tau)));
}

double spk_block_end(double time, double duration, double length)
{
    return fmin(duration, (floor(time / length) + 1) * length);
}
