/* Numbers as people write them. A failure's message gives the cause; the caller adds the place. */
#ifndef SPK_BASE_NUMBER_H
#define SPK_BASE_NUMBER_H

#include <stdbool.h>
#include <stdint.h>

#include "base/status.h"

struct spk_range {
    double low, high;
    bool whole;
    const char *why; /* added to the message for a value that is too low; may be NULL */
};

/* Whether it reads as a group of thousands after `mark`, like "12,500". */
bool spk_could_be_thousands(const char *text, char mark);

/* Whether it reads as one number with both marks, like "2,500.5" or "2.500,5". */
bool spk_could_be_one_number(const char *text);

/* A comma may stand for the decimal point. Where it could as well mark thousands ("1,500"), it is
 * refused unless `decimal_commas` says that the file is written that way. */
enum spk_status spk_parse_number(const char *text, const struct spk_range *range,
                                 bool decimal_commas, double *value);

struct spk_numbers {
    double *values;
    int count;
};

/* For a list that commas separate: refuses it where one of them looks like a part of a number. */
enum spk_status spk_check_commas(const char *list);

/* "A,B,C", where an item may also be a range, FROM:TO:COUNT or FROM:TO:COUNT:log, or "inf" if the
 * range has no end. The caller frees the values even on failure. */
enum spk_status spk_parse_numbers(const char *text, const struct spk_range *range,
                                  struct spk_numbers *numbers);

/* The index of a word, in any letter case. `words` ends with NULL. */
enum spk_status spk_parse_choice(const char *text, const char *const *words, int *choice);

/* Any 64-bit value, exactly. */
enum spk_status spk_parse_seed(const char *text, uint64_t *seed);

/* "90s", "30m", "2h", "1d", or one of SLURM's forms: M, M:S, H:M:S, D-H, D-H:M, D-H:M:S. */
enum spk_status spk_parse_time(const char *text, double *seconds);

#endif
