/* A forecast of a run, from a few seconds of measurements on one rank of this machine. */
#ifndef SPK_JOB_PLAN_H
#define SPK_JOB_PLAN_H

#include "job/plan_forecast.h"
#include "kernels/kernels.h"

/* What the network does in a second of model time, and how fast this machine follows it. The arrays
 * are for the first half of the run, which may be all of it, and for the second. */
struct spk_measurements {
    double spikes, fan_out; /* an entry for the flow counts as a spike */
    double firing;          /* the part of those that are spikes */
    struct spk_short_spectrum spectra[2];
    struct spk_speeds speeds[2];
};

/* Runs the trajectory and a sample of the tangent work, never the whole basis. It sets the number
 * of exponents in a variant that leaves it open, by an estimate, and then a shape of {0, 0} to the
 * default grid of `ranks`. */
enum spk_status spk_plan_measure(struct spk_measurements *measured, struct spk_input *variant,
                                 struct spk_shape *shape, int ranks,
                                 const struct spk_kernels *kernels);

/* Part of that: times an orthonormalisation on a sample of a rank's block. */
void spk_plan_time_factor(struct spk_speeds *speeds, const struct spk_setup *setup,
                          struct spk_shape shape);

struct spk_plan {
    struct spk_input input; /* a variant */
    struct spk_shape shape;
    double bytes_per_rank, checkpoint_bytes, disk_bytes;
    bool indexable;
    double memory_per_rank; /* that `least_ranks` assumes */
    int least_ranks;        /* 0 if no number is enough */

    /* Of the measurement, with both halves together. */
    double spikes, wholes, leads;
    double vector_bytes,
        vectors; /* of the covariant vectors: disk, and s for files and going back */
    struct spk_cost cost;
    double io, total;                                 /* s, of the measurement */
    double calibration, pilots, warmup, basis_warmup; /* s */
    double wall;                                      /* s, of all these */
    double efficiency; /* one rank's time, if it had the memory, over the ranks' summed time */
};

/* `shape` is {0, 0} for the default grid of `ranks`. Free the plan even on failure. */
enum spk_status spk_plan_make(struct spk_plan *plan, const struct spk_input *input,
                              struct spk_shape shape, int ranks, double memory_per_rank,
                              const struct spk_kernels *kernels);
void spk_plan_free(struct spk_plan *plan);

/* The caller frees them. */
char *spk_plan_json(const struct spk_plan *plan);
char *spk_plan_prose(const struct spk_plan *plan);

#endif
