/* How much each neuron and each spike changes the state at the end of the measurement.
 * docs/experiments.md describes it. */
#ifndef SPK_STUDIES_INFLUENCE_H
#define SPK_STUDIES_INFLUENCE_H

#include "io/findings.h"
#include "studies/experiment.h"

struct spk_influence_options {
    int probes;
    struct spk_shape shape; /* {0, 0} to choose */
    double room;            /* a rank's bytes for snapshots and Jacobians */
};

/* Collective, and before any work: chooses the grid, finds the room, and refuses what does not fit
 * in memory. */
enum spk_status spk_influence_plan(const struct spk_input *input,
                                   struct spk_influence_options *options, MPI_Comm comm);

/* Collective. The experiment has the plan's grid. */
enum spk_status spk_find_influence(struct spk_experiment *experiment,
                                   const struct spk_influence_options *options,
                                   struct spk_findings *findings);

#endif
