/* Reading a spike file of this or another simulator: SONATA, or a table such as NEST writes. */
#ifndef SPK_IO_SPIKE_FILE_H
#define SPK_IO_SPIKE_FILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/status.h"

enum {
    SPK_MOST_RECORDED = 20000000 /* neurons */
};

struct spk_spike_group {
    char *name; /* like the names below, in the usual form of Unicode */
    /* As the file states it, or else one more than the largest id. 0 where ids do not count the
     * neurons: in tables, and past SPK_MOST_RECORDED. */
    int64_t neurons;
    size_t count, capacity;
    double *times; /* in ms; in no particular order. -INFINITY only says that a neuron exists. */
    int64_t *ids;
    char *names; /* [neurons][name_size], each ended by a 0; NULL unless the file has them */
    size_t name_size;
};

struct spk_spike_file {
    int count;
    struct spk_spike_group *groups;
    double duration;     /* in ms; NaN if the file does not state it */
    bool assumed_ms;     /* a table does not state its unit */
    bool has_silent_ids; /* the neurons that never fire are among its ids */
};

/* Finds a population, from *group on, and makes it if it is new. */
enum spk_status spk_spike_file_group(struct spk_spike_file *file, const char *name, int *group);
void spk_spike_group_add(struct spk_spike_group *group, double time, int64_t id);

/* Not collective. Adds a table's spikes to those that `file` has, in the group `population` unless
 * the table names them. `file` starts as {.duration = NAN}; free it even on failure. */
enum spk_status spk_spike_table_read(struct spk_spike_file *file, const char *path,
                                     const char *population);

/* The same for a file of either kind. A SONATA file cannot be added to another. */
enum spk_status spk_spike_file_read(struct spk_spike_file *file, const char *path,
                                    const char *population);
void spk_spike_file_free(struct spk_spike_file *file);

#endif
