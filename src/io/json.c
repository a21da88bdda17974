#include "io/json.h"

#include <math.h>
#include <stdlib.h>

#include "base/text.h"

json_t *spk_json_number(double value)
{
    if (!isfinite(value))
        return json_null();
    return value == rint(value) && fabs(value) <= 0x1p53 ? json_integer((json_int_t)value)
                                                         : json_real(value);
}

json_t *spk_json_numbers(const double *values, int count)
{
    json_t *array = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(array, spk_json_number(values[i]));
    return array;
}

json_t *spk_json_text(const char *text)
{
    json_t *string = text ? json_string(text) : json_null();
    if (string)
        return string;
    /* JSON is UTF-8, and a command line need not be. */
    char *ascii = spk_format("%s", text);
    for (char *c = ascii; *c; c++)
        if (*c & 0x80)
            *c = '?';
    string = json_string(ascii);
    free(ascii);
    return string;
}

char *spk_json_dump(json_t *object)
{
    char *bare = json_dumps(object, JSON_INDENT(2));
    if (!bare)
        spk_abort("out of memory while writing JSON");
    char *text = spk_format("%s\n", bare);
    free(bare);
    json_decref(object);
    return text;
}
