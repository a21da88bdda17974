/* The inner loops. Each is written once, in src/kernels/vector, and compiled for every
 * instruction set. `draw` and `pulse` give the same bits in all of them. */
#ifndef SPK_KERNELS_KERNELS_H
#define SPK_KERNELS_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/precision.h"
#include "base/status.h"
#include "model/neuron.h"

enum {
    /* Kernels work in whole vectors, so arrays marked "padded" have this many spare entries. */
    SPK_PADDING = 16,
    /* The most tangent vectors that lie side by side in memory: doubles, or twice as many floats.
     */
    SPK_STRIP = 32,
    SPK_STRIP_BYTES = SPK_STRIP * sizeof(double),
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

/* Sends pulses at time `now` to the neurons at `rows`, all different: updates their state and
 * writes the slopes (padded). The weights are `weights`, or if that is NULL, all `weight`. Lists
 * the rows that now fire before `horizon` in `early`, and returns their number. */
typedef int spk_pulse_sender(const void *neuron, double now, int count, const int32_t *rows,
                             double weight, const double *weights, struct spk_neuron_state state,
                             double *slopes, double horizon, int32_t *early);

/* The loops on tangent vectors of one precision. */
struct spk_basis_kernels {
    /* Applies a mixture to rows of `width` numbers, a power of two up to a strip's. */
    void (*mix)(const struct spk_mixture *mixture, int width, const void *sources, void *rows);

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

    spk_pulse_sender *pulse[SPK_PULSE_KERNEL_COUNT];

    /* The first index from `from` on with a value below the limit, or `count`. */
    int (*find_below)(const double *values, int from, int count, double limit);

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
