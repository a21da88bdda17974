/* What a checkpoint holds: the whole state of a simulation, in the order of the network, so that
 * any grid can read it. All calls are collective. */
#ifndef SPK_RUN_STAGES_CHECKPOINT_H
#define SPK_RUN_STAGES_CHECKPOINT_H

#include "run/stages/simulation.h"

enum {
    SPK_CHECKPOINT_FORMAT = 4
};

/* What is needed to decide how to go on. */
struct spk_checkpoint_header {
    int64_t format_version;
    int64_t stage;
    double measured; /* model time */
    double reached;  /* the end of the last finished block */
    struct spk_revision revision;
    char *physics; /* the writer's text on what a resume must keep; the caller frees it */
};

/* Fails with SPK_BAD_INPUT for a file of a newer format, and with SPK_FAILED for a damaged one. */
enum spk_status spk_checkpoint_peek(const char *path, MPI_Comm comm,
                                    struct spk_checkpoint_header *header);

/* The steps that a checkpoint has made, without a check of the file; 0 if it cannot be read. */
int64_t spk_checkpoint_steps(const char *path, MPI_Comm comm);

/* Also reads the file back, and says how many seconds that part took. */
enum spk_status spk_checkpoint_write(struct spk_simulation *simulation, const char *physics,
                                     const char *path, double *reading);

/* Into a new simulation, made from a setup with the same physics. */
enum spk_status spk_checkpoint_read(struct spk_simulation *simulation, const char *path);

struct spk_checkpoint_counts {
    double columns;
    double flights, flight_rows; /* spikes in flight, and the basis's rows for them */
    double history_rows;
    double spikes; /* that are recorded */
};

/* About the size of the file, for given counts or for a simulation as it is. Not collective. */
double spk_checkpoint_bytes(const struct spk_setup *setup, struct spk_checkpoint_counts counts);
double spk_checkpoint_size(const struct spk_simulation *simulation);

#endif
