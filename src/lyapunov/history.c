#include "lyapunov/history.h"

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

static int known_columns(const struct spk_history *history)
{
    int known = history ? history->columns : 0;
    while (known > 0 && history->count > 0 &&
           isnan(history->log_growth[(history->count - 1) * history->columns + known - 1]))
        known--;
    return known;
}

/* The row at a time, or NULL. */
static const double *row_at(const struct spk_history *history, double time)
{
    for (int64_t row = 0; history && row < history->count; row++)
        if (history->times[row] == time)
            return history->log_growth + row * history->columns;
    return NULL;
}

int spk_history_assemble(struct spk_history *whole, const struct spk_history *leading,
                         const struct spk_history *trailing, int variables)
{
    const struct spk_history *either = leading ? leading : trailing;
    int head = known_columns(leading), tail = known_columns(trailing);
    if (leading && head + tail < variables)
        tail = 0;
    double *values = spk_alloc((size_t)head + (size_t)tail, sizeof *values);
    *whole = (struct spk_history){.columns = head + tail};
    for (int64_t row = 0; row < either->count; row++) {
        const double *first = row_at(leading, either->times[row]),
                     *last = row_at(trailing, either->times[row]);
        if ((head > 0 && !first) || (tail > 0 && !last))
            continue;
        for (int j = 0; j < head; j++)
            values[j] = first[j];
        for (int j = 0; j < tail; j++)
            values[head + tail - 1 - j] = 0 - last[j];
        spk_history_add(whole, either->times[row], either->log_dets[row], values, head + tail,
                        false);
    }
    free(values);
    return leading ? 0 : variables - tail;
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

struct spk_fields spk_history_state(struct spk_history *history)
{
    return (struct spk_fields){{
        {SPK_VALUE("provisional", &history->provisional)},
        {SPK_ARRAY("times", history->times, history->count)},
        {SPK_ARRAY("log_dets", history->log_dets, history->count)},
        {SPK_ARRAY("log_growth", history->log_growth, history->count * history->columns)},
    }};
}
