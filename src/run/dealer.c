#include "run/dealer.h"

#include "base/grid.h"

enum {
    TAG = 1
};

void spk_dealer_open(struct spk_dealer *dealer, MPI_Comm comm, int size)
{
    *dealer = (struct spk_dealer){
        .all = comm, .piece = spk_rank(comm) / size, .next = spk_ranks(comm) / size};
    MPI_Comm_split(comm, dealer->piece, 0, &dealer->group);
}

void spk_dealer_answer(struct spk_dealer *dealer)
{
    while (spk_rank(dealer->all) == 0) {
        int waiting;
        MPI_Status asker;
        MPI_Iprobe(MPI_ANY_SOURCE, TAG, dealer->all, &waiting, &asker);
        if (!waiting)
            return;
        MPI_Recv(NULL, 0, MPI_INT, asker.MPI_SOURCE, TAG, dealer->all, MPI_STATUS_IGNORE);
        MPI_Send(&dealer->next, 1, MPI_INT, asker.MPI_SOURCE, TAG, dealer->all);
        dealer->next++;
    }
}

void spk_dealer_draw(struct spk_dealer *dealer)
{
    spk_dealer_answer(dealer);
    if (spk_rank(dealer->all) == 0) {
        dealer->piece = dealer->next++;
    } else if (spk_rank(dealer->group) == 0) {
        MPI_Request answer;
        MPI_Irecv(&dealer->piece, 1, MPI_INT, 0, TAG, dealer->all, &answer);
        MPI_Send(NULL, 0, MPI_INT, 0, TAG, dealer->all);
        while (!spk_nap_on(&answer))
            continue;
    }
    MPI_Bcast(&dealer->piece, 1, MPI_INT, 0, dealer->group);
}

void spk_dealer_close(struct spk_dealer *dealer)
{
    MPI_Request everyone;
    MPI_Ibarrier(dealer->all, &everyone);
    while (!spk_nap_on(&everyone))
        spk_dealer_answer(dealer);
    MPI_Comm_free(&dealer->group);
}
