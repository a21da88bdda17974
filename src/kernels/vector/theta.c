/* The fast form of spk_theta_pulse, for the time form. Tangents are kept as fractions, so a pulse
 * costs two divisions.
 *
 * Most pulses are gentle: small, and the voltage is below the glue point before and after. These
 * take a short path, and the others the general one. The choice depends on the pulse alone, so no
 * bit depends on how pulses are grouped. */
#include <stdbool.h>

#include "kernels/vector/arc.h"

enum {
    CHUNK = 512,
    GROUP = WAYS * LANES,
};

/* tan x = x P(x^2) / Q(x^2), from Lambert's continued fraction. The angle of (Q, x P) is x to
 * 1e-17: for the 9th convergent on |x| <= pi/4, and for the 11th on |x| <= pi/2. */
static const double near_above[] = {34459425, -4729725, 135135, -990, 1};
static const double near_below[] = {34459425, -16216200, 945945, -13860, 45};
static const double far_above[] = {13749310575, -1964187225, 64324260, -675675, 2145, -1};
static const double far_below[] = {13749310575, -6547290750, 413513100, -7567560, 45045, -66};

/* For kicks below TINY, Taylor's series is as good, with half the terms. */
static const double TINY = 1.0 / 16;
static const double taylor_series[] = {-1.0 / 3, 1.0 / 5, -1.0 / 7, 1.0 / 9, -1.0 / 11};

/* Pulses on their way. The last one is repeated to fill its group. */
struct chunk {
    double before[CHUNK]; /* firing times */
    double kicks[CHUNK];  /* jumps in x */
    double turns[CHUNK];  /* tangents of the gentle changes in the angle */
    int32_t rows[CHUNK + GROUP];
    int others[CHUNK]; /* the pulses that are not gentle */
    int size, other_count;
    const struct spk_theta *neuron; /* of all of them, or else the first of an array */
    int32_t places[CHUNK];          /* then each one's own, from there */
    double now, horizon;
    double *times, *slopes;
    int32_t *early; /* its end so far */
};

INLINE reals gather_constant(const struct spk_theta *neurons, const int32_t *places, size_t offset)
{
    double values[LANES];
    int32_t lanes[LANES];
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        memcpy(&values[lane], (const char *)&neurons[places[lane]] + offset, sizeof(double));
        lanes[lane] = lane;
    }
    return gather(values, lanes);
}

/* A constant of some pulses' neurons. They are `varied` if these are not all alike. */
#define CONSTANT(name, places)                                                                     \
    (varied ? gather_constant(neuron, places, offsetof(struct spk_theta, name)) : all(neuron->name))

/* Lists the lanes, of those from `first` on, whose bits are set. Returns the new end. */
INLINE int *list_lanes(const struct chunk *chunk, int first, unsigned lanes, int *list)
{
    for (; lanes && first + __builtin_ctz(lanes) < chunk->size; lanes &= lanes - 1)
        *list++ = first + __builtin_ctz(lanes);
    return list;
}

INLINE void fetch(struct chunk *chunk, int first)
{
    EACH_WAY store(chunk->before + first + w * LANES,
                   gather(chunk->times, chunk->rows + first + w * LANES));
}

/* A kick of NaN is never gentle. Returns a bit for each gentle pulse. */
INLINE unsigned find_turns(struct chunk *chunk, int first, const reals kicks[WAYS], bool varied)
{
    const struct spk_theta *neuron = chunk->neuron;
    const int32_t *own = chunk->places + first;
    reals angle[WAYS], square[WAYS], above[WAYS], under[WAYS];
    EACH_WAY angle[w] = load(chunk->before + first + w * LANES);
    /* Counted from the middle of the lower branch. */
    EACH_WAY angle[w] = fused(-CONSTANT(speed, own + w * LANES), angle[w] - chunk->now,
                              CONSTANT(peak, own + w * LANES) + SPK_PI / 4);
    EACH_WAY square[w] = angle[w] * angle[w];
    polynomials(near_above, 5, square, above);
    polynomials(near_below, 5, square, under);
    reals sine[WAYS], cosine[WAYS], rise[WAYS];
    unsigned gentle = 0;
    EACH_WAY above[w] *= angle[w];
    EACH_WAY sine[w] = above[w] - under[w];
    EACH_WAY cosine[w] = above[w] + under[w];
    EACH_WAY rise[w] = fused(kicks[w], cosine[w], sine[w]);
    /* The next group's memory is on its way during the divisions. */
    if (first + GROUP < chunk->size)
        fetch(chunk, first + GROUP);
    EACH_WAY square[w] = cosine[w] * cosine[w];
    EACH_WAY gentle |= below(larger(sine[w], rise[w]), all(0)) << w * LANES;
    double *slopes = chunk->slopes;
    EACH_WAY store(slopes + first + w * LANES,
                   fused(sine[w], sine[w], square[w]) / fused(rise[w], rise[w], square[w]));
    EACH_WAY store(chunk->turns + first + w * LANES,
                   kicks[w] * square[w] / fused(sine[w], rise[w], square[w]));
    return gentle;
}

/* Returns a bit for each time that is now before the horizon. */
INLINE unsigned apply_turns(struct chunk *chunk, int first, bool mixed, bool varied)
{
    const struct spk_theta *neuron = chunk->neuron;
    reals turn[WAYS], square[WAYS], series[WAYS];
    EACH_WAY turn[w] = load(chunk->turns + first + w * LANES);
    EACH_WAY square[w] = turn[w] * turn[w];
    if (mixed) {
        reals taylor[WAYS];
        polynomials(taylor_series, 5, square, taylor);
        polynomials(atan_series, 11, square, series);
        EACH_WAY series[w] = if_less(magnitude(load(chunk->kicks + first + w * LANES)), all(TINY),
                                     taylor[w], series[w]);
    } else if (fabs(chunk->kicks[0]) < TINY) {
        polynomials(taylor_series, 5, square, series);
    } else {
        polynomials(atan_series, 11, square, series);
    }
    EACH_WAY turn[w] = fused(turn[w] * square[w], series[w], turn[w]);
    EACH_WAY turn[w] = fused(turn[w], -CONSTANT(slowness, chunk->places + first + w * LANES),
                             load(chunk->before + first + w * LANES));
    unsigned early = 0;
    EACH_WAY early |= below(turn[w], all(chunk->horizon)) << w * LANES;
    EACH_WAY scatter(chunk->times, chunk->rows + first + w * LANES, turn[w]);
    return early;
}

/* A turn is no larger than its kick. Without `mixed`, all kicks are the first. */
INLINE void send_gentle(struct chunk *chunk, bool mixed, bool varied)
{
    unsigned gentle[CHUNK / GROUP];
    fetch(chunk, 0);
    for (int first = 0; first < chunk->size; first += GROUP) {
        reals kicks[WAYS];
        EACH_WAY
        {
            reals kick = mixed ? load(chunk->kicks + first + w * LANES) : all(chunk->kicks[0]);
            kicks[w] = mixed ? if_less(magnitude(kick), all(TAN_EIGHTH), kick, all(NAN)) : kick;
        }
        gentle[first / GROUP] = find_turns(chunk, first, kicks, varied);
    }
    int *others = chunk->others;
    for (int first = 0; first < chunk->size; first += GROUP) {
        unsigned early = apply_turns(chunk, first, mixed, varied) & gentle[first / GROUP];
        for (; early && first + __builtin_ctz(early) < chunk->size; early &= early - 1)
            *chunk->early++ = chunk->rows[first + __builtin_ctz(early)];
        others = list_lanes(chunk, first, ~gentle[first / GROUP] & ((1u << GROUP) - 1), others);
    }
    chunk->other_count = (int)(others - chunk->others);
}

struct constants {
    reals rapidness, gentleness, speed, slowness, peak;
};

/* Of the pulses at `places`. */
INLINE struct constants constants_of(const struct chunk *chunk, const int *places, bool varied)
{
    const struct spk_theta *neuron = chunk->neuron;
    int32_t own[LANES] = {0};
    for (int lane = 0; varied && lane < LANES; lane++)
        own[lane] = chunk->places[places[lane]];
    return (struct constants){CONSTANT(rapidness, own), CONSTANT(gentleness, own),
                              CONSTANT(speed, own), CONSTANT(slowness, own), CONSTANT(peak, own)};
}

/* The general pulse, in three short loops whose iterations the processor can overlap. After it, the
 * tangent is rise / run. Returns the slope. */
INLINE reals jump(const struct constants *neuron, reals wait, reals kick, reals *rise, reals *run)
{
    const reals zero = all(0), rapidness = neuron->rapidness, quarter_turn = all(SPK_PI / 2);
    reals angle = fused(-neuron->speed, wait, neuron->peak);
    /* Since r >= 1, the larger of v and r v is k v, and the smaller of v and v/r is v/k. A neuron
     * that is due now is at infinity, where a pulse changes nothing. */
    reals scaled = if_less(zero, wait, larger(angle, angle * rapidness), quarter_turn);
    reals theta = larger(-quarter_turn, smaller(scaled, quarter_turn));
    reals sine = theta * polynomial(far_above, 6, theta * theta);
    reals cosine = larger(polynomial(far_below, 6, theta * theta), zero);
    *run = if_less(scaled, quarter_turn, cosine, zero);
    reals x = fused(kick, *run, smaller(sine, sine * neuron->gentleness)), square = *run * *run;
    *rise = larger(x, x * rapidness);
    return fused(sine, sine, square) / fused(*rise, *rise, square);
}

INLINE reals new_time(const struct constants *neuron, double now, reals rise, reals angle, reals z)
{
    reals rest = small_atan(z);
    reals upper = ((SPK_PI / 2 - angle) - rest) * neuron->gentleness;
    reals lower = (neuron->peak + angle) + rest;
    return fused(if_less(all(0), rise, upper, lower), neuron->slowness, all(now));
}

INLINE void send_others(struct chunk *chunk, bool mixed, bool varied)
{
    int count = chunk->other_count, vectors = (count + LANES - 1) / LANES;
    reals rise[CHUNK / LANES], run[CHUNK / LANES], angle[CHUNK / LANES];
    /* The last pulse fills the last vector, and is then written more than once. */
    for (int e = count; e < vectors * LANES; e++)
        chunk->others[e] = chunk->others[count - 1];
    for (int v = 0; v < vectors; v++) {
        const int *places = chunk->others + v * LANES;
        struct constants neuron = constants_of(chunk, places, varied);
        reals slope =
            jump(&neuron, gather(chunk->before, places) - chunk->now,
                 mixed ? gather(chunk->kicks, places) : all(chunk->kicks[0]), &rise[v], &run[v]);
        UNROLL
        for (int lane = 0; lane < LANES; lane++)
            chunk->slopes[places[lane]] = slope[lane];
    }
    for (int v = 0; v < vectors; v++)
        run[v] = reduce(rise[v], run[v], &angle[v]);
    for (int v = 0; v < vectors; v++) {
        struct constants neuron = constants_of(chunk, chunk->others + v * LANES, varied);
        reals time = new_time(&neuron, chunk->now, rise[v], angle[v], run[v]);
        for (int lane = 0; lane < LANES && v * LANES + lane < count; lane++) {
            int row = chunk->rows[chunk->others[v * LANES + lane]];
            chunk->times[row] = time[lane];
            if (time[lane] < chunk->horizon)
                *chunk->early++ = row;
        }
    }
}

INLINE void take_rows(struct chunk *chunk, const int32_t *rows)
{
    int size = chunk->size, copied = 0;
    for (; copied + GROUP <= size; copied += GROUP)
        memcpy(chunk->rows + copied, rows + copied, GROUP * sizeof *rows);
    UNROLL
    for (int e = 0; e < GROUP; e++)
        chunk->rows[copied + e] = rows[copied + e < size ? copied + e : size - 1];
}

/* To one population. `weights` may be NULL. */
INLINE void send(struct chunk *chunk, double weight, const double *weights)
{
    int size = chunk->size;
    for (int e = 0; e < (weights ? size : 1); e++)
        chunk->kicks[e] = (weights ? weights[e] : weight) * chunk->neuron->gain;
    if (weights) {
        for (int e = size; e % GROUP != 0; e++)
            chunk->kicks[e] = chunk->kicks[size - 1];
        send_gentle(chunk, true, false);
    } else if (fabs(chunk->kicks[0]) < TAN_EIGHTH) {
        send_gentle(chunk, false, false);
    } else {
        for (int e = 0; e < size; e++) {
            chunk->others[e] = e;
            chunk->before[e] = chunk->times[chunk->rows[e]];
        }
        chunk->other_count = size;
    }
    if (chunk->other_count > 0)
        send_others(chunk, weights != NULL, false);
}

/* Without `populations`, each row has its own neuron. */
static void send_varied(struct chunk *chunk, const uint16_t *populations, double weight,
                        const double *weights)
{
    for (int e = 0; e < chunk->size || e % GROUP != 0; e++) {
        chunk->places[e] = populations ? populations[chunk->rows[e]] : chunk->rows[e];
        __builtin_prefetch(chunk->neuron + chunk->places[e]);
        __builtin_prefetch(chunk->times + chunk->rows[e]);
    }
    for (int e = 0; e < chunk->size || e % GROUP != 0; e++)
        chunk->kicks[e] = (weights ? weights[e < chunk->size ? e : chunk->size - 1] : weight) *
                          chunk->neuron[chunk->places[e]].gain;
    send_gentle(chunk, true, true);
    if (chunk->other_count > 0)
        send_others(chunk, true, true);
}

int KERNEL(theta)(const struct spk_firing_times *state, const struct spk_pulses *pulses,
                  double horizon, int32_t *early)
{
    struct chunk chunk __attribute__((aligned(64)));
    bool varied = state->unlike || pulses->population < 0;
    chunk.neuron = state->neurons + (varied ? 0 : pulses->population);
    chunk.now = pulses->now;
    chunk.horizon = horizon;
    chunk.times = state->times;
    chunk.early = early;
    for (int done = 0; done < pulses->count; done += CHUNK) {
        chunk.size = pulses->count - done < CHUNK ? pulses->count - done : CHUNK;
        chunk.slopes = pulses->slopes + done;
        take_rows(&chunk, pulses->rows + done);
        const double *weights = pulses->weights ? pulses->weights + done : NULL;
        if (varied)
            send_varied(&chunk, state->unlike ? NULL : state->populations, pulses->weight, weights);
        else
            send(&chunk, pulses->weight, weights);
    }
    return (int)(chunk.early - early);
}
