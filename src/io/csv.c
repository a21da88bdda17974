#include "io/csv.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* One number, or several with spaces between. */
static bool is_numeric(const char *text)
{
    for (char *end; *text; text = end) {
        strtod(text, &end);
        if (end == text || (*end && *end != ' '))
            return false;
    }
    return true;
}

static bool is_formula(const char *text)
{
    return *text && strchr("=+-@\t\r", *text) && !is_numeric(text);
}

const char *spk_csv_unguarded(const char *cell)
{
    return cell + (*cell == '\'' && is_formula(cell + 1));
}

void spk_csv_text(struct spk_text *csv, const char *text)
{
    const char *quote = strpbrk(text, ",;\"\n\r") ? "\"" : "";
    spk_text_add(csv, "%s%s", quote, is_formula(text) ? "'" : "");
    for (; *text; text++)
        spk_text_add(csv, "%s%c", *text == '"' ? "\"" : "", *text);
    spk_text_add(csv, "%s", quote);
}

void spk_csv_number(struct spk_text *csv, double value)
{
    spk_text_add(csv, "%s", isfinite(value) ? spk_real_word(value).text : "");
}
