/* Small trials of a directory at the start of a job. What they find would otherwise hang it or end
 * it at its first checkpoint. Calls are collective, and leave nothing behind. */
#ifndef SPK_IO_PROBE_H
#define SPK_IO_PROBE_H

#include "base/status.h"

/* Fails unless every rank can write to a file that rank 0 has made in the directory. */
enum spk_status spk_probe_shared(const char *directory, MPI_Comm comm);

/* In a directory that has passed that: fails unless the ranks can take the locks that MPI-IO needs,
 * write one file together, and read each other's parts. */
enum spk_status spk_probe_together(const char *directory, MPI_Comm comm);

#endif
