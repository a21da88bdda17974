/* A run's directory: which files are ours, who may use it, and the order in which checkpoints
 * replace each other. Calls are collective unless they say otherwise. */
#ifndef SPK_RUN_DIRECTORY_H
#define SPK_RUN_DIRECTORY_H

#include "input/input.h"
#include "io/lock.h"
#include "run/stages/checkpoint.h"

enum spk_file {
    SPK_FILE_SUMMARY,
    SPK_FILE_SPECTRUM,
    SPK_FILE_RESOLVED,
    SPK_FILE_RESULTS,
    SPK_FILE_SPIKES,
    SPK_FILE_VOLTAGES,
    SPK_FILE_TRACES,
    SPK_FILE_CYCLE,
    SPK_FILE_VECTORS,
    SPK_FILE_CHECKPOINT,
    SPK_FILE_PREVIOUS,
    SPK_FILE_TRAILING_CHECKPOINT, /* of a second pass; each is followed by its previous one */
    SPK_FILE_TRAILING_PREVIOUS,
    SPK_FILE_VECTORS_CHECKPOINT,
    SPK_FILE_VECTORS_PREVIOUS,
    SPK_FILE_COUNT,
};

struct spk_directory {
    const char *path;
    MPI_Comm comm;
    char *files[SPK_FILE_COUNT];
    char *drafts[SPK_FILE_COUNT];
    char *vectors_folder; /* for what run/stages/covariant.h keeps */
    struct spk_lock lock;
    double read_back_seconds; /* of the last checkpoint */
    enum spk_file checkpoint; /* that of the pass in question */
    bool latest_is_good;      /* and so becomes the previous checkpoint when the next is written */
};

bool spk_directory_has_checkpoint(const char *path, MPI_Comm comm);

/* Makes the directory, locks it, and checks that all ranks see it. Close it even on failure. */
enum spk_status spk_directory_open(struct spk_directory *directory, const char *path,
                                   MPI_Comm comm);
void spk_directory_close(struct spk_directory *directory);

/* Deletes a run's files, with its pilots, and no others. Those that the input was read from stay.
 */
enum spk_status spk_directory_clear(struct spk_directory *directory, const struct spk_input *input);

/* Deletes the pilots, and the scratch files that a kill has left. */
enum spk_status spk_directory_tidy(const struct spk_directory *directory,
                                   const struct spk_input *input);

/* Fails if any of a run's files is there. */
enum spk_status spk_directory_refuse_files(const struct spk_directory *directory);

static inline enum spk_file spk_second_checkpoint(const struct spk_setup *setup)
{
    return setup->ends == SPK_ENDS_BOTH ? SPK_FILE_TRAILING_CHECKPOINT
                                        : SPK_FILE_VECTORS_CHECKPOINT;
}

/* For another attempt at the run: deletes the checkpoints of second passes, and goes back to those
 * of the first. */
void spk_directory_back_to_first(struct spk_directory *directory);

/* Finds a pass's newest checkpoint that is whole; *path is NULL if that pass has not begun. Later
 * checkpoints are taken to be of the same pass. */
enum spk_status spk_directory_find_checkpoint(struct spk_directory *directory,
                                              enum spk_file checkpoint, const char **path,
                                              struct spk_checkpoint_header *header);

/* Fails if a checkpoint with the whole basis would not fit, before any work can be lost to that. */
enum spk_status spk_directory_check_room(const struct spk_directory *directory,
                                         const struct spk_simulation *simulation);

enum spk_status spk_directory_save_checkpoint(struct spk_directory *directory,
                                              const struct spk_input *input,
                                              struct spk_simulation *simulation);

/* Copies the input's tables and model files, so that resolved.ini depends on nothing outside the
 * directory. */
enum spk_status spk_directory_copy_tables(const struct spk_directory *directory,
                                          const struct spk_input *input);

/* Refuses --fresh in a job that SLURM has requeued, where it would delete the job's own work. */
enum spk_status spk_directory_allow_fresh(MPI_Comm comm);

#endif
