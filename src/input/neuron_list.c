#include "input/neuron_list.h"

#include <stdlib.h>
#include <string.h>

#define SEPARATORS " ,\t"

/* The length of a text in quotes, inside which a doubled quote stands for one; 0 if it is none. */
static size_t quoted_length(const char *text)
{
    size_t at = 1;
    if (*text != '"')
        return 0;
    while (text[at] && (text[at] != '"' || text[at + 1] == '"'))
        at += text[at] == '"' ? 2 : 1;
    return text[at] && strchr(SEPARATORS, text[at + 1]) ? at + 1 : 0;
}

static int find(const struct spk_input *input, const char *text, size_t length, bool quoted)
{
    char *name = spk_format("%.*s", (int)length - 2 * quoted, text + quoted), *to = name;
    for (const char *from = name; *from; from += quoted && *from == '"' ? 2 : 1)
        *to++ = *from;
    *to = '\0';
    int neuron = spk_input_find_neuron(input, name);
    free(name);
    return neuron;
}

static enum spk_status read_list(const struct spk_input *input, const char *list, bool in_runs,
                                 int32_t *neurons, int *count)
{
    for (*count = 0; *(list += strspn(list, SEPARATORS)); ++*count) {
        size_t quoted = quoted_length(list), length = quoted ? quoted : strcspn(list, SEPARATORS);
        size_t run = in_runs && !quoted ? strnlen(list, SPK_LONGEST_NAME) : 0;
        while (run > length &&
               (!strchr(SEPARATORS, list[run]) || find(input, list, run, false) < 0))
            run--;
        length = run > length ? run : length;
        if ((neurons[*count] = find(input, list, length, quoted > 0)) < 0)
            return SPK_BAD_INPUT;
        list += length;
    }
    return SPK_OK;
}

enum spk_status spk_neuron_list_read(const struct spk_input *input, const char *list,
                                     int32_t *neurons, int *count)
{
    enum spk_status status = read_list(input, list, false, neurons, count);
    return status != SPK_OK && input->name_index ? read_list(input, list, true, neurons, count)
                                                 : status;
}

char *spk_neuron_list_format(const struct spk_network *network, const int32_t *neurons, int count)
{
    struct spk_text text = {0};
    for (int i = 0; i < count; i++) {
        struct spk_word spare;
        const char *name = spk_neuron_name(network, neurons[i], &spare);
        const char *quote = *name == '"' || strpbrk(name, SEPARATORS) ? "\"" : "";
        spk_text_add(&text, "%s%s", i ? " " : "", quote);
        for (; *name; name++)
            spk_text_add(&text, "%s%c", *name == '"' ? quote : "", *name);
        spk_text_add(&text, "%s", quote);
    }
    return text.data;
}
