/* Time courses that many neurons share. Each neuron adds some of them, times its gains, to its
 * current. */
#ifndef SPK_NETWORK_SIGNALS_H
#define SPK_NETWORK_SIGNALS_H

#include <stddef.h>
#include <stdint.h>

struct spk_signal_gain {
    double value;
    int32_t signal;
};

/* Starts as {0}. A network shares it with its intact one. */
struct spk_signals {
    int count;
    size_t rows;
    double *values; /* [rows][1 + count] the time in s, which rises, and each value from then on */
    size_t *start;  /* [ids + 1] among the gains, none of which is 0 */
    struct spk_signal_gain *gains;
};

static inline const double *spk_signals_row(const struct spk_signals *signals, size_t row)
{
    return signals->values + row * (size_t)(1 + signals->count);
}

/* The first row at or after a time. */
static inline size_t spk_signals_find(const struct spk_signals *signals, double time)
{
    size_t low = 0, high = signals->rows;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (*spk_signals_row(signals, middle) < time)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static inline size_t spk_signals_heard(const struct spk_signals *signals, int id)
{
    return signals->start ? signals->start[id + 1] - signals->start[id] : 0;
}

#endif
