/* The triangular factors of a run, in a file that is written forwards and read backwards. Nothing
 * here is collective.
 *
 * After a header with the format's version, each record has its columns down to the diagonal, as
 * doubles, and then its first row, its last row plus 1, and a checksum. */
#ifndef SPK_IO_FACTOR_FILE_H
#define SPK_IO_FACTOR_FILE_H

#include <stdint.h>
#include <stdio.h>

#include "base/status.h"
#include "linalg/triangle.h"

/* Starts as {0}. */
struct spk_factor_file {
    FILE *stream;
    char *path;
};

/* `bytes` is the length that a checkpoint knows of, or 0; whatever follows will be overwritten. */
enum spk_status spk_factor_file_open(struct spk_factor_file *file, const char *path, int64_t bytes);
void spk_factor_file_close(struct spk_factor_file *file);

/* Writes at *bytes, and moves that on. A triangle without rows can serve as a mark. */
enum spk_status spk_factor_file_add(struct spk_factor_file *file, int64_t *bytes,
                                    const struct spk_triangle *triangle);

enum spk_status spk_factor_file_sync(const struct spk_factor_file *file);

/* Reads the record that ends at *bytes, and moves that back. */
enum spk_status spk_factor_file_previous(struct spk_factor_file *file, int64_t *bytes,
                                         struct spk_triangle *triangle);

#endif
