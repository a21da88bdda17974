/* Forecasts of a run on some numbers of ranks, from a few seconds of measurements on one rank of
 * this machine. */
#ifndef SPK_PLAN_PLAN_H
#define SPK_PLAN_PLAN_H

#include "kernels/kernels.h"
#include "plan/plan_forecast.h"

enum {
    SPK_MOST_FORECASTS = 16
};

/* What the network does. Arrays of two are for the first half of the run, which may be all of it,
 * and for the second. */
struct spk_measurements {
    struct spk_pace pace;
    double firing;     /* the part of the pace's spikes that are no entries for the flow */
    double duration;   /* that the run will measure */
    double preparing;  /* s, on one rank, to make the network and for its first burst */
    bool uncalibrated; /* the search for the currents took too long to wait for */
    struct spk_short_spectrum spectra[2];
};

/* For one number of ranks. */
struct spk_forecast {
    struct spk_site site;
    struct spk_speeds speeds[2];
    double bytes_per_rank, checkpoint_bytes, disk_bytes;
    bool indexable, fits;

    /* Of the measurement, with both halves together. */
    double spikes, wholes, leads;
    double vector_bytes, vectors; /* of covariant vectors: disk, and s for files and going back */
    struct spk_cost cost;
    double io, total;                                 /* s, of the measurement */
    double calibration, pilots, warmup, basis_warmup; /* s */
    double wall, least_wall, most_wall;               /* s, of all these */
    double efficiency; /* one rank's time, if it had the memory, over the ranks' summed time */
};

struct spk_plan_request {
    int count;
    int ranks[SPK_MOST_FORECASTS];
    struct spk_shape shape; /* {0, 0} for the default grids */
    int ranks_per_node;
    double memory_per_rank;
};

struct spk_plan {
    struct spk_input input; /* a variant */
    struct spk_plan_request request;
    struct spk_measurements measured;
    double synapses; /* expected, in a random graph */
    int least_ranks; /* that fit in the requested memory; 0 if no number is enough */
    struct spk_forecast forecasts[SPK_MOST_FORECASTS];
};

/* Free the plan even on failure. */
enum spk_status spk_plan_make(struct spk_plan *plan, const struct spk_input *input,
                              const struct spk_plan_request *request,
                              const struct spk_kernels *kernels);
void spk_plan_free(struct spk_plan *plan);

/* To write a checkpoint and read it back. */
double spk_plan_checkpoint_seconds(double bytes);

/* The caller frees them. The JSON is an object, or for several forecasts an array of them. */
char *spk_plan_json(const struct spk_plan *plan);
char *spk_plan_prose(const struct spk_plan *plan);

#endif
