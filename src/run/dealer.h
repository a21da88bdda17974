/* Hands out numbered pieces of work, in order, to whichever group of ranks is free.
 *
 * Group g begins with piece g. After that its first rank asks rank 0, by ordinary messages: MPI's
 * one-sided calls lack a transport on many clusters. Rank 0 works too, and answers in between. */
#ifndef SPK_RUN_DEALER_H
#define SPK_RUN_DEALER_H

#include <mpi.h>

struct spk_dealer {
    MPI_Comm all, group;
    int piece; /* that this group has now */
    int next;  /* the first that no group has had; kept on rank 0 */
};

/* Collective. Splits the ranks into groups of `size`, which must divide their number. */
void spk_dealer_open(struct spk_dealer *dealer, MPI_Comm comm, int size);

/* Collective in the group. Moves it on to another piece. The numbers have no end. */
void spk_dealer_draw(struct spk_dealer *dealer);

/* Answers the groups that are waiting. Rank 0 must call it often; elsewhere it does nothing. */
void spk_dealer_answer(struct spk_dealer *dealer);

/* Collective. Waits until no group wants another piece. */
void spk_dealer_close(struct spk_dealer *dealer);

#endif
