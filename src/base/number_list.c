/* Lists of numbers, and choices among words. */
#include "base/number.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"

enum {
    MOST_NUMBERS = 1000000
};

static enum spk_status make_room(struct spk_numbers *numbers, double more)
{
    if (numbers->count + more > MOST_NUMBERS)
        return spk_fail(SPK_BAD_INPUT, "the limit is %d numbers", MOST_NUMBERS);
    numbers->values =
        spk_resize(numbers->values, (size_t)numbers->count + (size_t)more, sizeof(double));
    return SPK_OK;
}

static enum spk_status add_range(char *item, const struct spk_range *range,
                                 struct spk_numbers *numbers)
{
    char *first = strsep(&item, ":"), *last = strsep(&item, ":"), *many = strsep(&item, ":");
    bool logarithmic = item != NULL;
    if (!many || (item && strcasecmp(item, "log") != 0))
        return spk_fail(SPK_BAD_INPUT, "a range is FROM:TO:COUNT or FROM:TO:COUNT:log");
    double from, to, count;
    SPK_TRY(spk_parse_number(first, range, false, &from));
    SPK_TRY(spk_parse_number(last, range, false, &to));
    SPK_TRY(
        spk_parse_number(many, &(struct spk_range){2, MOST_NUMBERS, true, NULL}, false, &count));
    if (logarithmic && !(from > 0 && to > 0))
        return spk_fail(SPK_BAD_INPUT, "a logarithmic range needs ends above 0");
    SPK_TRY(make_room(numbers, count));
    for (int i = 0; i < (int)count; i++) {
        double part = i / (count - 1);
        double value = logarithmic ? from * pow(to / from, part) : from + (to - from) * part;
        numbers->values[numbers->count++] = part == 1 ? to : (range->whole ? rint(value) : value);
    }
    return SPK_OK;
}

static enum spk_status add_item(char *item, const struct spk_range *range,
                                struct spk_numbers *numbers)
{
    if (strchr(item, ':'))
        return add_range(item, range, numbers);
    SPK_TRY(make_room(numbers, 1));
    double *value = &numbers->values[numbers->count++];
    *value = INFINITY;
    if (isinf(range->high) && (!strcasecmp(item, "inf") || !strcasecmp(item, "infinity")))
        return SPK_OK;
    return spk_parse_number(item, range, false, value);
}

/* For a comma between two digits, in the item that starts at `item`. */
static bool looks_like_a_mark(const char *list, const char *item, const char *comma)
{
    size_t next = strcspn(comma + 1, ","), own = (size_t)(comma - item);
    /* 1,000 and 0,05 */
    if (comma[1] == '0' && isdigit((unsigned char)comma[2]) &&
        strspn(comma + 1, "0123456789.") >= next)
        return true;
    /* E:0,5, whose 5 would be a value for all populations */
    const char *colon = memchr(item, ':', own);
    if (colon && colon == memrchr(item, ':', own) && !memchr(comma + 1, ':', next))
        return true;
    /* "1, 1,5, 2" and "0,5 1,5" */
    return !strchr(list, '.') &&
           (strstr(list, ", ") || (strpbrk(comma, " ;") && strpbrk(list, " ;") > comma));
}

enum spk_status spk_check_commas(const char *list)
{
    for (const char *item = list, *comma; (comma = strchr(item, ',')); item = comma + 1)
        if (comma > item && isdigit((unsigned char)comma[-1]) && isdigit((unsigned char)comma[1]) &&
            looks_like_a_mark(list, item, comma))
            return spk_fail(SPK_BAD_INPUT,
                            "'%.100s' is ambiguous: write numbers with a decimal point and no mark "
                            "for thousands, and put a space after each comma that separates",
                            list);
    return SPK_OK;
}

enum spk_status spk_parse_numbers(const char *text, const struct spk_range *range,
                                  struct spk_numbers *numbers)
{
    int count;
    char *copy = spk_format("%s", text), **items = spk_split_commas(copy, &count);
    enum spk_status status = spk_check_commas(text);
    *numbers = (struct spk_numbers){0};
    for (int i = 0; i < count && status == SPK_OK; i++)
        status = add_item(items[i], range, numbers);
    free(items);
    free(copy);
    return status;
}

enum spk_status spk_parse_choice(const char *text, const char *const *words, int *choice)
{
    struct spk_text list = {0};
    int w = 0;
    for (; words[w] && strcasecmp(text, words[w]) != 0; w++)
        spk_text_add(&list, "%s%s", w ? ", " : "", words[w]);
    if (words[w])
        *choice = w;
    else
        spk_set_message("'%.100s' is not one of: %s", text, list.data);
    free(list.data);
    return words[w] ? SPK_OK : SPK_BAD_INPUT;
}
