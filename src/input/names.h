/* What a table needs to know of a network's names. */
#ifndef SPK_INPUT_NAMES_H
#define SPK_INPUT_NAMES_H

#include "input/input.h"
#include "io/table.h"

/* Lets an open table tell the neurons and populations that start with "#" from comments. */
void spk_tell_names(const struct spk_input *input, struct spk_table *table);

#endif
