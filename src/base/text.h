/* Strings: formatting, growing, comparing. */
#ifndef SPK_BASE_TEXT_H
#define SPK_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>

#include "base/status.h"

/* A new string, which the caller frees. */
char *spk_format(const char *format, ...) SPK_PRINTF(1, 2) __attribute__((returns_nonnull));

/* A growing string. Starts as {0}; the caller frees `data`, which is NULL until the first add. */
struct spk_text {
    char *data;
    size_t length, capacity;
};

void spk_text_add(struct spk_text *text, const char *format, ...) SPK_PRINTF(2, 3);

/* Cuts white space from both ends, in place, and returns the new start. */
char *spk_trim(char *text);

/* Cuts a list at its commas, in place, and trims the items. The caller frees the array. */
char **spk_split_commas(char *list, int *count);

/* The number of edits between two words, letter case aside. */
int spk_edit_distance(const char *a, const char *b);

/* Whether a word is so near a name that it is a slip of the hand: one edit, two in a long name, or
 * two neighbours swapped. */
bool spk_is_misspelling(const char *word, const char *name);

/* A short string that is returned by value, for use inside a printf call. */
struct spk_word {
    char text[40];
};

/* The shortest decimal form that reads back as the same number. */
struct spk_word spk_real_word(double value);
/* "47.6 GB" */
struct spk_word spk_bytes_word(double bytes);
/* "12 s", "3.5 min", "2.1 h", "4.0 days" */
struct spk_word spk_duration_word(double seconds);

#endif
