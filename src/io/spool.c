#include "io/spool.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "io/file.h"

struct record {
    double time;
    int64_t neuron;
};

enum spk_status spk_spool_open(struct spk_spool *spool, const char *directory)
{
    *spool = (struct spk_spool){0};
    return spk_file_open_nameless(directory, "a+b", &spool->file);
}

void spk_spool_close(struct spk_spool *spool)
{
    if (spool->file)
        fclose(spool->file);
    *spool = (struct spk_spool){0};
}

static void note_error(struct spk_spool *spool)
{
    if (!spool->error)
        spool->error = errno ? errno : EIO;
}

void spk_spool_add(struct spk_spool *spool, double time, int64_t neuron)
{
    if (!spool->file)
        return;
    struct record record = {time, neuron};
    if (fwrite_unlocked(&record, sizeof record, 1, spool->file) != 1)
        note_error(spool);
    spool->count++;
}

enum spk_status spk_spool_check(struct spk_spool *spool)
{
    if (spool->file && fflush(spool->file) != 0)
        note_error(spool);
    if (spool->error)
        return spk_fail(SPK_FAILED, "cannot write the recorded spikes: %s", strerror(spool->error));
    return SPK_OK;
}

void spk_spool_read(struct spk_spool *spool, int64_t first, struct spk_spike_piece *piece)
{
    int64_t left = spool->count - first;
    piece->count = left < SPK_SPOOL_PIECE ? (int)left : SPK_SPOOL_PIECE;
    size_t size = (size_t)piece->count * sizeof(struct record);
    struct record *records = spk_alloc(size, 1);
    if (fflush(spool->file) != 0 ||
        pread(fileno(spool->file), records, size, first * (off_t)sizeof *records) != (ssize_t)size)
        note_error(spool);
    for (int i = 0; i < piece->count; i++) {
        piece->times[i] = records[i].time;
        piece->neurons[i] = records[i].neuron;
    }
    free(records);
}

void spk_spool_transfer(struct spk_spool *spool, struct spk_store *store, int64_t count)
{
    spk_store_group(store, "spikes");
    struct spk_dataset times = spk_dataset_open(store, "spikes/time_s", SPK_REAL, count, 0);
    struct spk_dataset neurons = spk_dataset_open(store, "spikes/neuron", SPK_INTEGER, count, 0);
    struct spk_spike_piece *piece = spk_alloc(1, sizeof *piece);
    for (int64_t first = 0; spool->file && first < count; first += SPK_SPOOL_PIECE) {
        int size = count - first < SPK_SPOOL_PIECE ? (int)(count - first) : SPK_SPOOL_PIECE;
        if (store->writing)
            spk_spool_read(spool, first, piece);
        spk_dataset_rows(&times, first, size, piece->times);
        spk_dataset_rows(&neurons, first, size, piece->neurons);
        for (int i = 0; !store->writing && i < size; i++)
            spk_spool_add(spool, piece->times[i], piece->neurons[i]);
    }
    free(piece);
    spk_dataset_close(&neurons);
    spk_dataset_close(&times);
}
