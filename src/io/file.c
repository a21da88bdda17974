#include "io/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/text.h"

static enum spk_status cannot_write(const char *path, int error)
{
    return spk_fail(SPK_FAILED, "cannot write %s: %s", path, strerror(error));
}

/* Links, devices and pipes, /dev/stdout among them, must not be renamed over. */
static bool is_special(const char *path)
{
    struct stat about;
    return lstat(path, &about) == 0 && !S_ISREG(about.st_mode);
}

enum spk_status spk_draft_open(struct spk_draft *draft, const char *path)
{
    draft->draft_path = is_special(path) ? NULL : spk_format("%s" SPK_DRAFT_SUFFIX, path);
    draft->stream = fopen(draft->draft_path ? draft->draft_path : path, "w");
    if (!draft->stream) {
        enum spk_status status = cannot_write(path, errno);
        free(draft->draft_path);
        return status;
    }
    draft->path = spk_format("%s", path);
    return SPK_OK;
}

enum spk_status spk_draft_publish(struct spk_draft *draft)
{
    int error = 0;
    if (fflush(draft->stream) != 0 || ferror(draft->stream) ||
        (draft->draft_path && fsync(fileno(draft->stream)) != 0))
        error = errno ? errno : EIO;
    if (fclose(draft->stream) != 0 && !error)
        error = errno;
    enum spk_status status = error ? cannot_write(draft->path, error) : SPK_OK;
    if (draft->draft_path && status == SPK_OK)
        status = spk_file_rename(draft->draft_path, draft->path);
    if (draft->draft_path && status != SPK_OK)
        unlink(draft->draft_path);
    free(draft->path);
    free(draft->draft_path);
    return status;
}

enum spk_status spk_file_write(const char *path, const char *text)
{
    struct spk_draft draft;
    SPK_TRY(spk_draft_open(&draft, path));
    fputs(text, draft.stream);
    return spk_draft_publish(&draft);
}

enum spk_status spk_file_copy(const char *from, const char *to)
{
    if (spk_file_same(from, to))
        return SPK_OK;
    FILE *source = fopen(from, "rb");
    if (!source)
        return spk_fail(SPK_FAILED, "cannot read %s: %s", from, strerror(errno));
    struct spk_draft draft;
    enum spk_status status = spk_draft_open(&draft, to);
    if (status == SPK_OK) {
        char block[1 << 16];
        for (size_t size; (size = fread(block, 1, sizeof block, source)) > 0;)
            fwrite(block, 1, size, draft.stream);
        status = spk_draft_publish(&draft);
    }
    if (status == SPK_OK && ferror(source))
        status = spk_fail(SPK_FAILED, "cannot read all of %s", from);
    fclose(source);
    return status;
}

enum spk_status spk_file_open_nameless(const char *directory, const char *mode, FILE **file)
{
    char *path = spk_format("%s/.spikes.XXXXXX", directory);
    int descriptor = mkstemp(path);
    *file = descriptor < 0 ? NULL : fdopen(descriptor, mode);
    if (!*file)
        spk_set_message("cannot write in %s: %s", directory, strerror(errno));
    unlink(path);
    free(path);
    return *file ? SPK_OK : SPK_FAILED;
}

/* The caller frees it. */
static char *folder_of(const char *path)
{
    char *copy = spk_format("%s", path), *folder = spk_format("%s", dirname(copy));
    free(copy);
    return folder;
}

enum spk_status spk_file_rename(const char *from, const char *to)
{
    if (rename(from, to) != 0)
        return cannot_write(to, errno);
    /* Not every file system can sync a folder, and the rename has happened either way. */
    char *folder = folder_of(to);
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY);
    if (descriptor >= 0) {
        fsync(descriptor);
        close(descriptor);
    }
    free(folder);
    return SPK_OK;
}

void spk_file_start_sync(const char *path)
{
    int descriptor = open(path, O_RDONLY);
    if (descriptor < 0)
        return;
    sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
    posix_fadvise(descriptor, 0, 0, POSIX_FADV_DONTNEED);
    close(descriptor);
}

enum spk_status spk_file_sync(const char *path)
{
    int descriptor = open(path, O_RDWR);
    if (descriptor < 0)
        return cannot_write(path, errno);
    int error = fsync(descriptor) != 0 ? errno : 0;
    posix_fadvise(descriptor, 0, 0, POSIX_FADV_DONTNEED);
    close(descriptor);
    return error ? cannot_write(path, error) : SPK_OK;
}

enum spk_status spk_file_check_room(const char *path, double bytes)
{
    /* A rank of a job that was killed may still hold an old file of this name open. */
    unlink(path);
    int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL, 0666);
    if (descriptor < 0)
        return cannot_write(path, errno);
    /* Reserving the space also meets quotas, where the file system can do it. */
    int error = fallocate(descriptor, 0, 0, (off_t)bytes) != 0 ? errno : 0;
    if (error != 0 && error != ENOSPC && error != EDQUOT && error != EFBIG) {
        struct statvfs disk;
        bool full = fstatvfs(descriptor, &disk) == 0 && disk.f_blocks > 0 &&
                    (double)disk.f_bavail * (double)disk.f_frsize < bytes;
        error = full ? ENOSPC : 0;
    }
    close(descriptor);
    unlink(path);
    if (error)
        return spk_fail(SPK_FAILED, "cannot write %s (%s): %s", path, spk_bytes_word(bytes).text,
                        strerror(error));
    return SPK_OK;
}

enum spk_status spk_file_check_writable(const char *path)
{
    struct stat about;
    char *folder = folder_of(path);
    int error = access(is_special(path) ? path : folder, W_OK) != 0 ? errno : 0;
    free(folder);
    if (stat(path, &about) == 0 && S_ISDIR(about.st_mode))
        error = EISDIR;
    return error ? spk_fail(SPK_BAD_INPUT, "cannot write %s: %s", path, strerror(error)) : SPK_OK;
}

bool spk_file_exists(const char *path)
{
    return access(path, F_OK) == 0;
}

bool spk_file_same(const char *a, const char *b)
{
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

enum spk_status spk_file_make_directory(const char *path)
{
    char *copy = spk_format("%s/", path);
    int error = 0;
    for (char *slash = strchr(copy + 1, '/'); slash && !error; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        struct stat about;
        int refusal = mkdir(copy, 0777) != 0 && errno != EEXIST ? errno : ENOTDIR;
        if (stat(copy, &about) != 0 || !S_ISDIR(about.st_mode))
            error = refusal;
        *slash = '/';
    }
    free(copy);
    if (error)
        return spk_fail(SPK_BAD_INPUT, "cannot make the directory %s: %s", path, strerror(error));
    return SPK_OK;
}

char *spk_file_relative(const char *target, const char *from)
{
    char *folder = folder_of(from);
    char *base = realpath(folder, NULL), *goal = realpath(target, NULL);
    struct spk_text text = {0};
    if (base && goal) {
        char *start = spk_format("%s/", strcmp(base, "/") ? base : "");
        size_t shared = 0;
        for (size_t i = 0; start[i] && start[i] == goal[i]; i++)
            if (start[i] == '/')
                shared = i + 1;
        /* Files with only the root in common are not likely to move together. */
        for (const char *at = start + shared; shared > 1 && *at; at++)
            spk_text_add(&text, "%s", *at == '/' ? "../" : "");
        spk_text_add(&text, "%s", shared > 1 ? goal + shared : goal);
        free(start);
    } else {
        spk_text_add(&text, "%s", target);
    }
    free(folder);
    free(base);
    free(goal);
    return text.data;
}
