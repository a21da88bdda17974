/* Finds the neuron that fires next. Only those due before a near horizon are kept in order, so
 * most pulses never touch the queue. The horizon changes the speed, never the answer. */
#ifndef SPK_ENGINE_QUEUE_H
#define SPK_ENGINE_QUEUE_H

#include <stdbool.h>

#include "kernels/kernels.h"

struct spk_due {
    double time;
    int row;
};

/* Equal times fire in the order of the rows. */
static inline bool spk_due_precedes(struct spk_due a, struct spk_due b)
{
    return (a.time < b.time) | ((a.time == b.time) & (a.row < b.row));
}

struct spk_queue {
    const struct spk_kernels *kernels;
    const double *times;
    int rows;
    double horizon;       /* every row that is due before it is in the heap */
    double span;          /* of the next horizon */
    int wanted;           /* entries after a refill */
    struct spk_due *heap; /* also holds outdated entries, until they reach the top */
    size_t size, capacity;
};

/* The queue reads the caller's `times`. `fan_out` is the usual number of pulses per spike. */
void spk_queue_create(struct spk_queue *queue, const struct spk_kernels *kernels,
                      const double *times, int rows, double fan_out);
void spk_queue_free(struct spk_queue *queue);

/* Call after changing many times at once. */
void spk_queue_forget(struct spk_queue *queue);

/* Call after setting a row's time to one before the horizon. */
void spk_queue_add(struct spk_queue *queue, int row);

/* The earliest time, with the lowest row among equals; infinity and -1 if none is finite. */
struct spk_due spk_queue_first(struct spk_queue *queue);

#endif
