#include "io/text_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <utf8proc.h>

#include "base/memory.h"
#include "base/text.h"

struct bytes {
    char *data; /* with room for a final zero */
    size_t size;
};

static enum spk_status read_bytes(const char *path, double most_bytes, struct bytes *bytes)
{
    struct stat about;
    if (stat(path, &about) != 0)
        return spk_fail(SPK_BAD_INPUT, "%s: cannot be read: %s", path, strerror(errno));
    /* Every rank reads the file for itself, which a pipe would not allow. */
    if (!S_ISREG(about.st_mode))
        return spk_fail(SPK_BAD_INPUT, "%s: is not a regular file", path);
    if ((double)about.st_size > most_bytes)
        return spk_fail(SPK_BAD_INPUT, "%s: is larger than the limit of %s", path,
                        spk_bytes_word(most_bytes).text);
    FILE *file = fopen(path, "rb");
    if (!file)
        return spk_fail(SPK_BAD_INPUT, "%s: cannot be read: %s", path, strerror(errno));
    bytes->data = spk_resize(NULL, (size_t)about.st_size + 1, 1);
    bytes->size = fread(bytes->data, 1, (size_t)about.st_size, file);
    int error = ferror(file) ? errno : 0;
    fclose(file);
    return error ? spk_fail(SPK_BAD_INPUT, "%s: cannot be read: %s", path, strerror(error))
                 : SPK_OK;
}

/* Refuses what is not UTF-8, drops the marks of its start and end, and mends the line ends. */
static enum spk_status make_text(const char *path, struct bytes bytes)
{
    char *to = bytes.data, *end = to + bytes.size - (bytes.size && to[bytes.size - 1] == '\x1A');
    *end = '\0';
    long line = 1;
    for (const char *at = to + (end - to >= 3 && !memcmp(to, "\xEF\xBB\xBF", 3) ? 3 : 0);
         at < end;) {
        utf8proc_int32_t letter = (unsigned char)*at;
        utf8proc_ssize_t length =
            letter < 0x80 ? 1 : utf8proc_iterate((const utf8proc_uint8_t *)at, end - at, &letter);
        if (letter <= 0)
            return spk_fail(
                SPK_BAD_INPUT,
                "%s:%ld: is not a text file in UTF-8. Save it as UTF-8 (in a "
                "spreadsheet, as \"CSV UTF-8\"), or unpack it if it is compressed. A table in "
                "Excel, Parquet, Feather or MATLAB becomes text with 'spikechaos-import FILE "
                "--to-csv -o FILE.csv'",
                path, line);
        if (letter == '\r' || letter == '\n') {
            at += 1 + (letter == '\r' && at[1] == '\n');
            *to++ = '\n';
            line++;
        } else
            while (length-- > 0)
                *to++ = *at++;
    }
    *to = '\0';
    return SPK_OK;
}

enum spk_status spk_text_file_read(const char *path, double most_bytes, char **text)
{
    struct bytes bytes = {0};
    enum spk_status status = read_bytes(path, most_bytes, &bytes);
    if (status == SPK_OK)
        status = make_text(path, bytes);
    if (status == SPK_OK)
        *text = bytes.data;
    else
        free(bytes.data);
    return status;
}

char *spk_text_composed(const char *text)
{
    char *composed = (char *)utf8proc_NFC((const utf8proc_uint8_t *)text);
    return composed ? composed : spk_format("%s", text);
}
