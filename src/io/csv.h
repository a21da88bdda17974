/* Values in CSV. */
#ifndef SPK_IO_CSV_H
#define SPK_IO_CSV_H

#include "base/text.h"

/* Quoted where it must be. Text that a spreadsheet would take for a formula gets a leading "'". */
void spk_csv_text(struct spk_text *csv, const char *text);
/* A cell's text without that "'". */
const char *spk_csv_unguarded(const char *cell);
/* NaN leaves the cell empty. */
void spk_csv_number(struct spk_text *csv, double value);

#endif
