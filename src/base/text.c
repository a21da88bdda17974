#include "base/text.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"

static void append(struct spk_text *text, const char *format, va_list arguments)
{
    va_list again;
    va_copy(again, arguments);
    size_t length = (size_t)vsnprintf(NULL, 0, format, again);
    va_end(again);
    text->data = spk_reserve(text->data, &text->capacity, text->length + length + 1, 1);
    vsnprintf(text->data + text->length, length + 1, format, arguments);
    text->length += length;
}

char *spk_format(const char *format, ...)
{
    struct spk_text text = {0};
    va_list arguments;
    va_start(arguments, format);
    append(&text, format, arguments);
    va_end(arguments);
    return text.data;
}

void spk_text_add(struct spk_text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append(text, format, arguments);
    va_end(arguments);
}

/* The bytes of white space at the start of the text; spreadsheets leave no-break spaces. */
static size_t space_length(const char *text)
{
    if (text[0] == '\xC2' && text[1] == '\xA0')
        return 2;
    return text[0] == ' ' || (text[0] >= '\t' && text[0] <= '\r');
}

char *spk_trim(char *text)
{
    while (space_length(text))
        text += space_length(text);
    char *end = text;
    for (char *at = text; *at;) {
        size_t space = space_length(at);
        at += space ? space : 1;
        if (!space)
            end = at;
    }
    *end = '\0';
    return text;
}

char **spk_split_commas(char *list, int *count)
{
    char **items = spk_alloc(strlen(list) + 1, sizeof *items);
    for (*count = 0; list;)
        items[(*count)++] = spk_trim(strsep(&list, ","));
    return items;
}

int spk_edit_distance(const char *a, const char *b)
{
    int length = (int)strlen(b);
    int *row = spk_alloc((size_t)length + 1, sizeof *row);
    for (int j = 0; j <= length; j++)
        row[j] = j;
    for (; *a; a++) {
        int diagonal = row[0]++;
        for (int j = 1; j <= length; j++) {
            int best = diagonal + (tolower((unsigned char)*a) != tolower((unsigned char)b[j - 1]));
            int gap = 1 + (row[j] < row[j - 1] ? row[j] : row[j - 1]);
            diagonal = row[j];
            row[j] = gap < best ? gap : best;
        }
    }
    int distance = row[length];
    free(row);
    return distance;
}

bool spk_is_misspelling(const char *word, const char *name)
{
    size_t length = strlen(name), same = 0;
    while (same < length &&
           tolower((unsigned char)word[same]) == tolower((unsigned char)name[same]))
        same++;
    bool swapped = strlen(word) == length && same + 1 < length &&
                   !strncasecmp(word + same, name + same + 1, 1) &&
                   !strncasecmp(word + same + 1, name + same, 1) &&
                   !strcasecmp(word + same + 2, name + same + 2);
    return swapped || spk_edit_distance(word, name) <= (length >= 9 ? 2 : length >= 4);
}

struct spk_word spk_real_word(double value)
{
    struct spk_word word;
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(word.text, sizeof word.text, "%.*g", digits, value);
        if (strtod(word.text, NULL) == value)
            break;
    }
    return word;
}

struct spk_word spk_bytes_word(double bytes)
{
    static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB", "PB", "EB"};
    int unit = 0;
    for (; bytes >= 999.5 && unit + 1 < SPK_COUNT(units); unit++)
        bytes /= 1000;
    struct spk_word word;
    snprintf(word.text, sizeof word.text, "%.3g %s", bytes, units[unit]);
    return word;
}

struct spk_word spk_duration_word(double seconds)
{
    struct spk_word word;
    if (seconds < 99.5)
        snprintf(word.text, sizeof word.text, "%.2g s", seconds);
    else if (seconds < 2 * 3600)
        snprintf(word.text, sizeof word.text, "%.1f min", seconds / 60);
    else if (seconds < 48 * 3600)
        snprintf(word.text, sizeof word.text, "%.1f h", seconds / 3600);
    else
        snprintf(word.text, sizeof word.text, "%.4g days", seconds / 86400);
    return word;
}
