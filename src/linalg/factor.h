/* One orthonormalisation, as a list of steps. The basis is valid between any two, so a checkpoint
 * can fall there, and the rest can be done on another grid or by another method. */
#ifndef SPK_LINALG_FACTOR_H
#define SPK_LINALG_FACTOR_H

#include <stdint.h>

#include "base/state.h"
#include "linalg/basis.h"
#include "linalg/triangle.h"

enum spk_method {
    SPK_GRAM_SCHMIDT,
    SPK_HOUSEHOLDER,
    /* These two leave a well-conditioned basis, not an orthonormal one. */
    SPK_LU,
    SPK_SAMPLED, /* Gram-Schmidt with the projection of linalg/sampled.h */
};

struct spk_factor {
    /* The state. */
    int64_t method;
    int64_t end;       /* the columns before it are factorised... */
    int64_t reach;     /* ...and taken out of the later ones, up to here */
    int64_t done;      /* columns; equal to `end` when there is nothing to do */
    int64_t repeating; /* this is a second pass of Gram-Schmidt */
    double *lengths;   /* [columns] before the first step */
    double *diagonal;  /* [columns] of the triangle that has been divided out so far */

    struct spk_basis *basis;
    /* With this, Gram-Schmidt takes a column for erased if what is left of it may be rounding
     * errors. The column and its diagonal become 0. */
    bool erasing;
    /* May be NULL. Every step leaves there what it has divided out, on all ranks. Not with
     * `erasing`. */
    struct spk_triangle *triangle;
};

void spk_factor_create(struct spk_factor *factor, struct spk_basis *basis);
void spk_factor_free(struct spk_factor *factor);

/* Collective. The basis lies by columns. Householder's method takes all of them. */
void spk_factor_begin(struct spk_factor *factor, enum spk_method method, int end, int reach);

/* After the last step: goes on to a later end. */
void spk_factor_extend(struct spk_factor *factor, enum spk_method method, int end);

static inline bool spk_factor_busy(const struct spk_factor *factor)
{
    return factor->done < factor->end;
}

/* Collective. Does the next step: a panel, or the whole of Householder's method. */
void spk_factor_step(struct spk_factor *factor);

/* Collective. All the steps for all the columns. */
void spk_factor_whole(struct spk_factor *factor, enum spk_method method);

/* The largest length / diagonal among the finished columns: the factor by which rounding errors
 * were magnified. Infinite if a column was lost altogether, and not erased. */
double spk_factor_cancellation(const struct spk_factor *factor);

/* The number of columns before the first whose cancellation was above `most`. */
int spk_factor_count_sound(const struct spk_factor *factor, double most);

/* After the last step: raises the entries that are about to underflow, so that only what is erased
 * becomes 0. */
void spk_factor_keep_alive(const struct spk_factor *factor);

/* The greatest length among the last few columns, which cancel most: before the first step, and
 * (collective) now. */
double spk_factor_tail_before(const struct spk_factor *factor);
double spk_factor_tail_now(const struct spk_factor *factor);

/* Floating-point operations of a whole factorisation. */
double spk_factor_flops(enum spk_method method, double rows, double columns);

struct spk_fields spk_factor_state(struct spk_factor *factor);

#endif
