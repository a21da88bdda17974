/* Turns a batch into one sparse matrix: each row's new value in terms of its old one and of the
 * source rows, each as it was at the moment of its spike. */
#ifndef SPK_TANGENT_SORT_H
#define SPK_TANGENT_SORT_H

#include "engine/batch.h"
#include "kernels/kernels.h"

/* Where a spike falls among the entries of its source's row. */
struct spk_cut {
    int end;     /* the entries before it are the events that came earlier */
    double gain; /* the product of the row's slopes from here to its next spike, or to the end */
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

/* slots[s] is the index of spike s among the sources. The weights are doubles. A row that is a
 * source is left as it was at its first spike. */
void spk_sort_batch(struct spk_sorted *sorted, const struct spk_batch *batch, int rows,
                    const uint16_t *slots);

/* Carries the row of spike s on to its next spike, or to the end. Nothing is divided by a slope, so
 * a slope may be 0. */
void spk_sorted_pass(struct spk_sorted *sorted, int s, int row);

void spk_sorted_free(struct spk_sorted *sorted);

#endif
