/* Our conventions for JSON, on top of Jansson. */
#ifndef SPK_IO_JSON_H
#define SPK_IO_JSON_H

#include <jansson.h>

/* A whole number is written as an integer. NaN, infinity and NULL become null. */
json_t *spk_json_number(double value);
json_t *spk_json_numbers(const double *values, int count);
json_t *spk_json_text(const char *text);

/* Takes over the object. Each of its members starts a line, which the job scripts rely on. The
 * caller frees the text. */
char *spk_json_dump(json_t *object);

#endif
