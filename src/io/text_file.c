#include "io/text_file.h"

#include <errno.h>
#include <iconv.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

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

/* Leaves the bytes as they are if they are not valid in that encoding. */
static bool convert(struct bytes *bytes, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    size_t left = bytes->size, room = 3 * bytes->size;
    char *converted = spk_resize(NULL, room + 1, 1), *from = bytes->data, *to = converted;
    bool valid = iconv(converter, &from, &left, &to, &room) != (size_t)-1;
    iconv_close(converter);
    free(valid ? bytes->data : converted);
    if (valid)
        *bytes = (struct bytes){converted, (size_t)(to - converted)};
    return valid;
}

static bool decode(struct bytes *bytes)
{
    const unsigned char *data = (const unsigned char *)bytes->data;
    if (bytes->size >= 2 && ((data[0] == 0xFF && data[1] == 0xFE) || (data[0] && !data[1])))
        return convert(bytes, "UTF-16LE");
    if (bytes->size >= 2 && ((data[0] == 0xFE && data[1] == 0xFF) || (!data[0] && data[1])))
        return convert(bytes, "UTF-16BE");
    unsigned char bits = 0;
    for (size_t i = 0; i < bytes->size; i++)
        bits |= data[i];
    return bits < 0x80 || convert(bytes, "UTF-8") || convert(bytes, "WINDOWS-1252");
}

/* Drops the byte-order mark and a DOS end-of-file mark, and mends the line ends. */
static void tidy(struct bytes *bytes)
{
    char *data = bytes->data;
    size_t size = bytes->size - (bytes->size > 0 && data[bytes->size - 1] == '\x1A'), kept = 0;
    data[size] = '\0';
    bool marked = size >= 3 && memcmp(data, "\xEF\xBB\xBF", 3) == 0;
    for (size_t i = marked ? 3 : 0; i < size; i++) {
        if (data[i] != '\r')
            data[kept++] = data[i];
        else if (data[i + 1] != '\n')
            data[kept++] = '\n';
    }
    data[kept] = '\0';
}

enum spk_status spk_text_file_check_unpacked(const char *path)
{
    static const char *const packers[][3] = {
        {"\x1F\x8B", "gzip", "gunzip"},
        {"BZh91AY", "bzip2", "bunzip2"},
        {"\xFD\x37zXZ", "xz", "unxz"},
        {"\x28\xB5\x2F\xFD", "zstd", "unzstd"},
        {"PK\x03\x04", "zip", "unzip, or if it is a spreadsheet, save it as CSV"},
    };
    struct stat about;
    FILE *file = stat(path, &about) == 0 && S_ISREG(about.st_mode) ? fopen(path, "rb") : NULL;
    char start[8] = "";
    bool has_start = file && fread(start, 1, sizeof start, file) > 0;
    if (file)
        fclose(file);
    if (!memcmp(start, "BZh", 3))
        start[3] = '9'; /* its level of compression */
    for (int p = 0; has_start && p < SPK_COUNT(packers); p++)
        if (!memcmp(start, packers[p][0], strlen(packers[p][0])))
            return spk_fail(
                SPK_BAD_INPUT,
                "%s: is compressed with %s, and not a text file as it stands. Unpack it "
                "with %s",
                path, packers[p][1], packers[p][2]);
    return SPK_OK;
}

enum spk_status spk_text_file_read(const char *path, double most_bytes, char **text)
{
    SPK_TRY(spk_text_file_check_unpacked(path));
    struct bytes bytes = {0};
    enum spk_status status = read_bytes(path, most_bytes, &bytes);
    if (status == SPK_OK && (!decode(&bytes) || memchr(bytes.data, '\0', bytes.size)))
        status =
            spk_fail(SPK_BAD_INPUT, "%s: is not a text file; save it as plain text or CSV", path);
    if (status != SPK_OK) {
        free(bytes.data);
        return status;
    }
    tidy(&bytes);
    *text = bytes.data;
    return SPK_OK;
}
