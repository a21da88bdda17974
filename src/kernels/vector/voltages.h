/* Loads and stores rapid theta neurons in the voltage form; see struct spk_voltages. */
#ifndef SPK_KERNELS_VECTOR_VOLTAGES_H
#define SPK_KERNELS_VECTOR_VOLTAGES_H

#include "kernels/vector/flow.h"

enum {
    CHUNK = 512,
    GROUP = WAYS * LANES,
    EVERY_LANE = (1 << LANES) - 1,
};

/* A plain voltage is a fraction whose denominator is at least this. */
static const double LEAST_UNDER = 0x1p-10;

/* A list of rows, or of places among the pulses, with room to fill its last vector. */
struct list {
    int32_t items[CHUNK + LANES];
    int count;
};

INLINE void fill_last_vector(struct list *list)
{
    for (int i = list->count; i % LANES != 0; i++)
        list->items[i] = list->items[i - 1];
}

/* One vector of the `count` values. The last of them fills it. */
INLINE reals load_some(const double *values, int count)
{
    if (count >= LANES)
        return load(values);
    reals some = {0};
    for (int lane = 0; lane < LANES; lane++)
        some[lane] = values[lane < count ? lane : count - 1];
    return some;
}

INLINE const int32_t *some_rows(const int32_t *rows, int count, int32_t spare[LANES])
{
    if (count >= LANES)
        return rows;
    for (int lane = 0; lane < LANES; lane++)
        spare[lane] = rows[lane < count ? lane : count - 1];
    return spare;
}

INLINE void rows_in_order(int first, int end, int32_t rows[LANES])
{
    UNROLL
    for (int lane = 0; lane < LANES; lane++)
        rows[lane] = first + lane < end ? first + lane : end - 1;
}

INLINE unsigned first_lanes(int count)
{
    return count < LANES ? (1U << count) - 1 : EVERY_LANE;
}

INLINE double *plain_of(const struct spk_voltages *state, bool own, int row)
{
    return state->plain + (size_t)row * (own ? SPK_VOLTAGE_RECORD : 1);
}

/* A field of the rows' records. */
INLINE reals gather_field(const struct spk_voltages *state, bool own, const int32_t *rows,
                          int field)
{
    if (!own)
        return gather(state->plain, rows);
    double values[LANES];
    int32_t lanes[LANES];
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        values[lane] = plain_of(state, true, rows[lane])[field];
        lanes[lane] = lane;
    }
    return gather(values, lanes);
}

INLINE void scatter_plain(const struct spk_voltages *state, bool own, const int32_t *rows,
                          reals values)
{
    UNROLL
    for (int lane = 0; lane < LANES; lane++)
        *plain_of(state, own, rows[lane]) = values[lane];
}

/* Without the rapidness, which does not matter below the glue point. */
INLINE struct rates lower_rates(const struct spk_voltages *state, bool own, const int32_t *rows)
{
    if (!own)
        return (struct rates){all(state->shared->drive), all(state->shared->bend),
                              all(state->shared->norm), all(1)};
    return (struct rates){gather_field(state, true, rows, 1), gather_field(state, true, rows, 2),
                          gather_field(state, true, rows, 3), all(1)};
}

/* Some neurons, each at its last event. */
struct neurons {
    struct rates rates;
    reals plain, voltage, time;
};

INLINE struct neurons fetch(const struct spk_voltages *state, const int32_t *rows)
{
    bool own = !state->shared;
    struct neurons some = {.rates = lower_rates(state, own, rows),
                           .plain = gather_field(state, own, rows, 0)};
    some.rates.rapidness = own ? gather(state->rapidness, rows) : all(state->shared->rapidness);
    some.voltage = some.plain;
    unsigned plain = below(some.plain, all(1));
    if (plain == EVERY_LANE)
        return some;
    /* The anchors of plain neurons are not in the cache, so those lanes take the first. */
    int32_t places[LANES];
    UNROLL
    for (int lane = 0; lane < LANES; lane++)
        places[lane] = 2 * rows[lane] & ((int)(plain >> lane & 1) - 1);
    some.voltage =
        if_less(some.plain, all(1), some.plain, gather(&state->anchors->voltage, places));
    some.time = if_less(some.plain, all(1), all(0), gather(&state->anchors->time, places));
    return some;
}

INLINE reals flow_to(const struct neurons *some, reals now, reals *factor)
{
    return flow(&some->rates, some->voltage, larger(now - some->time, all(0)), factor);
}

INLINE void store_times(const struct spk_voltages *state, const int32_t *rows,
                        const struct neurons *some)
{
    reals time = some->time + time_to_spike(&some->rates, some->rates.drive, some->voltage);
    scatter(state->times, rows,
            if_less(some->plain, safe_below(&some->rates, all(state->known)), all(INFINITY), time));
}

/* Gives neurons the voltage u at `now`, as plain ones where that can be. Returns the factor from a
 * perturbation of their phase to one of their new state. */
INLINE reals settle(const struct spk_voltages *state, const int32_t *rows, struct neurons *some,
                    reals u, reals now)
{
    const struct rates *neuron = &some->rates;
    reals square = neuron->drive * neuron->bend;
    struct turn turn = short_turn(square, now);
    reals above = fused(turn.cosine, u, -neuron->drive * turn.sine);
    reals under = fused(neuron->bend * turn.sine, u, turn.cosine);
    reals too_fast = magnitude(square) * (state->window * state->window) - 1;
    reals worst = larger(larger(u, above), larger(LEAST_UNDER - under, too_fast));
    reals factor = fused(neuron->bend * u, u, neuron->norm) /
                   fused(neuron->bend * above, above, neuron->norm * (under * under));
    some->plain = if_less(worst, all(0), above / under, all(NAN));
    some->voltage = if_less(worst, all(0), some->plain, u);
    some->time = if_less(worst, all(0), all(0), now);
    scatter_plain(state, !state->shared, rows, some->plain);
    UNROLL
    for (int lane = 0; lane < LANES; lane++)
        state->anchors[rows[lane]] = (struct spk_anchor){u[lane], now[lane]};
    return if_less(worst, all(0), factor, all(1));
}

void KERNEL(find_times)(const struct spk_voltages *state, int count, const int32_t *rows);
int KERNEL(voltage_pulse)(const struct spk_voltages *state, const struct spk_pulses *pulses,
                          int32_t *changed);

#endif
