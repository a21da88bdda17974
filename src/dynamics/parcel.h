/* Some synapses of one source, sorted by their delays, in one block of memory. */
#ifndef SPK_DYNAMICS_PARCEL_H
#define SPK_DYNAMICS_PARCEL_H

#include "dynamics/graph.h"

/* The synapses of one class. They keep their order. */
struct spk_run_of_delay {
    int32_t delay;
    int32_t first;
};

/* Free it with free(). */
struct spk_parcel {
    size_t bytes;
    double *weights;
    int32_t *rows;
    /* After the last run comes one that says where it ends. That one has the next delay of the
     * source, or INT32_MAX if there is none. */
    const struct spk_run_of_delay *next, *end;
    struct spk_run_of_delay runs[];
};

/* Of all the synapses, among so many classes. */
struct spk_parcel *spk_parcel_sort(struct spk_targets targets, int classes);

/* A copy of the runs from its `next` up to another. */
struct spk_parcel *spk_parcel_cut(const struct spk_parcel *parcel,
                                  const struct spk_run_of_delay *end);

#endif
