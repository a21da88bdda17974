/* Lists of neurons in a key's value. Spaces or commas separate them, but a name may hold both. */
#ifndef SPK_INPUT_NEURON_LIST_H
#define SPK_INPUT_NEURON_LIST_H

#include "input/input.h"

/* `neurons` has room for one to each byte of the list. Each word, or text in double quotes, is a
 * neuron. If that does not fit, the longest run of words that is a name counts. */
enum spk_status spk_neuron_list_read(const struct spk_input *input, const char *list,
                                     int32_t *neurons, int *count);

/* In a form that reads back as the same neurons. The caller frees it. */
char *spk_neuron_list_format(const struct spk_network *network, const int32_t *neurons, int count);

#endif
