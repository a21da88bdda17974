/* All that exists only to open the files of earlier releases. */
#ifndef SPK_RUN_MIGRATIONS_H
#define SPK_RUN_MIGRATIONS_H

#include "input/input.h"
#include "io/store.h"
#include "run/stages/simulation.h"

/* Whether checkpoints of that format hold the field, or the group if `name` is NULL. */
bool spk_format_has(int64_t format, const char *group, const char *name);

/* Collective. Once a group of a checkpoint is loaded, makes up for what that format lacks there. */
void spk_migrate_group(struct spk_simulation *simulation, struct spk_store *store, int64_t format,
                       const char *group);

/* Gives a variant the defaults that a stored run began with, and then does spk_variant_adopt. */
enum spk_status spk_migrate_and_adopt(struct spk_input *variant, const char *physics);

/* Whether a results.h5 that is being read is older than an attribute. Not collective. */
bool spk_results_predate(const struct spk_store *store, const char *group, const char *name);

#endif
