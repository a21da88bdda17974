/* Pulses to rapid theta neurons in the voltage form.
 *
 * A pulse to a plain neuron that leaves it plain is gentle: one fractional linear map, and no arc
 * tangent. The other pulses follow the flow from the neuron's last event. The choice depends on the
 * pulse alone, so no bit depends on how pulses are grouped. */
#include "kernels/vector/voltages.h"

/* Sends the pulses at some places in the general way, and lists their rows. It takes short loops,
 * whose iterations the processor can overlap. */
static int32_t *send_others(const struct spk_voltages *state, const struct spk_pulses *pulses,
                            struct list *places, int32_t *changed)
{
    struct neurons all_of_them[CHUNK / LANES];
    reals carried[CHUNK / LANES], moments[CHUNK / LANES];
    int vectors = (places->count + LANES - 1) / LANES;
    fill_last_vector(places);
    for (int e = 0; e < vectors * LANES; e++)
        changed[e] = pulses->rows[places->items[e]];
    for (int v = 0; v < vectors; v++)
        all_of_them[v] = fetch(state, changed + v * LANES);
    for (int v = 0; v < vectors; v++) {
        moments[v] =
            pulses->moments ? gather(pulses->moments, places->items + v * LANES) : all(pulses->now);
        /* A neuron that is due is at infinity, where a pulse changes nothing. */
        all_of_them[v].voltage =
            if_less(moments[v], gather(state->times, changed + v * LANES),
                    flow_to(&all_of_them[v], moments[v], &carried[v]), all(SPK_FAR_VOLTAGE));
    }
    for (int v = 0; v < vectors; v++) {
        struct neurons *some = &all_of_them[v];
        const int32_t *at = places->items + v * LANES;
        reals before = some->voltage;
        reals after =
            before + (pulses->weights ? gather(pulses->weights, at) : all(pulses->weight));
        reals slope = fused(bend_at(&some->rates, before) * before, before, some->rates.norm) /
                      fused(bend_at(&some->rates, after) * after, after, some->rates.norm);
        reals settled = settle(state, changed + v * LANES, some, after, moments[v]);
        scatter(pulses->slopes, at, carried[v] * slope * settled);
        if (pulses->couplings)
            scatter(pulses->couplings, at, (1 - slope) * settled);
    }
    for (int v = 0; v < vectors; v++)
        store_times(state, changed + v * LANES, &all_of_them[v]);
    return changed + places->count;
}

/* Pulses on their way. The last one is repeated to fill its group. */
struct chunk {
    double plain[CHUNK];
    double drive[CHUNK], bend[CHUNK], norm[CHUNK]; /* where the rows have their own */
    double weights[CHUNK], moments[CHUNK];
    uint64_t gentle[CHUNK / 64];
    uint64_t cold[CHUNK / 64]; /* its neuron has no firing time, before or after */
    int first, size;
};

INLINE void pad(double *to, const double *from, int size)
{
    memcpy(to, from, (size_t)size * sizeof *from);
    for (int e = size; e % GROUP != 0; e++)
        to[e] = from[size - 1];
}

/* Copies the rows' records, for the group of pulses from `group` on. */
INLINE void take(const double *plain, const int32_t *rows, bool own, unsigned group,
                 struct chunk *chunk)
{
    if (!own && (int)group + GROUP <= chunk->size) {
        EACH_WAY store(chunk->plain + group + w * LANES, gather(plain, rows + group + w * LANES));
        return;
    }
    for (int e = (int)group; e < (int)group + GROUP; e++) {
        const double *record = plain + (size_t)rows[e < chunk->size ? e : chunk->size - 1] *
                                           (own ? SPK_VOLTAGE_RECORD : 1);
        chunk->plain[e] = record[0];
        if (own) {
            chunk->drive[e] = record[1];
            chunk->bend[e] = record[2];
            chunk->norm[e] = record[3];
        }
    }
}

INLINE void give_back(double *plain, const int32_t *rows, bool own, unsigned first, unsigned count,
                      const struct chunk *chunk)
{
    UNROLL
    for (unsigned e = 0; e < count; e++)
        plain[(size_t)rows[first + e] * (own ? SPK_VOLTAGE_RECORD : 1)] = chunk->plain[first + e];
}

/* A vector of gentle pulses, step by step. */
struct push {
    struct rates neuron;
    struct turn turn;
    reals safe, plain, kick;
    reals before, after; /* the numerators of the voltage */
    reals above, under;  /* the new plain voltage, as a fraction */
    reals worst;         /* negative where the pulse is gentle */
    reals inverse;       /* of the denominator times the metric */
    reals metric;
};

INLINE void aim(struct push *push, reals now, double known)
{
    push->turn = short_turn(push->neuron.drive * push->neuron.bend, now);
    push->safe = safe_below(&push->neuron, all(known));
}

INLINE void jump(struct push *push, reals weight)
{
    const struct rates *neuron = &push->neuron;
    reals lean = neuron->bend * push->turn.sine;
    push->kick = fused(-lean, push->plain, push->turn.cosine) * weight;
    push->before = fused(push->turn.cosine, push->plain, neuron->drive * push->turn.sine);
    push->after = push->before + push->kick;
    push->above = fused(push->kick, push->turn.cosine, push->plain);
    push->under = fused(push->kick, lean, all(1));
    push->metric =
        fused(neuron->bend * push->above, push->above, neuron->norm * (push->under * push->under));
    push->inverse = 1 / (push->under * push->metric);
    push->worst =
        larger(larger(push->before, push->after), larger(push->above, LEAST_UNDER - push->under));
}

/* Sends the gentle pulses. No branch depends on a neuron, since a wrong guess would wait for the
 * memory and the divisions. */
INLINE void send_group(const struct spk_pulses *pulses, const struct push *shared, bool own,
                       double known, unsigned group, struct chunk *chunk)
{
    struct push pushes[WAYS];
    EACH_WAY
    {
        unsigned e = group + w * LANES;
        pushes[w] = *shared;
        pushes[w].plain = load(chunk->plain + e);
        if (own) {
            pushes[w].neuron = (struct rates){load(chunk->drive + e), load(chunk->bend + e),
                                              load(chunk->norm + e), all(1)};
            aim(&pushes[w], pulses->moments ? load(chunk->moments + e) : all(pulses->now), known);
        }
        jump(&pushes[w], pulses->weights ? load(chunk->weights + e) : all(pulses->weight));
    }
    uint64_t gentle = 0, cold = 0;
    EACH_WAY
    {
        const struct push *push = &pushes[w];
        unsigned e = group + w * LANES;
        reals next =
            if_less(push->worst, all(0), push->above * push->metric * push->inverse, push->plain);
        reals per_metric = push->under * push->inverse;
        store(chunk->plain + e, next);
        store(pulses->slopes + chunk->first + e,
              fused(push->neuron.bend * push->plain, push->plain, push->neuron.norm) * per_metric);
        if (pulses->couplings)
            store(pulses->couplings + chunk->first + e,
                  push->neuron.bend * push->kick * (push->before + push->after) * per_metric);
        gentle |= below(push->worst, all(0)) << w * LANES;
        cold |= below(larger(push->plain, next), push->safe) << w * LANES;
    }
    chunk->gentle[group / 64] |= gentle << group % 64;
    chunk->cold[group / 64] |= cold << group % 64;
}

/* The memory of the groups before and after is on its way during each one's arithmetic. */
INLINE void send_gentle(const struct spk_voltages *state, const struct spk_pulses *given, bool own,
                        struct chunk *chunk)
{
    const struct spk_pulses pulses = *given;
    const int32_t *rows = pulses.rows + chunk->first;
    const unsigned size = (unsigned)chunk->size;
    double *plain = state->plain, known = state->known;
    for (unsigned e = 0; own && e < size; e++)
        __builtin_prefetch(plain + (size_t)rows[e] * SPK_VOLTAGE_RECORD);
    if (pulses.weights)
        pad(chunk->weights, pulses.weights + chunk->first, chunk->size);
    if (pulses.moments)
        pad(chunk->moments, pulses.moments + chunk->first, chunk->size);
    memset(chunk->gentle, 0, sizeof chunk->gentle);
    memset(chunk->cold, 0, sizeof chunk->cold);
    struct push shared = {.plain = all(0)};
    if (!own) {
        shared.neuron = lower_rates(state, false, NULL);
        aim(&shared, all(pulses.now), known);
    }
    take(plain, rows, own, 0, chunk);
    unsigned group = 0;
    for (; group < size; group += GROUP) {
        if (group + GROUP < size)
            take(plain, rows, own, group + GROUP, chunk);
        send_group(&pulses, &shared, own, known, group, chunk);
        if (group > 0)
            give_back(plain, rows, own, group - GROUP, GROUP, chunk);
    }
    give_back(plain, rows, own, group - GROUP, size - (group - GROUP), chunk);
}

/* Lists the places of the pulses that were not gentle, and the rows of those that were but not
 * cold. Returns the number of rows. */
INLINE int sort_out(const struct spk_voltages *state, const struct spk_pulses *pulses,
                    const struct chunk *chunk, struct list *others, int32_t *hot)
{
    int hot_count = 0, other_count = 0;
    for (int word = 0, first = chunk->first, end = first + chunk->size; first < end;
         word++, first += 64) {
        uint64_t present = end - first < 64 ? (UINT64_C(1) << (end - first)) - 1 : UINT64_MAX;
        for (uint64_t rest = ~(chunk->gentle[word] & chunk->cold[word]) & present; rest;
             rest &= rest - 1) {
            int bit = __builtin_ctzll(rest), is_gentle = (int)(chunk->gentle[word] >> bit & 1),
                row = pulses->rows[first + bit];
            __builtin_prefetch(state->times + row);
            __builtin_prefetch(state->anchors + (is_gentle ? 0 : row));
            others->items[other_count] = first + bit;
            other_count += !is_gentle;
            hot[hot_count] = row;
            hot_count += is_gentle;
        }
    }
    others->count = other_count;
    return hot_count;
}

int KERNEL(voltage_pulse)(const struct spk_voltages *state, const struct spk_pulses *pulses,
                          int32_t *changed)
{
    int32_t *next = changed;
    for (int first = 0; first < pulses->count; first += CHUNK) {
        struct chunk chunk __attribute__((aligned(64)));
        struct list others;
        chunk.first = first;
        chunk.size = pulses->count - first < CHUNK ? pulses->count - first : CHUNK;
        if (state->shared)
            send_gentle(state, pulses, false, &chunk);
        else
            send_gentle(state, pulses, true, &chunk);
        int hot = sort_out(state, pulses, &chunk, &others, next);
        KERNEL(find_times)(state, hot, next);
        next = send_others(state, pulses, &others, next + hot);
    }
    return (int)(next - changed);
}
