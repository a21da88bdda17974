/* What an experiment has found, and its files: NAME.json, NAME.h5, and NAME.csv or NAME-TABLE.csv
 * for each table. Experiments of different names can share a directory with a run, one job at a
 * time. */
#ifndef SPK_IO_FINDINGS_H
#define SPK_IO_FINDINGS_H

#include "io/lock.h"
#include "io/long_sheet.h"
#include "io/sheet.h"

enum {
    SPK_FINDINGS_FORMAT = 1,
    SPK_MOST_PARTS = 8,
};

struct spk_findings {
    const char *name, *directory;
    struct spk_lock lock;
    char *input;              /* the input as used; may be NULL */
    struct spk_sheet summary; /* one row, which is left open */

    int table_count, array_count;
    struct {
        const char *name;
        struct spk_sheet sheet;
    } tables[SPK_MOST_PARTS];
    struct {
        char *name;
        int64_t rows, columns;
        double *values;
    } * arrays;
    const char *long_name; /* NULL without a long table */
    struct spk_long_sheet long_table;
};

/* Collective. Makes the directory and locks it. Unless `replace`, refuses one that holds findings
 * of this name. Free the findings even on failure. */
enum spk_status spk_findings_open(struct spk_findings *findings, const char *name,
                                  const char *directory, bool replace, MPI_Comm comm);
void spk_findings_free(struct spk_findings *findings);

/* The table of this name, which is made if it is new. The main table's name is "". */
struct spk_sheet *spk_findings_table(struct spk_findings *findings, const char *name);

/* A new matrix of zeros, for the HDF5 file alone. The findings own it. */
double *spk_findings_array(struct spk_findings *findings, const char *name, int64_t rows,
                           int64_t columns);

/* Collective. Rank 0 writes its findings, and prints the summary. No file is put in place before
 * all are written. */
enum spk_status spk_findings_write(struct spk_findings *findings, MPI_Comm comm);

#endif
