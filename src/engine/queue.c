#include "engine/queue.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

/* Scanning a row takes about this part of the time of a trip through the heap. */
static const double SCAN_COST = 0.004;

void spk_queue_create(struct spk_queue *queue, const struct spk_kernels *kernels,
                      const double *times, int rows, double fan_out)
{
    *queue = (struct spk_queue){.kernels = kernels, .times = times, .rows = rows, .span = 1e-9};
    /* Balances the scans, rows / wanted per spike, against the pulses that hit the heap. */
    queue->wanted = 4 + (int)(rows * sqrt(SCAN_COST / (fan_out + 8)));
    spk_queue_forget(queue);
}

void spk_queue_free(struct spk_queue *queue)
{
    free(queue->heap);
}

void spk_queue_forget(struct spk_queue *queue)
{
    queue->size = 0;
    queue->horizon = -INFINITY;
}

static void rise(struct spk_due *heap, size_t hole, struct spk_due entry)
{
    for (; hole > 0 && spk_due_precedes(entry, heap[(hole - 1) / 2]); hole = (hole - 1) / 2)
        heap[hole] = heap[(hole - 1) / 2];
    heap[hole] = entry;
}

static void push(struct spk_queue *queue, int row)
{
    if (queue->size == queue->capacity)
        queue->heap =
            spk_reserve(queue->heap, &queue->capacity, queue->size + 1, sizeof *queue->heap);
    rise(queue->heap, queue->size++, (struct spk_due){queue->times[row], row});
}

static void pop(struct spk_queue *queue)
{
    struct spk_due *heap = queue->heap;
    size_t size = --queue->size, hole = 0;
    for (size_t child = 1; child < size; child = 2 * hole + 1) {
        child += spk_due_precedes(heap[child + 1], heap[child]);
        heap[hole] = heap[child];
        hole = child;
    }
    rise(heap, hole, heap[size]);
}

void spk_queue_add(struct spk_queue *queue, int row)
{
    /* In a population burst, outdated entries pile up faster than they leave. */
    if (queue->size > 2 * (size_t)queue->rows)
        spk_queue_forget(queue);
    else if (queue->times[row] < queue->horizon)
        push(queue, row);
}

static double earliest_time(const struct spk_queue *queue)
{
    double earliest = INFINITY;
    int row = 0;
    while ((row = queue->kernels->find_below(queue->times, row, queue->rows, earliest)) <
           queue->rows)
        earliest = queue->times[row];
    return earliest;
}

static void refill(struct spk_queue *queue)
{
    double start = isfinite(queue->horizon) ? queue->horizon : earliest_time(queue);
    queue->horizon = nextafter(start + queue->span, INFINITY);
    int row = 0;
    while ((row = queue->kernels->find_below(queue->times, row, queue->rows, queue->horizon)) <
           queue->rows)
        push(queue, row++);
    double found = (double)queue->size;
    double change = (queue->wanted + 4) / (found + 4);
    queue->span = fmax(1e-15, fmin(queue->span * fmax(0.25, fmin(change, 8)), 1e9));
    if (queue->size == 0 && isfinite(start))
        spk_queue_forget(queue);
}

struct spk_due spk_queue_first(struct spk_queue *queue)
{
    for (;;) {
        if (queue->size == 0 && queue->horizon == INFINITY)
            return (struct spk_due){INFINITY, -1};
        if (queue->size == 0)
            refill(queue);
        else if (queue->heap[0].time != queue->times[queue->heap[0].row])
            pop(queue);
        else
            return queue->heap[0];
    }
}
