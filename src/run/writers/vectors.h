/* vectors.h5: the covariant vectors of a finished run. docs/vectors.md lists its contents. */
#ifndef SPK_RUN_WRITERS_VECTORS_H
#define SPK_RUN_WRITERS_VECTORS_H

#include "run/report/report.h"

/* Collective. Goes back through what the run has kept on disk, and needs no basis in memory. Adds
 * its warnings to the report. */
enum spk_status spk_vectors_write(const char *path, struct spk_simulation *simulation,
                                  struct spk_report *report);

/* The memory that this takes on each of so many ranks. */
double spk_vectors_bytes(const struct spk_setup *setup, int ranks);

#endif
