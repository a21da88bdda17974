/* Rows and values in CSV. */
#ifndef SPK_IO_CSV_H
#define SPK_IO_CSV_H

#include "base/text.h"

/* Starts as {0}. */
struct spk_cells {
    int count;
    char **cell;
    size_t capacity;
    struct spk_text text; /* the cells, each ended by a 0 */
};

/* Cuts the row that starts at `text` into trimmed cells. A separator ' ' stands for any run of
 * spaces and tabs. Returns the number of lines that the row takes, and sets its length; returns 0
 * if a quote is still open at the text's end, or after `most_lines`. */
long spk_csv_split(const char *text, char separator, long most_lines, struct spk_cells *cells,
                   size_t *length);
void spk_cells_free(struct spk_cells *cells);

/* Quoted where it must be. Text that a spreadsheet would take for a formula gets a leading "'". */
void spk_csv_text(struct spk_text *csv, const char *text);
/* A cell's text without that "'". */
const char *spk_csv_unguarded(const char *cell);
/* NaN leaves the cell empty. */
void spk_csv_number(struct spk_text *csv, double value);

#endif
