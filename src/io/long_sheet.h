/* A table of numbers that may be too long for memory. It lies in a nameless file, and its rows may
 * be filled in any order. Nothing here is collective. */
#ifndef SPK_IO_LONG_SHEET_H
#define SPK_IO_LONG_SHEET_H

#include <stdio.h>

#include "io/store.h"

enum {
    SPK_LONG_COLUMNS = 4,
    SPK_LONG_PIECE = 4096, /* rows that are read together */
};

struct spk_long_row {
    double cells[SPK_LONG_COLUMNS];
};

struct spk_long_column {
    const char *name; /* NULL for one that is not written, nor any after it */
    /* If not NULL, the cells are neurons of this network. The CSV file then has their names, and
     * the HDF5 file their numbers, as NAME_index. */
    const struct spk_network *network;
};

/* Starts as {0}. */
struct spk_long_sheet {
    struct spk_long_column columns[SPK_LONG_COLUMNS];
    int64_t rows;
    FILE *file;
    int error;
};

enum spk_status spk_long_sheet_open(struct spk_long_sheet *sheet, const char *directory);
void spk_long_sheet_close(struct spk_long_sheet *sheet);

/* A failure of these two is remembered, and reported by the third. The second returns the number
 * of rows, which is at most SPK_LONG_PIECE. */
void spk_long_sheet_put(struct spk_long_sheet *sheet, int64_t first, int count,
                        const struct spk_long_row *rows);
int spk_long_sheet_get(struct spk_long_sheet *sheet, int64_t first, struct spk_long_row *rows);
enum spk_status spk_long_sheet_check(const struct spk_long_sheet *sheet);

/* A group with a dataset for each column, and a CSV file. Both may be without rows. */
void spk_long_sheet_store(struct spk_long_sheet *sheet, struct spk_store *store, const char *group);
enum spk_status spk_long_sheet_write(struct spk_long_sheet *sheet, const char *path);

#endif
