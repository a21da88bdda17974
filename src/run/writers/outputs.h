/* The files of results in a run's directory. Calls are collective. */
#ifndef SPK_RUN_WRITERS_OUTPUTS_H
#define SPK_RUN_WRITERS_OUTPUTS_H

#include "run/directory.h"
#include "run/report/report.h"

/* Each file is replaced whole, and summary.json last. The two passes are the report's. */
enum spk_status spk_outputs_write(const struct spk_directory *directory,
                                  const struct spk_input *input, struct spk_simulation *simulation,
                                  struct spk_simulation *second, struct spk_report *report);

/* Whether the files are all there, and are those of a finished run: of this one, if the report is
 * finished too. */
bool spk_outputs_are_final(const struct spk_directory *directory, const struct spk_report *report);

#endif
