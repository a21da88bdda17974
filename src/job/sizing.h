/* What a run needs and costs on a grid, worked out from its description alone. docs/clusters.md
 * states the model. */
#ifndef SPK_JOB_SIZING_H
#define SPK_JOB_SIZING_H

#include "input/input.h"
#include "linalg/factor.h"

/* Of the only end, or of the larger half. */
struct spk_layout spk_sizing_layout(const struct spk_setup *setup, struct spk_shape shape);

/* The peak memory of the fullest rank. */
double spk_sizing_bytes(const struct spk_setup *setup, struct spk_shape shape);

/* False where ScaLAPACK would get a block that is past its 32-bit indices. */
bool spk_sizing_is_indexable(const struct spk_setup *setup, struct spk_shape shape);

/* For a run that does not fit in `memory` on each rank: a sentence on the settings with which it
 * would. The caller frees it. */
char *spk_sizing_advice(const struct spk_input *input, struct spk_shape shape, double memory);

/* Collective. Refuses a run that is past those indices or does not fit in memory. */
enum spk_status spk_sizing_check(const struct spk_input *input, struct spk_shape shape,
                                 MPI_Comm comm);

/* The speeds of one rank, and of the network between ranks. */
struct spk_speeds {
    double spike;   /* s, apart from its pulses */
    double pulse;   /* s */
    double monitor; /* s per pulse */
    double sort;    /* s per pulse */
    double entry;   /* s per pulse and tangent vector */
    double turn;    /* s per number of the basis, for each orthonormalisation */
    double flops;   /* per s, in an orthonormalisation */
    double
        method; /* the time of Householder's method over that of Gram-Schmidt; 0 to go by flops */
    double latency;   /* s per message */
    double bandwidth; /* bytes per s */
};

/* Those of an ordinary cluster. They choose the default grid, which must not depend on timings. */
extern const struct spk_speeds spk_usual_speeds;

/* What happens in a stretch of a run, or of one half of it. */
struct spk_load {
    double spikes;
    double fan_out;                   /* pulses per spike */
    double wholes;                    /* orthonormalisations, by the input's method */
    double closes;                    /* those that end a block, by Gram-Schmidt in place of LU */
    double heads;                     /* those that take only lyapunov.block_exponents */
    double leads;                     /* staggered steps... */
    double lead;                      /* ...of this many columns, on average */
    struct spk_tangent_options basis; /* without columns for the trajectory alone */
};

/* For the fullest rank. Messages are collective calls, and bytes are the sizes of their results. */
struct spk_cost {
    double trajectory, tangent, orthonormalise; /* s */
    double messages, bytes;
};

static inline double spk_cost_seconds(const struct spk_cost *cost)
{
    return cost->trajectory + cost->tangent + cost->orthonormalise;
}

struct spk_cost spk_sizing_cost(const struct spk_setup *setup, struct spk_shape shape,
                                const struct spk_load *load, const struct spk_speeds *speeds);

/* The operations that the model counts for a whole Gram-Schmidt, on the fullest rank. */
double spk_sizing_gram_schmidt_flops(const struct spk_layout *layout);

/* The fastest grid for a number of ranks. */
struct spk_shape spk_sizing_grid(const struct spk_setup *setup, int ranks);

#endif
