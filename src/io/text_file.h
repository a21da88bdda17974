/* Text files as editors and spreadsheets save them. */
#ifndef SPK_IO_TEXT_FILE_H
#define SPK_IO_TEXT_FILE_H

#include "base/status.h"

/* Reads a whole file of UTF-8, with or without a byte-order mark, and gives it "\n" line ends.
 * Refuses a file above `most_bytes`. The caller frees the text. */
enum spk_status spk_text_file_read(const char *path, double most_bytes, char **text);

/* An accented letter has two forms in Unicode. The copy, which the caller frees, has the usual one.
 */
char *spk_text_composed(const char *text);

#endif
