#include "io/factor_file.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/text.h"
#include "io/checksum.h"

static const char HEADER[] = "spikechaos factors, format 1\n";

struct trailer {
    int64_t first, end;
    uint64_t checksum;
};

static enum spk_status fail_to_write(const struct spk_factor_file *file)
{
    return spk_fail(SPK_FAILED, "cannot write %s: %s", file->path, strerror(errno));
}

static enum spk_status fail_as_damaged(const struct spk_factor_file *file)
{
    return spk_fail(SPK_FAILED,
                    "%s is missing or damaged, and the covariant vectors need it. Restore it, or "
                    "add --fresh to start again.",
                    file->path);
}

enum spk_status spk_factor_file_open(struct spk_factor_file *file, const char *path, int64_t bytes)
{
    *file = (struct spk_factor_file){fopen(path, bytes ? "r+b" : "w+b"), spk_format("%s", path)};
    if (bytes == 0)
        return file->stream && fputs(HEADER, file->stream) >= 0 ? SPK_OK : fail_to_write(file);
    char header[sizeof HEADER] = "";
    bool whole = file->stream && fgets(header, sizeof header, file->stream) &&
                 !strcmp(header, HEADER) && fseeko(file->stream, 0, SEEK_END) == 0 &&
                 ftello(file->stream) >= bytes + (off_t)strlen(HEADER);
    return whole ? SPK_OK : fail_as_damaged(file);
}

void spk_factor_file_close(struct spk_factor_file *file)
{
    if (file->stream)
        fclose(file->stream);
    free(file->path);
    *file = (struct spk_factor_file){0};
}

static bool seek(const struct spk_factor_file *file, int64_t bytes)
{
    return bytes >= 0 && fseeko(file->stream, bytes + (off_t)strlen(HEADER), SEEK_SET) == 0;
}

static int64_t record_bytes(const struct spk_triangle *triangle)
{
    int64_t rows = triangle->end - triangle->first, later = triangle->columns - triangle->end;
    return 8 * (rows * (rows + 1) / 2 + rows * later) + (int64_t)sizeof(struct trailer);
}

/* Writes or reads the numbers of the record that starts at `bytes`. */
static bool move(const struct spk_factor_file *file, int64_t bytes,
                 const struct spk_triangle *triangle, bool writing, uint64_t *checksum)
{
    struct spk_matrix rows = spk_triangle_rows(triangle);
    bool moved = seek(file, bytes);
    *checksum =
        spk_hash((uint64_t)bytes, (uint64_t)triangle->first << 32 | (uint64_t)triangle->end);
    for (int j = 0; moved && j < rows.columns; j++) {
        size_t count = (size_t)(j < rows.rows ? j + 1 : rows.rows);
        void *column = spk_matrix_at(rows, 0, j);
        moved = (writing ? fwrite(column, 8, count, file->stream)
                         : fread(column, 8, count, file->stream)) == count;
        *checksum += spk_checksum_words(column, 8, (int64_t)j * rows.rows, (int64_t)count);
    }
    return moved;
}

enum spk_status spk_factor_file_add(struct spk_factor_file *file, int64_t *bytes,
                                    const struct spk_triangle *triangle)
{
    struct trailer trailer = {triangle->first, triangle->end, 0};
    if (!move(file, *bytes, triangle, true, &trailer.checksum) ||
        fwrite(&trailer, sizeof trailer, 1, file->stream) != 1)
        return fail_to_write(file);
    *bytes += record_bytes(triangle);
    return SPK_OK;
}

enum spk_status spk_factor_file_sync(const struct spk_factor_file *file)
{
    bool synced = !file->stream || (fflush(file->stream) == 0 && fsync(fileno(file->stream)) == 0);
    return synced ? SPK_OK : fail_to_write(file);
}

enum spk_status spk_factor_file_previous(struct spk_factor_file *file, int64_t *bytes,
                                         struct spk_triangle *triangle)
{
    struct trailer trailer;
    if (!seek(file, *bytes - (int64_t)sizeof trailer) ||
        fread(&trailer, sizeof trailer, 1, file->stream) != 1 || trailer.first < 0 ||
        trailer.first > trailer.end || trailer.end > triangle->columns)
        return fail_as_damaged(file);
    spk_triangle_reset(triangle, (int)trailer.first, (int)trailer.end);
    *bytes -= record_bytes(triangle);
    uint64_t checksum;
    bool whole = move(file, *bytes, triangle, false, &checksum) && checksum == trailer.checksum;
    return whole ? SPK_OK : fail_as_damaged(file);
}
