/* Values in JSON and CSV. */
#ifndef SPK_IO_FORMAT_H
#define SPK_IO_FORMAT_H

#include "base/text.h"

/* NULL, NaN and infinity become null. */
void spk_json_string(struct spk_text *json, const char *text);
void spk_json_number(struct spk_text *json, double value);

/* Starts the next member of the outermost object, and the object itself before the first. */
void spk_json_key(struct spk_text *json, const char *key);
void spk_json_end(struct spk_text *json);

/* Quoted where it must be. Text that a spreadsheet would take for a formula gets a leading "'". */
void spk_csv_text(struct spk_text *csv, const char *text);
/* NaN leaves the cell empty. */
void spk_csv_number(struct spk_text *csv, double value);

#endif
