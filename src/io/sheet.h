/* A table of results in memory. It is filled cell by cell; the first row names the columns, and
 * every later one must have the same. */
#ifndef SPK_IO_SHEET_H
#define SPK_IO_SHEET_H

#include <stddef.h>

#include "base/estimate.h"
#include "io/store.h"

struct spk_sheet_cell {
    double number;
    const char *text; /* NULL for a number; it must outlive the sheet */
};

/* Starts as {0}. */
struct spk_sheet {
    int columns;
    char **names;
    size_t rows; /* that are complete */
    struct spk_sheet_cell *cells;
    size_t count, capacity;
};

void spk_sheet_free(struct spk_sheet *sheet);

void spk_sheet_put(struct spk_sheet *sheet, const char *name, double number);
void spk_sheet_put_text(struct spk_sheet *sheet, const char *name, const char *text);
/* Its name, or else its id. */
void spk_sheet_put_neuron(struct spk_sheet *sheet, const char *name,
                          const struct spk_network *network, int neuron);
/* Two columns, NAME and NAME_se. */
void spk_sheet_put_estimate(struct spk_sheet *sheet, const char *name,
                            struct spk_estimate estimate);
void spk_sheet_end_row(struct spk_sheet *sheet);

static inline const struct spk_sheet_cell *spk_sheet_at(const struct spk_sheet *sheet, size_t row,
                                                        int column)
{
    return &sheet->cells[row * (size_t)sheet->columns + (size_t)column];
}

/* Collective. Writes a group with a dataset for each column, unless there are no rows. */
void spk_sheet_store(const struct spk_sheet *sheet, struct spk_store *store, const char *group);

/* Writes the sheet as CSV, or removes the file if there are no rows. */
enum spk_status spk_sheet_write(const struct spk_sheet *sheet, const char *path);

/* With a header. The caller frees it. */
char *spk_sheet_csv(const struct spk_sheet *sheet);

#endif
