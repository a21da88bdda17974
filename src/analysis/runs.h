/* Which spike files make up a run. Each is one, but NEST writes a run as many: a file
 * LABEL-RECORDER-THREAD.dat or .gdf for each recorder and thread. A recorder is a population. */
#ifndef SPK_ANALYSIS_RUNS_H
#define SPK_ANALYSIS_RUNS_H

#include "io/spike_file.h"

struct spk_runs {
    int count;
    struct spk_spike_file *files; /* all the spikes of each */
    const char **paths;           /* the first of each */
};

/* Not collective. A path names a spike file, a run's directory or NEST's list of populations.
 * `tells` prints what was assumed. Free the runs even on failure. */
enum spk_status spk_runs_read(struct spk_runs *runs, const char *const *paths, int count,
                              bool tells);
void spk_runs_free(struct spk_runs *runs);

#endif
