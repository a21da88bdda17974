/* What the Python module asks the program, so that it reads no input itself. These need no MPI. */
#ifndef SPK_CLI_QUERIES_H
#define SPK_CLI_QUERIES_H

#include "base/status.h"

/* A line for each key, which ends in " cell" if it may be a column of network.cells. */
void spk_print_keys(void);

/* The table of network.cells, with commas and decimal points; nothing if the input has none.
 * `assignment` is as for --set, and may be NULL. */
enum spk_status spk_print_cells(const char *path, const char *assignment);

#endif
