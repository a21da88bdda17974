#include "io/probe.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <time.h>
#include <unistd.h>

#include "base/grid.h"
#include "base/text.h"

/* A network file system may show a new name late. */
enum {
    TRIES = 20
};
static const struct timespec PAUSE = {0, 100000000};

struct probe {
    const char *directory;
    MPI_Comm comm;
    char *path;
    int descriptor;
};

static enum spk_status open_elsewhere(struct probe *probe)
{
    for (int attempt = 0; attempt < TRIES; attempt++) {
        probe->descriptor = open(probe->path, O_RDWR | O_CLOEXEC);
        if (probe->descriptor >= 0)
            return SPK_OK;
        if (errno != ENOENT && errno != ESTALE)
            break;
        nanosleep(&PAUSE, NULL);
    }
    const char *cause = strerror(errno);
    char host[MPI_MAX_PROCESSOR_NAME];
    MPI_Get_processor_name(host, &(int){0});
    return spk_fail(
        SPK_BAD_INPUT,
        "%s is not shared by all nodes: %s cannot open a file that was made there (%s). "
        "Choose a directory on a file system that every node of the job mounts.",
        probe->directory, host, cause);
}

/* The name is new, so that no node can answer from its cache or with a file of its own. */
static enum spk_status open_probe(struct probe *probe)
{
    bool leads = spk_rank(probe->comm) == 0;
    probe->path = spk_format("%s/.probe.XXXXXX", probe->directory);
    probe->descriptor = leads ? mkostemp(probe->path, O_CLOEXEC) : -1;
    SPK_TRY(spk_agree(probe->comm, leads && probe->descriptor < 0
                                       ? spk_fail(SPK_FAILED, "cannot write in %s: %s",
                                                  probe->directory, strerror(errno))
                                       : SPK_OK));
    MPI_Bcast(strrchr(probe->path, '.'), sizeof ".XXXXXX", MPI_CHAR, 0, probe->comm);
    return spk_agree(probe->comm, leads ? SPK_OK : open_elsewhere(probe));
}

/* NFS keeps a file that is removed while it is open under another name, so all close it first. */
static enum spk_status close_probe(struct probe *probe, enum spk_status status)
{
    if (probe->descriptor >= 0)
        close(probe->descriptor);
    status = spk_agree(probe->comm, status);
    if (spk_rank(probe->comm) == 0)
        unlink(probe->path);
    free(probe->path);
    return status;
}

enum spk_status spk_probe_shared(const char *directory, MPI_Comm comm)
{
    if (spk_ranks(comm) == 1)
        return SPK_OK;
    struct probe probe = {.directory = directory, .comm = comm};
    return close_probe(&probe, open_probe(&probe));
}

/* Open MPI's own MPI-IO locks only on NFS. ROMIO, which the other MPIs use, may do so anywhere, and
 * aborts the job if that fails. */
static bool needs_locks(int descriptor)
{
#ifdef OPEN_MPI
    struct statfs system;
    return fstatfs(descriptor, &system) == 0 && system.f_type == NFS_SUPER_MAGIC;
#else
    (void)descriptor;
    return true;
#endif
}

static enum spk_status try_lock(const struct probe *probe)
{
    struct flock own = {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = spk_rank(probe->comm), .l_len = 1};
    if (!needs_locks(probe->descriptor))
        return SPK_OK;
    if (fcntl(probe->descriptor, F_SETLK, &own) != 0)
        return spk_fail(SPK_BAD_INPUT,
                        "files in %s cannot be locked (%s), which MPI-IO needs to write from "
                        "several ranks. Choose another file system, or have this one mounted with "
                        "locks.",
                        probe->directory, strerror(errno));
    own.l_type = F_UNLCK;
    fcntl(probe->descriptor, F_SETLK, &own);
    return SPK_OK;
}

static enum spk_status agree_on_call(const struct probe *probe, int error)
{
    char cause[MPI_MAX_ERROR_STRING];
    if (error == MPI_SUCCESS)
        return spk_agree(probe->comm, SPK_OK);
    MPI_Error_string(error, cause, &(int){0});
    cause[strcspn(cause, "\n")] = '\0';
    return spk_agree(probe->comm, spk_fail(SPK_FAILED, "cannot write in %s through MPI-IO: %s",
                                           probe->directory, cause));
}

/* Rank r writes r + 1 as the file's word number r. */
static enum spk_status write_words(const struct probe *probe)
{
    int rank = spk_rank(probe->comm), word = rank + 1;
    MPI_File file;
    SPK_TRY(agree_on_call(
        probe, MPI_File_open(probe->comm, probe->path, MPI_MODE_RDWR, MPI_INFO_NULL, &file)));
    int error = MPI_File_write_at_all(file, rank * (MPI_Offset)sizeof word, &word, 1, MPI_INT,
                                      MPI_STATUS_IGNORE);
    int closing = MPI_File_close(&file);
    return agree_on_call(probe, error != MPI_SUCCESS ? error : closing);
}

/* From the other end of the job, and after opening the file again, as a checkpoint is read. */
static enum spk_status read_word(struct probe *probe)
{
    int other = spk_ranks(probe->comm) - 1 - spk_rank(probe->comm), word = 0;
    close(probe->descriptor);
    SPK_TRY(open_elsewhere(probe));
    if (pread(probe->descriptor, &word, sizeof word, other * (off_t)sizeof word) != sizeof word ||
        word != other + 1)
        return spk_fail(SPK_FAILED,
                        "cannot write in %s through MPI-IO: what rank %d wrote does not read back. "
                        "The disk is full, or the file system does not let nodes share a file.",
                        probe->directory, other);
    return SPK_OK;
}

static enum spk_status try_together(struct probe *probe)
{
    SPK_TRY(open_probe(probe));
    SPK_TRY(spk_agree(probe->comm, try_lock(probe)));
    SPK_TRY(write_words(probe));
    return read_word(probe);
}

enum spk_status spk_probe_together(const char *directory, MPI_Comm comm)
{
    if (spk_ranks(comm) == 1)
        return SPK_OK;
    struct probe probe = {.directory = directory, .comm = comm};
    return close_probe(&probe, try_together(&probe));
}
