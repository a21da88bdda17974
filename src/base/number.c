#include "base/number.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"

enum {
    LONGEST_NUMBER = 100
};

static const char DIGITS[] = "0123456789";

/* What follows the first group of thousands after `mark`; NULL if the text starts otherwise. */
static const char *after_thousands(const char *text, char mark)
{
    text += *text == '-' || *text == '+';
    size_t lead = strspn(text, DIGITS);
    bool fits = lead >= 1 && lead <= 3 && text[0] != '0' && text[lead] == mark &&
                strspn(text + lead + 1, DIGITS) == 3;
    return fits ? text + lead + 4 : NULL;
}

bool spk_could_be_thousands(const char *text, char mark)
{
    const char *rest = after_thousands(text, mark);
    return rest && !*rest;
}

bool spk_could_be_one_number(const char *text)
{
    const char *rest = after_thousands(text, '.');
    rest = rest ? rest : after_thousands(text, ',');
    return rest && (*rest == '.' || *rest == ',') && *rest != rest[-4] &&
           !rest[1 + strspn(rest + 1, DIGITS)];
}

/* Decimal notation only: strtod alone would also take "nan", "inf" and hexadecimal. */
static bool read_decimal(const char *text, double *value)
{
    char plain[LONGEST_NUMBER + 1];
    size_t length = 0;
    if (strncmp(text, "\xE2\x88\x92", 3) == 0) { /* the typographic minus */
        plain[length++] = '-';
        text += 3;
    }
    for (; *text; text++) {
        if (length == LONGEST_NUMBER || !(isdigit((unsigned char)*text) || strchr(".,+-eE", *text)))
            return false;
        plain[length++] = (char)(*text == ',' ? '.' : *text);
    }
    plain[length] = '\0';
    char *end;
    *value = strtod(plain, &end);
    return length > 0 && *end == '\0';
}

/* The ids of a large edge table are most of its reading time. */
static bool read_digits(const char *text, double *value)
{
    int64_t sum = 0;
    int length = 0;
    for (; text[length] >= '0' && text[length] <= '9' && length < 15; length++)
        sum = 10 * sum + (text[length] - '0');
    *value = (double)sum;
    return length > 0 && text[length] == '\0';
}

enum spk_status spk_parse_number(const char *text, const struct spk_range *range,
                                 bool decimal_commas, double *value)
{
    if (!read_digits(text, value)) {
        if (!*text)
            return spk_fail(SPK_BAD_INPUT, "a number is missing");
        if (!read_decimal(text, value))
            return spk_fail(SPK_BAD_INPUT, "'%.100s' is not a number", text);
        if (((range->whole || !decimal_commas) && spk_could_be_thousands(text, ',')) ||
            (range->whole && spk_could_be_thousands(text, '.')))
            return spk_fail(SPK_BAD_INPUT,
                            "'%s' is ambiguous: write it without a mark for thousands%s", text,
                            range->whole ? " or decimals" : ", or with a decimal point");
    }
    if (!(*value >= range->low && *value <= range->high)) {
        bool explain = range->why && *value < range->low;
        return spk_fail(SPK_BAD_INPUT, "%s is out of range: it must be from %s to %s%s%s", text,
                        spk_real_word(range->low).text, spk_real_word(range->high).text,
                        explain ? "; " : "", explain ? range->why : "");
    }
    if (range->whole && *value != floor(*value))
        return spk_fail(SPK_BAD_INPUT, "%s is not a whole number", text);
    return SPK_OK;
}

enum spk_status spk_parse_seed(const char *text, uint64_t *seed)
{
    if (*text && strspn(text, DIGITS) == strlen(text)) {
        errno = 0;
        *seed = strtoull(text, NULL, 10);
        return errno ? spk_fail(SPK_BAD_INPUT, "%.100s is out of range: a seed has 64 bits", text)
                     : SPK_OK;
    }
    double value;
    SPK_TRY(spk_parse_number(text, &(struct spk_range){0, 0x1p53, true, NULL}, false, &value));
    *seed = (uint64_t)value;
    return SPK_OK;
}

/* NaN if the text has another form. */
static double time_with_unit(const char *text)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}};
    size_t length = strspn(text, "0123456789.");
    char *end;
    double count = strtod(text, &end);
    if (length == 0 || end != text + length)
        return NAN;
    end += strspn(end, " ");
    for (int u = 0; u < SPK_COUNT(units); u++)
        if (!strcasecmp(end, units[u].name))
            return count * units[u].seconds;
    return NAN;
}

static double slurm_time(const char *text)
{
    double fields[4];
    int count = 0;
    bool days = false;
    for (;; text++) {
        size_t length = strspn(text, DIGITS);
        if (length == 0 || count == (days ? 4 : 3))
            return NAN;
        fields[count++] = strtod(text, NULL);
        text += length;
        if (*text == '\0')
            break;
        if (*text == '-' && count == 1)
            days = true;
        else if (*text != ':')
            return NAN;
    }
    static const double units[] = {86400, 3600, 60, 1};
    int first = days ? 0 : count == 3 ? 1 : 2;
    double seconds = 0;
    for (int f = 0; f < count; f++)
        seconds += fields[f] * units[first + f];
    return seconds;
}

enum spk_status spk_parse_time(const char *text, double *seconds)
{
    *seconds = time_with_unit(text);
    if (isnan(*seconds))
        *seconds = slurm_time(text);
    if (!(*seconds > 0 && isfinite(*seconds)))
        return spk_fail(SPK_BAD_INPUT,
                        "'%.100s' is not a positive time, such as 90s, 30m, 2h, 12:00:00 or 2-00",
                        text);
    return SPK_OK;
}
