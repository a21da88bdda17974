/* Joins a leading and a trailing run into the results of one full run. */
#ifndef SPK_RUN_MERGE_H
#define SPK_RUN_MERGE_H

#include "run/run.h"

/* On one rank. Both are directories of finished runs, and are only read. */
enum spk_status spk_merge(const char *leading, const char *trailing,
                          const struct spk_run_options *options);

#endif
