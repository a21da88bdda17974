#include "io/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/text.h"

/* The ranks of an mpirun that has just been killed take a second to follow it. */
enum {
    TRIES = 30
};
static const struct timespec PAUSE = {0, 50000000};

/* Returns 0, EAGAIN if another process has the lock, or another error. */
static int try_lock(int descriptor, const char *path)
{
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    if (fcntl(descriptor, F_SETLK, &whole) != 0)
        return errno == EACCES ? EAGAIN : errno;
    /* The last holder removes the file as it leaves, perhaps after we opened it. */
    struct stat held, named;
    bool current =
        fstat(descriptor, &held) == 0 && stat(path, &named) == 0 && held.st_ino == named.st_ino;
    return current ? 0 : EAGAIN;
}

/* For the message of whoever is kept out. A full disk may leave it unwritten. */
static void sign(int descriptor)
{
    char host[HOST_NAME_MAX + 1] = "", since[40] = "";
    const char *job = getenv("SLURM_JOB_ID");
    gethostname(host, HOST_NAME_MAX);
    strftime(since, sizeof since, "%F %T %Z", localtime_r(&(time_t){time(NULL)}, &(struct tm){0}));
    if (ftruncate(descriptor, 0) == 0)
        dprintf(descriptor, "process %ld on %s%s%s, since %s\n", (long)getpid(), host,
                job ? ", SLURM job " : "", job ? job : "", since);
    /* NFS would keep it on this node for a while. */
    sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
}

static enum spk_status refuse(const char *directory, const char *path)
{
    char holder[256] = "";
    FILE *file = fopen(path, "r");
    if (file) {
        if (!fgets(holder, sizeof holder, file))
            *holder = '\0';
        fclose(file);
    }
    return spk_fail(SPK_BAD_INPUT,
                    "%s is in use by another job (%s). If that job is dead, remove %s: on NFS a "
                    "lock can outlive its node.",
                    directory, *holder ? spk_trim(holder) : "which has not left its name", path);
}

enum spk_status spk_lock_take(struct spk_lock *lock, const char *directory)
{
    char *path = spk_format("%s/.spikechaos.lock", directory);
    for (int attempt = 0; attempt < TRIES; attempt++) {
        int descriptor = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
        if (descriptor < 0) {
            spk_set_message("cannot write in %s: %s", directory, strerror(errno));
            free(path);
            return SPK_FAILED;
        }
        int error = try_lock(descriptor, path);
        if (error != EAGAIN) {
            if (error)
                spk_warn("%s cannot be locked (%s), so nothing keeps a second job out of it",
                         directory, strerror(error));
            sign(descriptor);
            *lock = (struct spk_lock){path, descriptor};
            return SPK_OK;
        }
        close(descriptor);
        nanosleep(&PAUSE, NULL);
    }
    enum spk_status status = refuse(directory, path);
    free(path);
    return status;
}

void spk_lock_release(struct spk_lock *lock)
{
    if (!lock->path)
        return;
    unlink(lock->path);
    close(lock->descriptor);
    free(lock->path);
    lock->path = NULL;
}
