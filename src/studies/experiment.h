/* What the experiments share: a calibrated network that can be started, run and set back. */
#ifndef SPK_STUDIES_EXPERIMENT_H
#define SPK_STUDIES_EXPERIMENT_H

#include "engine/warmup.h"
#include "run/run.h"

/* It must stay where it is. */
struct spk_experiment {
    const struct spk_input *input; /* for messages */
    const struct spk_setup *setup;
    MPI_Comm comm;
    struct spk_grid grid;
    struct spk_share share;
    struct spk_trajectory trajectory;
    struct spk_batch batch; /* empty between calls */
    double *speeds;         /* [variables] from a perturbation to one in the norm */
    bool driven;            /* or pushed at a given time: a shift in time is a perturbation too */
    double last_spike;      /* on the clock */
    char *runaway;          /* the message, once a trajectory has run away */
    int turn;               /* the spikes in which a neuron gets about one pulse */

    bool shown;
    double started, next_line;
};

/* Collective. Each column of the grid holds a network of its own. Close the experiment even on
 * failure. */
enum spk_status spk_experiment_open(struct spk_experiment *experiment,
                                    const struct spk_input *input,
                                    const struct spk_run_options *options, struct spk_shape shape,
                                    MPI_Comm comm);
void spk_experiment_close(struct spk_experiment *experiment);

/* Collective. Fails if the rate has run away on any rank, whatever came of the experiment. */
enum spk_status spk_experiment_check(const struct spk_experiment *experiment);

/* Starts from the phases of run.seed + trial, warms up, and sets the clock to 0. */
void spk_experiment_settle(struct spk_experiment *experiment, int trial);

/* The same, and starts the measurement. `as_run` takes it through the vectors' warm-up first, so
 * that trial 0 has a run's spikes. So does input whose clock may count on that warm-up. */
void spk_experiment_start(struct spk_experiment *experiment, int trial, bool as_run);

/* Some spikes, or the time up to a reading of the clock, whichever ends first. Without a time it is
 * a warm-up, which began at 0. The rest starts as 0. */
struct spk_stretch {
    struct spk_warmup limit;
    bool to_norm; /* it ends with the tangent rows in the norm */
    double fired;
    bool over;
};

/* Appends up to `most` entries to the batch. False, without any, once the stretch is over. */
bool spk_experiment_advance(struct spk_experiment *experiment, struct spk_stretch *stretch,
                            int most, const struct spk_watcher *watcher);

/* Fires up to `spikes` spikes before the clock reads `until`; either may be infinite. Returns a
 * hash of how often each neuron fired. With windows it goes on to the end of a cycle, and the
 * spikes beyond those asked for count for neither that nor `last_spike`. */
uint64_t spk_experiment_run(struct spk_experiment *experiment, double spikes, double until);

/* Runs up to a time, and makes that the present even where the engine halts only at spikes. */
void spk_experiment_run_to(struct spk_experiment *experiment, double until);

/* Of a neuron of this rank, just after the last spike. */
double spk_experiment_phase(const struct spk_experiment *experiment, int neuron);

/* Now and then, rank 0 says how far the work has come. */
void spk_experiment_progress(struct spk_experiment *experiment, const char *work, double fraction);

#endif
