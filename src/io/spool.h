/* The recorded spikes of a run. Rank 0 keeps them in a nameless file beside the results, so they
 * take no memory and vanish with the process; a checkpoint holds its own copy. */
#ifndef SPK_IO_SPOOL_H
#define SPK_IO_SPOOL_H

#include <stdio.h>

#include "io/store.h"

/* Starts as {0}, which records nothing. */
struct spk_spool {
    FILE *file;
    int64_t count;
    int error;
};

enum spk_status spk_spool_open(struct spk_spool *spool, const char *directory);
void spk_spool_close(struct spk_spool *spool);

/* `time` is in s. */
void spk_spool_add(struct spk_spool *spool, double time, int64_t neuron);

/* Fails if any spike so far could not be written or read. */
enum spk_status spk_spool_check(struct spk_spool *spool);

enum {
    SPK_SPOOL_PIECE = 1 << 16
};

struct spk_spike_piece {
    int count;
    double times[SPK_SPOOL_PIECE];
    int64_t neurons[SPK_SPOOL_PIECE];
};

/* Reads as many spikes from `first` on as fit. */
void spk_spool_read(struct spk_spool *spool, int64_t first, struct spk_spike_piece *piece);

/* Collective. Copies all `count` spikes to a group of a store, or from it. */
void spk_spool_transfer(struct spk_spool *spool, struct spk_store *store, int64_t count);

#endif
