#include "analysis/history.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

void spk_history_free(struct spk_history *history)
{
    free(history->times);
    free(history->log_dets);
    free(history->spikes);
    free(history->log_growth);
}

void spk_history_resize(struct spk_history *history, int64_t count)
{
    history->spikes = spk_resize(history->spikes, (size_t)count, sizeof(double));
    for (int64_t row = history->count; row < count; row++)
        history->spikes[row] = NAN;
    history->count = count;
    history->times = spk_resize(history->times, (size_t)count, sizeof(double));
    history->log_dets = spk_resize(history->log_dets, (size_t)count, sizeof(double));
    history->log_growth =
        spk_resize(history->log_growth, (size_t)count * (size_t)history->columns, sizeof(double));
}

void spk_history_add(struct spk_history *history, struct spk_totals totals,
                     const double *log_growth, int known, bool provisional)
{
    if (!history->provisional)
        spk_history_resize(history, history->count + 1);
    int64_t row = history->count - 1;
    history->provisional = provisional;
    history->times[row] = totals.time;
    history->log_dets[row] = totals.log_det;
    history->spikes[row] = totals.spikes;
    for (int j = 0; j < history->columns; j++)
        history->log_growth[row * history->columns + j] = j < known ? log_growth[j] : NAN;
}

void spk_history_cut(struct spk_history *history, int first, int count)
{
    for (int64_t row = 0; row < history->count; row++)
        memmove(history->log_growth + row * count,
                history->log_growth + row * history->columns + first,
                (size_t)count * sizeof(double));
    history->columns = count;
}

int spk_history_sort_out(struct spk_history *history)
{
    int columns = history->columns, alive = columns;
    double *sorted = spk_alloc((size_t)columns, sizeof *sorted);
    /* The last row tells the order, so it is the last to change. */
    for (int64_t row = 0; row < history->count; row++) {
        double *values = history->log_growth + row * columns;
        const double *last = history->log_growth + (history->count - 1) * columns;
        for (int erased = 0, next = 0; erased < 2; erased++) {
            alive = next;
            for (int j = 0; j < columns; j++)
                if ((last[j] == -INFINITY) == erased)
                    sorted[next++] = values[j];
        }
        memcpy(values, sorted, (size_t)columns * sizeof *values);
    }
    free(sorted);
    return alive;
}

/* What has been erased stays so. */
static void count_from(double *sums, int64_t width, int64_t row, int64_t count)
{
    for (int64_t j = 0; j < width; j++) {
        double before = sums[row * width + j] == -INFINITY ? 0 : sums[row * width + j];
        for (int64_t later = row + 1; later < count; later++)
            sums[(later - row - 1) * width + j] = sums[later * width + j] - before;
    }
}

bool spk_history_start_at(struct spk_history *history, int64_t row)
{
    for (int j = 0; j < history->columns; j++)
        if (isnan(history->log_growth[row * history->columns + j]))
            return false;
    history->start = history->times[row];
    count_from(history->log_growth, history->columns, row, history->count);
    count_from(history->log_dets, 1, row, history->count);
    count_from(history->spikes, 1, row, history->count);
    history->count -= row + 1;
    memmove(history->times, history->times + row + 1, (size_t)history->count * sizeof(double));
    return true;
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
        spk_history_add(
            whole,
            (struct spk_totals){either->times[row], either->log_dets[row], either->spikes[row]},
            values, head + tail, false);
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
        {SPK_ARRAY("spikes", history->spikes, history->count)},
        {SPK_ARRAY("log_growth", history->log_growth, history->count * history->columns)},
    }};
}
