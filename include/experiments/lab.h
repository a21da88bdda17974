/* What the experiments share: a calibrated network that can be started, run and set back. */
#ifndef SPK_EXPERIMENTS_LAB_H
#define SPK_EXPERIMENTS_LAB_H

#include "dynamics/trajectory.h"
#include "run/run.h"

/* It must stay where it is. */
struct spk_lab {
    const struct spk_input *input;
    MPI_Comm comm;
    struct spk_share share;
    struct spk_trajectory trajectory;
    struct spk_batch batch; /* empty between calls */
    double *speeds;         /* [rows] of the phases, in rad/s */
    int turn;               /* the spikes in which a neuron gets about one pulse */

    bool shown;
    double started, next_line;
};

/* Collective. If `split`, the ranks hold one network together; else each has its own. Close the lab
 * even on failure. */
enum spk_status spk_lab_open(struct spk_lab *lab, const struct spk_input *input,
                             const struct spk_run_options *options, bool split, MPI_Comm comm);
void spk_lab_close(struct spk_lab *lab);

/* Starts from the phases of run.seed + trial, warms up, and sets the clock to 0. */
void spk_lab_settle(struct spk_lab *lab, int trial);

/* What the input's basis warm-up asks for, from the clock at 0. */
struct spk_warmup spk_lab_alignment(const struct spk_lab *lab);

/* Fires up to `spikes` spikes before the clock reads `until`; either may be infinite. Returns a
 * hash of how often each neuron fired. */
uint64_t spk_lab_run(struct spk_lab *lab, double spikes, double until);

/* Of a row, just after the last spike. */
double spk_lab_phase(const struct spk_lab *lab, int row);

/* Now and then, rank 0 says how far the work has come. */
void spk_lab_progress(struct spk_lab *lab, const char *work, double fraction);

#endif
