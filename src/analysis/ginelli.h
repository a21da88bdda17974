/* The backward iteration of Ginelli and others (2007). Where the basis was Q, the covariant vectors
 * are Q C. The upper triangle C is divided by every factor, last first.
 *
 * It starts as the identity, so that not even a vector that has not converged depends on the signs
 * that a method has given Q. A second C starts at random; how far the two end apart tells whether a
 * vector has converged. */
#ifndef SPK_ANALYSIS_GINELLI_H
#define SPK_ANALYSIS_GINELLI_H

#include <stdint.h>

#include "analysis/history.h"
#include "linalg/triangle.h"

struct spk_ginelli {
    MPI_Comm comm;
    struct spk_matrix
        own; /* the ranks take the vectors in turn; each has a column for each start */
};

void spk_ginelli_create(struct spk_ginelli *ginelli, int vectors, uint64_t seed, MPI_Comm comm);
void spk_ginelli_free(const struct spk_ginelli *ginelli);

/* Goes back over a step. */
void spk_ginelli_undo(struct spk_ginelli *ginelli, const struct spk_triangle *triangle);

/* Collective. Fills a square of doubles with C, whose columns have unit length, and `sines` with
 * those of the angles between the two starts' vectors. */
void spk_ginelli_gather(struct spk_ginelli *ginelli, struct spk_matrix square, double *sines);

/* Not collective. Estimates the sine by which each vector is off at a time, because the basis has
 * not yet forgotten its start: that fades as the vector outgrows all later ones. `is_complete` says
 * that the history has every exponent there is. */
void spk_ginelli_forward_errors(const struct spk_history *history, bool is_complete, double time,
                                int vectors, double *errors);

#endif
