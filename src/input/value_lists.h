/* Lists of values, as a key has them. */
#ifndef SPK_INPUT_VALUE_LISTS_H
#define SPK_INPUT_VALUE_LISTS_H

#include "input/input.h"

/* In a list, it holds the place of a population that gets no value. */
#define SPK_NO_VALUE "-"

/* The words of a list such as "0.7 0.6", "0.7, 0.6" or "E: 0.7 I: 0.6". */
struct spk_list {
    char *text;
    char **words;
    int count;
};

struct spk_list spk_list_split(const char *value);
void spk_list_free(const struct spk_list *list);

/* With double quotes where it needs them. */
void spk_list_add_word(struct spk_text *list, const char *word);

/* Whether a setting has the form NAME:VALUE. */
bool spk_list_has_names(const struct spk_input *input, const struct spk_key *key,
                        const struct spk_setting *setting);

/* Fills in the value that a setting gives each population, or NaN. */
enum spk_status spk_list_deal(struct spk_input *input, const struct spk_key *key,
                              const struct spk_setting *setting, double *values);

#endif
