/* Sorts a source's synapses by their delays. */
#ifndef SPK_DYNAMICS_BY_DELAY_H
#define SPK_DYNAMICS_BY_DELAY_H

#include "dynamics/graph.h"

/* The synapses of one class. */
struct spk_run_of_delay {
    int32_t delay;
    int32_t first;
};

/* Starts as {0}, and is reused. Within a class, the synapses keep their order. */
struct spk_by_delay {
    int count;
    struct spk_run_of_delay *runs; /* [count + 1] the last only says where they end */
    int32_t *rows;
    double *weights;

    size_t capacity;
    uint64_t *keys;
};

void spk_by_delay_sort(struct spk_by_delay *sorted, struct spk_targets targets, int classes);
void spk_by_delay_free(const struct spk_by_delay *sorted);

#endif
