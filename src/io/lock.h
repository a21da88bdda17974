/* Keeps two jobs out of one directory. The lock is the kernel's, so it dies with its process,
 * though on NFSv3 not with its node. Its file names the holder. */
#ifndef SPK_IO_LOCK_H
#define SPK_IO_LOCK_H

#include "base/status.h"

/* Starts as {0}. */
struct spk_lock {
    char *path; /* NULL while it is not held */
    int descriptor;
};

enum spk_status spk_lock_take(struct spk_lock *lock, const char *directory);
void spk_lock_release(struct spk_lock *lock);

#endif
