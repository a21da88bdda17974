/* The keys parameters.NAME, which an input has from its model files. */
#ifndef SPK_INPUT_PARAMETER_KEYS_H
#define SPK_INPUT_PARAMETER_KEYS_H

#include "input/input.h"

/* Makes input->keys, and gives the settings of parameters the spelling of their keys. Refuses the
 * settings that no population's model has a use for. */
enum spk_status spk_make_keys(struct spk_input *input);
void spk_keys_free(struct spk_input *input);

static inline bool spk_key_is_of_file(const struct spk_key *key)
{
    return key->audience == SPK_FOR_FILES && spk_key_is_each(key);
}

/* parameters.current for drive.current, which it stands for; else NULL. */
const struct spk_key *spk_key_alias(const struct spk_input *input, const struct spk_key *key);

/* The key that a column of network.cells has for population s, by its exact name; or NULL. */
const struct spk_key *spk_key_of_column(const struct spk_input *input, int s, const char *name);

#endif
