/* The work of one job: stepping an engine, and saving it with the results. Calls are collective. */
#ifndef SPK_RUN_JOB_H
#define SPK_RUN_JOB_H

#include "results/report.h"
#include "run/directory.h"
#include "run/progress.h"
#include "run/run.h"
#include "run/stop.h"

struct spk_job {
    const struct spk_input *input;
    const struct spk_run_options *options;
    struct spk_directory directory;
    struct spk_grid grid;
    struct spk_engine *first;  /* the whole run, or its leading half */
    struct spk_engine *second; /* the trailing half, once the leading one is finished; else NULL */
    int64_t second_steps; /* that it has made, while an extension is back in the leading half */
    double steps_left;
    struct spk_progress progress;
    struct spk_stopper stopper;
};

/* Works on the later engine until it is finished, or until the job must stop. */
enum spk_status spk_job_work(struct spk_job *job, bool resumed);

/* For a run that was finished already: prints the results, and writes them if they are missing. */
enum spk_status spk_job_show_finished(struct spk_job *job);

/* Prints a report's warnings and summary. */
void spk_job_print(const struct spk_report *report, const char *directory);

#endif
