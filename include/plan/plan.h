/* A forecast of a run, from a few seconds of measurements on one rank of this machine. */
#ifndef SPK_PLAN_PLAN_H
#define SPK_PLAN_PLAN_H

#include "kernels/kernels.h"
#include "plan/sizing.h"

/* What the network does in a second of model time, and how fast this machine follows it. */
struct spk_pilot {
    struct spk_load per_second;
    struct spk_speeds speeds;
};

/* Runs the trajectory and a sample of the tangent work, never the whole basis. */
enum spk_status spk_pilot_run(struct spk_pilot *pilot, const struct spk_input *input,
                              struct spk_shape shape, const struct spk_kernels *kernels);

/* Part of the pilot: times an orthonormalisation on a sample of a rank's block. */
void spk_pilot_time_factor(struct spk_speeds *speeds, const struct spk_input *input,
                           struct spk_shape shape);

struct spk_plan {
    const struct spk_input *input;
    struct spk_shape shape;
    double bytes_per_rank, checkpoint_bytes, disk_bytes;
    bool indexable;
    double memory_per_rank; /* that `least_ranks` assumes */
    int least_ranks;        /* 0 if no number is enough */

    struct spk_load load; /* of the measurement */
    struct spk_cost cost;
    double io, total;                         /* s, of the measurement */
    double calibration, warmup, basis_warmup; /* s */
    double wall;                              /* s, of all these */
    double efficiency; /* one rank's time, if it had the memory, over the ranks' summed time */
};

enum spk_status spk_plan_make(struct spk_plan *plan, const struct spk_input *input,
                              struct spk_shape shape, double memory_per_rank,
                              const struct spk_kernels *kernels);

/* The caller frees them. */
char *spk_plan_json(const struct spk_plan *plan);
char *spk_plan_prose(const struct spk_plan *plan);

#endif
