/* A copy of an input in which keys of [run] and [lyapunov] can be changed. It shares the network
 * and the tables with the original, which must outlive it. */
#ifndef SPK_INPUT_VARIANT_H
#define SPK_INPUT_VARIANT_H

#include "input/input.h"

struct spk_input spk_variant_of(const struct spk_input *input);
void spk_variant_free(struct spk_input *variant);

/* Applies "SECTION.KEY=VALUE" assignments with commas between, and records them. A key without a
 * value is removed. */
enum spk_status spk_variant_change(struct spk_input *variant, const char *format, ...)
    SPK_PRINTF(2, 3);

/* Whether the physics of a stored run gives a key this value, or none if that is NULL. */
bool spk_stored_with(const char *physics, const char *key, const char *value);

/* The number of exponents in it, or -1. */
long spk_stored_exponents(const char *physics);

/* For the physics of a stored run: takes over what that run chose where the input leaves the choice
 * open, and refuses any other difference as spk_record_compare does. */
enum spk_status spk_variant_adopt(struct spk_input *variant, const char *physics);

#endif
