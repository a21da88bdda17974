/* The loops on tangent vectors. */
#ifndef SPK_KERNELS_BASIS_H
#define SPK_KERNELS_BASIS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    /* The most tangent vectors that lie side by side in memory: doubles, or twice as many floats.
     */
    SPK_STRIP = 32,
    SPK_STRIP_BYTES = SPK_STRIP * sizeof(double),
    SPK_MOST_VARIABLES = 32, /* of a neuron */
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

#endif
