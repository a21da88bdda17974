/* Turns a batch into one sparse matrix: each row's new value in terms of its old one and of the
 * source rows, each as it was at the moment of its spike. */
#ifndef SPK_LYAPUNOV_SORT_H
#define SPK_LYAPUNOV_SORT_H

#include "dynamics/batch.h"
#include "kernels/kernels.h"

/* Where a spike falls among the entries of its own neuron's row. */
struct spk_cut {
    int end;           /* the entries before it are the pulses that came earlier */
    double later_gain; /* the product of the later pulses' slopes, which those entries include */
};

/* Starts as {0}, and is reused from batch to batch. */
struct spk_sorted {
    struct spk_mixture mixture;
    struct spk_cut *cuts; /* [spikes] set for those of this rank */

    int *start;
    double *scale, *weight;
    uint16_t *slot;
    int *cursors;
    size_t capacity;
};

/* slots[s] is the index of spike s among the sources. The weights are doubles. */
void spk_sort_batch(struct spk_sorted *sorted, const struct spk_batch *batch, int rows,
                    const uint16_t *slots);
void spk_sorted_free(struct spk_sorted *sorted);

#endif
