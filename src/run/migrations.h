/* All that exists only to open the files of earlier releases. */
#ifndef SPK_RUN_MIGRATIONS_H
#define SPK_RUN_MIGRATIONS_H

#include <stdbool.h>
#include <stdint.h>

/* Whether checkpoints of that format hold the field. */
bool spk_format_has_field(int64_t format, const char *group, const char *name);

#endif
