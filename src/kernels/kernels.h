/* The inner loops. Each is written once, in src/kernels/vector, and compiled for every
 * instruction set. Those that can change a spike give the same bits in all of them. */
#ifndef SPK_KERNELS_KERNELS_H
#define SPK_KERNELS_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/precision.h"
#include "base/quantiles.h"
#include "base/row_set.h"
#include "base/status.h"
#include "model/theta.h"

enum {
    /* Kernels work in whole vectors, so arrays marked "padded" have this many spare entries. */
    SPK_PADDING = 16,
    /* The most tangent vectors that lie side by side in memory: doubles, or twice as many floats.
     */
    SPK_STRIP = 32,
    SPK_STRIP_BYTES = SPK_STRIP * sizeof(double),
    SPK_MOST_SOUGHT = 512,
};

/* From this probability on, a gap between targets uses only the upper 23 bits of its random word.
 * That resolves each connection's probability to 1e-4 of itself, and their mean to 1e-6. */
#define SPK_DENSE 1e-3

/* A stretch of possible targets of one source, each connected with the same probability p.
 * Its n-th gap comes from word n/16%2*2 + n%2 of the Philox counter that starts with n/32*8 +
 * n/2%8. */
struct spk_segment {
    uint64_t seed;
    uint32_t name[3]; /* the other three words of the counter */
    int first, end;
    double probability;
    double gap_scale; /* 1/ln(1 - p), and 0 for p = 1 */
};

/* A sparse matrix by rows: new row i = scale[i] * row i + sum of weight[e] * source slot[e], over
 * start[i] <= e < start[i + 1]. A row without entries stays as it is. */
struct spk_mixture {
    int rows;
    const int *start;
    const double *scale; /* NULL for ones */
    const uint16_t *slot;
    const void *weight; /* in the rows' precision */
};

/* Events that share a source row. Each does: target = slope * target + coupling * source. */
struct spk_events {
    int count, source;
    const int32_t *targets; /* rows */
    const double *slopes;
    const double *couplings; /* NULL where a shift of all rows alike is kept: then 1 - slope */
};

static inline double spk_events_coupling(const struct spk_events *events, int e)
{
    return events->couplings ? events->couplings[e] : 1 - events->slopes[e];
}

/* Pulses to neurons at different rows. Times count from the trajectory's origin. */
struct spk_pulses {
    int count;
    const int32_t *rows;
    int population;        /* of all of them; or -1, and then there are weights */
    double weight, now;    /* of all of them, */
    const double *weights; /* unless each has its own; may be NULL */
    const double *moments; /* likewise; only outside pulses have them */
    /* What they do to a perturbation, as in struct spk_events; both padded. */
    double *slopes, *couplings;
};

/* Rapid theta neurons in the time form. */
struct spk_firing_times {
    const struct spk_theta *neurons; /* [populations], or [rows] where each has its own */
    const uint16_t *populations;     /* [rows] for pulses without a population */
    double *times;                   /* [rows] */
    bool unlike;                     /* each row has its own neuron */
};

struct spk_anchor {
    double voltage, time;
};

/* Rapid theta neurons in the voltage form. Voltages count from the glue point.
 *
 * A neuron that has stayed below that point is "plain": its state is the voltage at time 0 from
 * which it would have come to where it is without any pulse. Any other has NaN there, and is
 * anchored to its voltage at its last event. A perturbation is that of the state's phase, as a
 * delay in s. */
struct spk_voltages {
    /* With `shared`, [rows]. Without it [rows][4]: each is followed by its drive, bend and norm. */
    double *plain;
    const struct spk_theta_rates *shared; /* of all the rows at hand */
    const double *rapidness;              /* [rows] without `shared` */
    struct spk_anchor *anchors;           /* [rows] */
    double *times; /* [rows] of firing; infinite for a plain one that stays below until `known` */
    double window; /* no time is later */
    double known;
};

enum {
    SPK_VOLTAGE_RECORD = 4
};

/* It stands for infinity, at the spike and the reset. */
#define SPK_FAR_VOLTAGE 1e60

/* Each may be NULL. */
struct spk_voltage_readings {
    double *voltages;
    double *waits;   /* the time to the spike with the drive `norm` */
    double *factors; /* from the state's perturbation to that of the phase now */
};

/* Those that return a number list as many rows (padded), whose `times` have changed. */
struct spk_voltage_kernels {
    int (*pulse)(const struct spk_voltages *state, const struct spk_pulses *pulses,
                 int32_t *changed);
    void (*find_times)(const struct spk_voltages *state, int count, const int32_t *rows);
    /* After `known` has risen from `before`. */
    int (*look_ahead)(const struct spk_voltages *state, int first, int count, double before,
                      int32_t *changed);
    /* Makes `now` the time 0, with `known` at 0. Multiplies `factors`, [rows] or NULL, by what that
     * does to perturbations. */
    void (*move_origin)(const struct spk_voltages *state, int first, int count, double now,
                        double *factors);
    void (*read)(const struct spk_voltages *state, int first, int count, double now,
                 const struct spk_voltage_readings *readings);

    /* For one neuron at a voltage. The time to its spike; infinite if that is surely beyond `most`.
     * And its voltage after a time without one, with the factor on a perturbation of its phase. */
    double (*wait)(const struct spk_theta_rates *neuron, double voltage, double most);
    double (*glide)(const struct spk_theta_rates *neuron, double voltage, double time,
                    double *factor);
};

/* The words of spk_words_start(seed, name[0], name[1], name[2]). */
struct spk_counter {
    uint64_t seed;
    uint32_t name[3];
};

/* Poisson trains of one rate in one bin of time. The neurons follow each other, from the id in
 * counter.name[1] and from `row`. */
struct spk_trains {
    struct spk_counter counter;
    int32_t row;
    int count; /* at most SPK_MOST_TRAINS */
    const struct spk_quantiles *gaps;
    double mean_gap, start;
    double from, end; /* the part of the bin that is wanted */
};

enum {
    SPK_MOST_TRAINS = 512,
    SPK_MOST_TRAIN_PULSES = 64 * SPK_MOST_TRAINS, /* in bins that hold 3 on average */
    SPK_MOST_WORDS = 64, /* that a kernel makes beyond those it is asked for */
};

struct spk_pulse_arrays {
    double *times, *weights;
    int32_t *rows;
};

enum {
    SPK_WORD_STREAMS = 8,
    SPK_RUN_STRIDE = 8,
    SPK_LIMITS_AT_ONCE = 8,
};

/* Generators that take turns. Seeded with a counter's words, they give more at a sixth of the cost.
 */
struct spk_word_streams {
    uint32_t state[4][SPK_WORD_STREAMS];
};

/* Synapses that follow each other, and have one class of delay. */
struct spk_run_of_delay {
    int32_t delay, count;
};

/* Some neighbours in a list of synapses. */
struct spk_excerpt {
    int32_t first, count;
};

/* The draws from distributions. All arrays are padded. */
struct spk_random_kernels {
    /* Needs room for SPK_MOST_WORDS more. */
    void (*words)(const struct spk_counter *counter, int count, uint32_t *words);
    /* Makes a whole number of turns. */
    void (*flow)(struct spk_word_streams *streams, int count, uint32_t *words);
    /* values = factor * spk_quantile(table, words) */
    void (*quantiles)(const struct spk_quantiles *table, double factor, int count,
                      const uint32_t *words, double *values);
    /* rows = first + floor(size words / 2^32) */
    void (*spread)(int count, const uint32_t *words, int32_t first, uint32_t size, int32_t *rows);
    /* Lists how many values each class has: those up to its limit that no earlier class has.
     * Returns the number of runs. It overwrites the padding, and reads SPK_LIMITS_AT_ONCE limits at
     * a time. */
    int (*tally)(int count, int16_t *values, const int32_t *limits, struct spk_run_of_delay *runs);
    /* Copies the excerpts one after the other. It reads and writes whole strides. */
    void (*join)(int count, const struct spk_excerpt *excerpts, const int32_t *rows,
                 const double *weights, int32_t *joined_rows, double *joined_weights);
    /* Copies rows, twice where the word is above `single`, up to the first word above `double_`.
     * Returns how many it has taken, and moves *copies on. */
    int (*repeat)(int count, const int32_t *rows, const uint32_t *words, uint32_t single,
                  uint32_t double_, int32_t **copies);
    /* The first index from `from` on whose row is also that of the next; else `count` or more. */
    int (*find_repeat)(int from, int count, const int32_t *rows);
    /* Returns the number of pulses. Those of each neuron are in the order of time. */
    int (*trains)(const struct spk_trains *trains, double *times, int32_t *rows);
    /* Copies the pulses from one time up to another, and returns their number. */
    size_t (*select)(size_t count, struct spk_pulse_arrays pulses, double from, double to,
                     struct spk_pulse_arrays chosen);
};

/* Two linear variables over some time: voltage = keep voltage + take charge, charge = decay charge.
 */
struct spk_flow {
    double keep, take, decay;
};

/* What a window's pulses add to a leaky neuron by its end, and the most that they may have added to
 * its voltage before. The last is not added to: it is where the voltage is heading. */
struct spk_sums {
    double voltage, charge, rise, goal;
};

/* Leaky neurons that go through a window together. */
struct spk_leaky_rows {
    int count;
    double *voltages, *charges;
    struct spk_sums *sums;
    const struct spk_flow *flows; /* over the window: [count], or one for all */
    bool alike;
};

/* Pulses, each some time before the end of a window. */
struct spk_responses {
    int count;
    const double *waits;
    const double *leaks, *decays; /* 1/tau and 1/tau_syn, or 0, of their targets; or one of each */
    bool alike;
    int halvings; /* that take every wait times a decay below 1/4 */
    /* What each adds by then, for a weight of 1. */
    double *voltages, *charges;
};

/* The pulses of one spike that arrive together. */
struct spk_volley {
    double offset;
    int count;
    const int32_t *rows;
    const double *weights;
    int32_t slot, neuron;
};

/* Arrays of numbers are padded. */
struct spk_leaky_kernels {
    void (*respond)(const struct spk_responses *responses);
    /* Volleys to like neurons, with a response each; and pulses that have responses of their own.
     */
    void (*add_volleys)(int count, const struct spk_volley *volleys, const double *voltages,
                        const double *charges, struct spk_sums *sums);
    void (*add_each)(const struct spk_responses *responses, const int32_t *rows,
                     const double *weights, struct spk_sums *sums);
    /* Takes the neurons to the window's end, and clears the sums. Those that may have touched the
     * threshold stay as they were. It lists them with the charges that they will have, and returns
     * their number. */
    int (*finish)(const struct spk_leaky_rows *rows, int32_t *doubtful, double *charges);
};

/* A source's part in the two perturbations of a neuron. */
struct spk_term {
    int32_t slot;
    double voltage, charge;
};

/* Neuron i goes through flows[i], and gets the terms from start[i] up to start[i + 1]. */
struct spk_passage {
    int count;
    const struct spk_flow *flows;
    const size_t *start;
    const struct spk_term *terms;
};

/* The loops on tangent vectors of one precision. */
struct spk_basis_kernels {
    /* Applies a mixture to rows of `width` numbers, a power of two up to a strip's. */
    void (*mix)(const struct spk_mixture *mixture, int width, const void *sources, void *rows);

    /* The same for neurons with a row of each kind. `charges` may be NULL. */
    void (*pass)(const struct spk_passage *passage, int width, const void *sources, void *voltages,
                 void *charges);

    /* One spike's Jacobian, and its inverse transpose, on rows of any width. */
    void (*follow)(const struct spk_events *events, int width, void *rows);
    void (*follow_trailing)(const struct spk_events *events, int width, void *rows);

    /* to = factor * from, which may be the same array. */
    void (*scale)(size_t count, double factor, const void *from, void *to);
    void (*scale_rows)(int count, const double *factors, int width, void *rows);

    /* Added up in double. */
    double (*sum_squares)(size_t count, const void *numbers);

    /* Copies a strip from rows to columns, or back, and multiplies each row by its factor. The
     * height is a multiple of SPK_STRIP, and the factors have the strip's precision. */
    void (*transpose)(int height, int width, bool to_columns, const void *factors, const void *from,
                      void *to);
};

struct spk_kernels {
    const char *name;

    /* Writes the connected ones among first..end-1 in rising order (padded), and returns their
     * number. */
    int (*draw)(const struct spk_segment *segment, int32_t *targets);

    /* Writes no couplings. Lists the rows that now fire before `horizon`, and returns their number.
     */
    int (*theta)(const struct spk_firing_times *state, const struct spk_pulses *pulses,
                 double horizon, int32_t *early);
    const struct spk_voltage_kernels *voltage;
    const struct spk_random_kernels *random;
    const struct spk_leaky_kernels *leaky;

    /* The first index from `from` on with a value below the limit, or `count`. */
    int (*find_below)(const double *values, int from, int count, double limit);

    /* Lists the places of the rows that are in the set (padded), and returns their number. It takes
     * at most SPK_MOST_SOUGHT rows. */
    int (*find_members)(const struct spk_row_set *set, int count, const int32_t *rows,
                        int32_t *found);

    /* The sum of the logarithms of positive values. */
    double (*sum_logs)(const double *values, size_t count);

    const struct spk_basis_kernels *basis[SPK_PRECISION_COUNT];
};

/* The kernels that this processor can run, the fastest first; NULL after the last. */
const struct spk_kernels *spk_kernels_available(int index);

/* Finds kernels by name. NULL and "auto" give the fastest. */
enum spk_status spk_kernels_choose(const char *name, const struct spk_kernels **kernels);

/* Localised vectors decay into subnormal numbers, which many processors handle very slowly.
 * Between these two calls such numbers count as zero. The trajectory never runs there. */
unsigned spk_subnormals_off(void);
void spk_subnormals_restore(unsigned state);

#endif
