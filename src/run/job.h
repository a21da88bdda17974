/* The work of one job: stepping a simulation, and saving it with the results. Calls are collective.
 */
#ifndef SPK_RUN_JOB_H
#define SPK_RUN_JOB_H

#include "run/directory.h"
#include "run/progress.h"
#include "run/report/revision.h"
#include "run/run.h"
#include "run/stop.h"

struct spk_job {
    const struct spk_input *input;
    const struct spk_run_options *options;
    struct spk_directory directory;
    struct spk_grid grid;
    struct spk_simulation *first;  /* pass */
    struct spk_simulation *second; /* once the first is finished; else NULL */
    int64_t second_steps;          /* that it has made, while an extension is back in the first */
    struct spk_remedy remedy;      /* has a reason if this attempt is to be given up */
    double steps_left;
    struct spk_progress progress;
    struct spk_stopper stopper;
};

/* Works on the later simulation until it is finished, needs a remedy, or the job must stop. */
enum spk_status spk_job_work(struct spk_job *job, bool resumed);

/* For a run that was finished already: prints the results, and writes them if they are missing. */
enum spk_status spk_job_show_finished(struct spk_job *job);

/* Prints a report's warnings and summary. */
void spk_job_print(const struct spk_report *report, const char *directory);

#endif
