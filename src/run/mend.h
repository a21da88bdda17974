/* Turns what a run has learnt of itself into the input of its next attempt. Calls are collective.
 */
#ifndef SPK_RUN_MEND_H
#define SPK_RUN_MEND_H

#include "run/job.h"

/* The remedy for a pass that has just finished, if there is one that fits into memory. */
struct spk_remedy spk_mend_find(const struct spk_job *job, const struct spk_report *report);

enum spk_status spk_mend_input(struct spk_input *variant, const struct spk_remedy *remedy);

#endif
