/* Text files as editors and spreadsheets save them. */
#ifndef SPK_IO_TEXT_FILE_H
#define SPK_IO_TEXT_FILE_H

#include "base/status.h"

/* Reads a whole file as UTF-8 with "\n" line ends, whether it is in UTF-8, UTF-16 or Windows-1252,
 * with a byte-order mark or none. Refuses a file above `most_bytes`. The caller frees the text. */
enum spk_status spk_text_file_read(const char *path, double most_bytes, char **text);

/* Bad input, with the way to unpack it, if the file is compressed or an archive. */
enum spk_status spk_text_file_check_unpacked(const char *path);

#endif
