/* Rapid theta neurons in the voltage form; see struct spk_voltages.
 *
 * A pulse to a plain neuron that leaves it plain is gentle: one fractional linear map, and no arc
 * tangent. The other pulses follow the flow from the neuron's last event. The choice depends on the
 * pulse alone, so no bit depends on how pulses are grouped. */
#include "kernels/vector/flow.h"

enum {
    CHUNK = 512,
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

/* A plain voltage below this does not reach the glue point by `time`: tan y < y + 0.6 y^3. */
INLINE reals safe_below(const struct rates *neuron, double time)
{
    return -neuron->drive * time *
           fused(neuron->drive * neuron->bend, all(0.6 * time * time), all(1));
}

/* Some neurons, each at its last event. */
struct neurons {
    struct rates rates;
    reals plain, voltage, time;
};

static struct neurons fetch(const struct spk_voltages *state, const int32_t *rows)
{
    bool own = !state->shared;
    struct neurons some = {.rates = lower_rates(state, own, rows),
                           .plain = gather_field(state, own, rows, 0)};
    some.rates.rapidness = own ? gather(state->rapidness, rows) : all(state->shared->rapidness);
    some.voltage = some.plain;
    for (unsigned anchored = ~below(some.plain, all(1)) & EVERY_LANE; anchored;
         anchored &= anchored - 1) {
        int lane = __builtin_ctz(anchored);
        some.voltage[lane] = state->anchors[rows[lane]].voltage;
        some.time[lane] = state->anchors[rows[lane]].time;
    }
    return some;
}

static reals flow_to(const struct neurons *some, reals now, reals *factor)
{
    return flow(&some->rates, some->voltage, larger(now - some->time, all(0)), factor);
}

static void store_times(const struct spk_voltages *state, const int32_t *rows,
                        const struct neurons *some)
{
    reals time = some->time + time_to_spike(&some->rates, some->rates.drive, some->voltage);
    scatter(state->times, rows,
            if_less(some->plain, safe_below(&some->rates, state->known), all(INFINITY), time));
}

/* Gives neurons the voltage u at `now`, as plain ones where that can be. Returns the factor from a
 * perturbation of their phase to one of their new state. */
static reals settle(const struct spk_voltages *state, const int32_t *rows, struct neurons *some,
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
    for (unsigned anchored = ~below(worst, all(0)) & EVERY_LANE; anchored;
         anchored &= anchored - 1) {
        int lane = __builtin_ctz(anchored);
        state->anchors[rows[lane]] = (struct spk_anchor){u[lane], now[lane]};
    }
    store_times(state, rows, some);
    return if_less(worst, all(0), factor, all(1));
}

static void find_times(const struct spk_voltages *state, int count, const int32_t *rows)
{
    int32_t spare[LANES];
    for (int done = 0; done < count; done += LANES) {
        const int32_t *at = some_rows(rows + done, count - done, spare);
        struct neurons some = fetch(state, at);
        store_times(state, at, &some);
    }
}

/* Sends the pulses at some places in the general way, and lists their rows. */
static int32_t *send_others(const struct spk_voltages *state, const struct spk_pulses *pulses,
                            struct list *places, int32_t *changed)
{
    fill_last_vector(places);
    for (int done = 0; done < places->count; done += LANES) {
        const int32_t *at = places->items + done;
        int32_t rows[LANES];
        for (int lane = 0; lane < LANES; lane++)
            rows[lane] = pulses->rows[at[lane]];
        reals now = pulses->moments ? gather(pulses->moments, at) : all(pulses->now), carried;
        struct neurons some = fetch(state, rows);
        /* A neuron that is due is at infinity, where a pulse changes nothing. */
        reals before = if_less(now, gather(state->times, rows), flow_to(&some, now, &carried),
                               all(SPK_FAR_VOLTAGE));
        reals after =
            before + (pulses->weights ? gather(pulses->weights, at) : all(pulses->weight));
        reals slope = fused(bend_at(&some.rates, before) * before, before, some.rates.norm) /
                      fused(bend_at(&some.rates, after) * after, after, some.rates.norm);
        reals settled = settle(state, rows, &some, after, now);
        scatter(pulses->slopes, at, carried * slope * settled);
        if (pulses->couplings)
            scatter(pulses->couplings, at, (1 - slope) * settled);
        for (int lane = 0; lane < LANES && done + lane < places->count; lane++)
            *changed++ = rows[lane];
    }
    return changed;
}

/* Sends the gentle ones among the pulses first..end-1, and lists the places of the others. Lists
 * the rows whose firing time is, or now must be, known. */
INLINE int32_t *send_gentle(const struct spk_voltages *given, const struct spk_pulses *all_pulses,
                            bool own, int first, int end, struct list *others, int32_t *changed)
{
    const struct spk_voltages state = *given;
    const struct spk_pulses pulses = *all_pulses;
    struct rates neuron = own ? (struct rates){0} : lower_rates(&state, false, NULL);
    struct turn turn = short_turn(neuron.drive * neuron.bend, all(pulses.now));
    reals safe = safe_below(&neuron, state.known);
    int32_t spare[LANES], *other = others->items;
    for (int e = first; e < end; e += LANES) {
        const int32_t *rows = some_rows(pulses.rows + e, end - e, spare);
        reals plain = gather_field(&state, own, rows, 0);
        if (own) {
            neuron = lower_rates(&state, true, rows);
            turn = short_turn(neuron.drive * neuron.bend,
                              pulses.moments ? load_some(pulses.moments + e, end - e)
                                             : all(pulses.now));
            safe = safe_below(&neuron, state.known);
        }
        reals lean = neuron.bend * turn.sine;
        reals kick = fused(-lean, plain, turn.cosine) *
                     (pulses.weights ? load_some(pulses.weights + e, end - e) : all(pulses.weight));
        /* The numerators of the voltage before and after, and the new plain voltage. */
        reals before = fused(turn.cosine, plain, neuron.drive * turn.sine), after = before + kick;
        reals above = fused(kick, turn.cosine, plain), under = fused(kick, lean, all(1));
        reals worst = larger(larger(before, after), larger(above, LEAST_UNDER - under));
        reals next = if_less(worst, all(0), above / under, plain);
        scatter_plain(&state, own, rows, next);
        reals metric = fused(neuron.bend * above, above, neuron.norm * (under * under));
        store(pulses.slopes + e, fused(neuron.bend * plain, plain, neuron.norm) / metric);
        if (pulses.couplings)
            store(pulses.couplings + e, neuron.bend * kick * (before + after) / metric);
        unsigned gentle = below(worst, all(0)), cold = below(larger(plain, next), safe);
        for (unsigned rest = ~(gentle & cold) & first_lanes(end - e); rest; rest &= rest - 1) {
            int lane = __builtin_ctz(rest), is_gentle = (int)(gentle >> lane & 1);
            *other = e + lane;
            other += !is_gentle;
            *changed = rows[lane];
            changed += is_gentle;
        }
    }
    others->count = (int)(other - others->items);
    return changed;
}

static int pulse(const struct spk_voltages *state, const struct spk_pulses *pulses,
                 int32_t *changed)
{
    int32_t *next = changed;
    for (int first = 0; first < pulses->count; first += CHUNK) {
        struct list others;
        int end = pulses->count - first < CHUNK ? pulses->count : first + CHUNK;
        for (int e = first; !state->shared && e < end; e++)
            __builtin_prefetch(plain_of(state, true, pulses->rows[e]));
        int32_t *hot = next;
        next = state->shared ? send_gentle(state, pulses, false, first, end, &others, next)
                             : send_gentle(state, pulses, true, first, end, &others, next);
        find_times(state, (int)(next - hot), hot);
        next = send_others(state, pulses, &others, next);
    }
    return (int)(next - changed);
}

/* The next vector of the rows from `first` to `end`. */
INLINE reals plain_in_order(const struct spk_voltages *state, bool own, int first, int end,
                            struct rates *neuron)
{
    int32_t rows[LANES];
    UNROLL
    for (int lane = 0; lane < LANES; lane++)
        rows[lane] = first + lane < end ? first + lane : end - 1;
    *neuron = lower_rates(state, own, rows);
    return own ? gather_field(state, true, rows, 0) : load_some(state->plain + first, end - first);
}

INLINE int list_hot(const struct spk_voltages *given, bool own, int first, int end, double before,
                    int32_t *hot)
{
    const struct spk_voltages state = *given;
    int count = 0;
    for (; first < end; first += LANES) {
        struct rates neuron;
        reals plain = plain_in_order(&state, own, first, end, &neuron);
        unsigned lanes = below(plain, safe_below(&neuron, before)) &
                         ~below(plain, safe_below(&neuron, state.known));
        for (lanes &= first_lanes(end - first); lanes; lanes &= lanes - 1)
            hot[count++] = first + __builtin_ctz(lanes);
    }
    return count;
}

static int look_ahead(const struct spk_voltages *state, int first, int count, double before,
                      int32_t *changed)
{
    int hot = state->shared ? list_hot(state, false, first, first + count, before, changed)
                            : list_hot(state, true, first, first + count, before, changed);
    find_times(state, hot, changed);
    return hot;
}

/* Moves the plain neurons that are still below the glue point, and lists the others. */
INLINE void move_plain(const struct spk_voltages *state, bool own, int first, int end, double now,
                       double *factors, struct list *others)
{
    others->count = 0;
    for (; first < end; first += LANES) {
        struct rates neuron;
        reals plain = plain_in_order(state, own, first, end, &neuron);
        struct turn turn = short_turn(neuron.drive * neuron.bend, all(now));
        reals above = fused(turn.cosine, plain, neuron.drive * turn.sine);
        reals under = fused(-neuron.bend * turn.sine, plain, turn.cosine), moved = above / under;
        reals factor = fused(neuron.bend * plain, plain, neuron.norm) /
                       fused(neuron.bend * above, above, neuron.norm * (under * under));
        factor = if_less(all(0), magnitude(neuron.drive - neuron.norm), factor, all(1));
        unsigned stays = below(above, all(0));
        for (int lane = 0, row = first; lane < LANES && row < end; lane++, row++) {
            if (!(stays >> lane & 1)) {
                others->items[others->count++] = row;
                continue;
            }
            *plain_of(state, own, row) = moved[lane];
            state->times[row] = INFINITY;
            if (factors)
                factors[row] *= factor[lane];
        }
    }
}

static void move_origin(const struct spk_voltages *state, int first, int count, double now,
                        double *factors)
{
    for (int end = first + count; first < end; first += CHUNK) {
        struct list others;
        int stop = end - first < CHUNK ? end : first + CHUNK;
        if (state->shared)
            move_plain(state, false, first, stop, now, factors, &others);
        else
            move_plain(state, true, first, stop, now, factors, &others);
        fill_last_vector(&others);
        for (int done = 0; done < others.count; done += LANES) {
            const int32_t *rows = others.items + done;
            struct neurons some = fetch(state, rows);
            reals carried;
            settle(state, rows, &some, flow_to(&some, all(now), &carried), all(0));
            for (int lane = 0; factors && lane < LANES && done + lane < others.count; lane++)
                factors[rows[lane]] *= carried[lane];
        }
    }
}

static void read_rows(const struct spk_voltages *state, int count, const int32_t *rows, double now,
                      const struct spk_voltage_readings *readings)
{
    int32_t spare[LANES];
    for (int done = 0; done < count; done += LANES) {
        struct neurons some = fetch(state, some_rows(rows + done, count - done, spare));
        reals factor, voltage = flow_to(&some, all(now), &factor);
        reals wait =
            readings->waits ? time_to_spike(&some.rates, some.rates.norm, voltage) : voltage;
        size_t bytes = (size_t)(count - done < LANES ? count - done : LANES) * sizeof(double);
        if (readings->voltages)
            memcpy(readings->voltages + done, &voltage, bytes);
        if (readings->waits)
            memcpy(readings->waits + done, &wait, bytes);
        if (readings->factors)
            memcpy(readings->factors + done, &factor, bytes);
    }
}

const struct spk_voltage_kernels KERNEL(voltage) = {pulse, find_times, look_ahead, move_origin,
                                                    read_rows};
