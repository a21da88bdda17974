/* What a run keeps for its covariant vectors, in a folder: the orthonormal basis at each snapshot,
 * and every triangular factor from the first snapshot on. Calls are collective unless they say
 * otherwise. */
#ifndef SPK_RUN_STAGES_COVARIANT_H
#define SPK_RUN_STAGES_COVARIANT_H

#include "input/setup.h"
#include "io/factor_file.h"

enum {
    SPK_VECTORS_FORMAT = 1
};

/* Starts as {0}, which keeps nothing. */
struct spk_covariant {
    /* The state. */
    int64_t bytes;      /* of the factors; known on rank 0 */
    int64_t taken;      /* snapshots */
    double next;        /* the time of the next one... */
    double planned_for; /* ...in a measurement of this length */

    const struct spk_setup *setup;
    MPI_Comm comm;
    const char *folder;
    struct spk_factor_file factors; /* open on rank 0 */
    struct spk_triangle triangle;
};

/* Not collective. The setup and the folder's name must outlive it. */
void spk_covariant_attach(struct spk_covariant *covariant, const struct spk_setup *setup,
                          const char *folder, MPI_Comm comm);

/* Once the state has been read: opens the factors, unless they are open or not wanted. */
enum spk_status spk_covariant_open(struct spk_covariant *covariant);
void spk_covariant_close(struct spk_covariant *covariant);

/* Not collective. Moves the next snapshot if the measurement's length has changed. */
void spk_covariant_plan(struct spk_covariant *covariant, double length, double measured);

/* The time of the next snapshot, or infinity. Not collective. */
double spk_covariant_next(const struct spk_covariant *covariant);

/* The first columns of the basis are orthonormal, at that time. */
enum spk_status spk_covariant_snapshot(struct spk_covariant *covariant,
                                       struct spk_tangent *tangent);

/* For a step of a factorisation to fill, or NULL. Not collective. Then, keeps it. */
struct spk_triangle *spk_covariant_triangle(struct spk_covariant *covariant);
enum spk_status spk_covariant_keep(struct spk_covariant *covariant);

/* Reads the rows of a share from a snapshot's basis, and its time. */
enum spk_status spk_covariant_read(const struct spk_covariant *covariant, int snapshot,
                                   const struct spk_share *share, struct spk_matrix basis,
                                   double *time);

/* None of these is collective. */
struct spk_fields spk_covariant_state(struct spk_covariant *covariant);

/* Removes the folder's files, and then the folder if it is empty. */
void spk_covariant_remove(const char *folder);

/* Of the snapshots and vectors.h5; and of the factors, for so many whole and staggered steps. */
double spk_covariant_snapshot_bytes(const struct spk_setup *setup);
double spk_covariant_factor_bytes(const struct spk_setup *setup, double wholes, double leads,
                                  double lead_columns);

#endif
