/* Reading a SONATA spike file, of this or another simulator. */
#ifndef SPK_IO_SPIKE_FILE_H
#define SPK_IO_SPIKE_FILE_H

#include <stddef.h>
#include <stdint.h>

#include "base/status.h"

struct spk_spike_group {
    char *name;
    int64_t neurons; /* as the file states it, or else one more than the largest id */
    size_t count;
    double *times; /* in ms; in no particular order */
    int64_t *ids;
};

struct spk_spike_file {
    int count;
    struct spk_spike_group *groups; /* in the order of their names */
    double duration;                /* in ms; NaN if the file does not state it */
};

/* Not collective. Free the file even on failure. */
enum spk_status spk_spike_file_read(struct spk_spike_file *file, const char *path);
void spk_spike_file_free(struct spk_spike_file *file);

#endif
