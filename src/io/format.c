#include "io/format.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

void spk_json_string(struct spk_text *json, const char *text)
{
    if (!text) {
        spk_text_add(json, "null");
        return;
    }
    spk_text_add(json, "\"");
    for (; *text; text++) {
        if ((unsigned char)*text < ' ')
            spk_text_add(json, "\\u%04x", (unsigned)*text);
        else
            spk_text_add(json, "%s%c", *text == '"' || *text == '\\' ? "\\" : "", *text);
    }
    spk_text_add(json, "\"");
}

void spk_json_number(struct spk_text *json, double value)
{
    spk_text_add(json, "%s", isfinite(value) ? spk_real_word(value).text : "null");
}

void spk_json_key(struct spk_text *json, const char *key)
{
    spk_text_add(json, "%s\n  \"%s\": ", json->length ? "," : "{", key);
}

void spk_json_end(struct spk_text *json)
{
    spk_text_add(json, "\n}\n");
}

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

void spk_csv_text(struct spk_text *csv, const char *text)
{
    bool formula = *text && strchr("=+-@\t\r", *text) && !is_numeric(text);
    const char *quote = strpbrk(text, ",;\"\n\r") ? "\"" : "";
    spk_text_add(csv, "%s%s", quote, formula ? "'" : "");
    for (; *text; text++)
        spk_text_add(csv, "%s%c", *text == '"' ? "\"" : "", *text);
    spk_text_add(csv, "%s", quote);
}

void spk_csv_number(struct spk_text *csv, double value)
{
    spk_text_add(csv, "%s", isfinite(value) ? spk_real_word(value).text : "");
}
