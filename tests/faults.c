/* Preloaded into a program, this makes the file system fail as a cluster's can.
 *
 * NO_LOCKS: every lock is refused. ON_NFS: every file seems to lie on NFS.
 * FAULTY_FILE: in files whose path holds this, writes after the first GOOD_WRITES (0) exceed the
 * quota. With LOSES_WRITES they seem to succeed.
 * MEMINFO: this file stands in for /proc/meminfo. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/vfs.h>
#include <unistd.h>

static int refuse(int error)
{
    errno = error;
    return -1;
}

int flock(int descriptor, int operation)
{
    return getenv("NO_LOCKS") ? refuse(ENOLCK) : (int)syscall(SYS_flock, descriptor, operation);
}

int fcntl(int descriptor, int command, ...)
{
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (getenv("NO_LOCKS") && (command == F_SETLK || command == F_SETLKW))
        return refuse(ENOLCK);
    return (int)syscall(SYS_fcntl, descriptor, command, argument);
}

int fstatfs(int descriptor, struct statfs *system)
{
    int result = (int)syscall(SYS_fstatfs, descriptor, system);
    if (getenv("ON_NFS"))
        system->f_type = NFS_SUPER_MAGIC;
    return result;
}

FILE *fopen(const char *path, const char *mode)
{
    FILE *(*real)(const char *, const char *) = dlsym(RTLD_NEXT, "fopen");
    const char *other = getenv("MEMINFO");
    return real(other && strcmp(path, "/proc/meminfo") == 0 ? other : path, mode);
}

static bool is_faulty(int descriptor)
{
    static long writes;
    const char *part = getenv("FAULTY_FILE"), *good = getenv("GOOD_WRITES");
    char link[64], path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    return part && readlink(link, path, sizeof path - 1) > 0 && strstr(path, part) &&
           writes++ >= (good ? strtol(good, NULL, 10) : 0);
}

ssize_t pwritev(int descriptor, const struct iovec *parts, int count, off_t place)
{
    if (!is_faulty(descriptor))
        return syscall(SYS_pwritev, descriptor, parts, count, place, 0);
    size_t size = 0;
    for (int p = 0; p < count; p++)
        size += parts[p].iov_len;
    return getenv("LOSES_WRITES") ? (ssize_t)size : refuse(EDQUOT);
}

ssize_t pwrite(int descriptor, const void *data, size_t size, off_t place)
{
    return pwritev(descriptor, &(struct iovec){(void *)data, size}, 1, place);
}

ssize_t pwrite64(int descriptor, const void *data, size_t size, off64_t place)
{
    return pwrite(descriptor, data, size, place);
}
