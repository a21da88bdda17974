/* Files that are either whole or not there: each is written under a draft name, synced, and then
 * renamed. Nothing here is collective. */
#ifndef SPK_IO_FILE_H
#define SPK_IO_FILE_H

#include <stdbool.h>
#include <stdio.h>

#include "base/status.h"

#define SPK_DRAFT_SUFFIX ".tmp"

struct spk_draft {
    FILE *stream;
    char *path, *draft_path;
};

enum spk_status spk_draft_open(struct spk_draft *draft, const char *path);
/* Puts the draft in place, or removes it if anything went wrong while it was written. */
enum spk_status spk_draft_publish(struct spk_draft *draft);

enum spk_status spk_file_write(const char *path, const char *text);
enum spk_status spk_file_copy(const char *from, const char *to);

/* A new file in a directory that has no name, and so vanishes with the process. */
enum spk_status spk_file_open_nameless(const char *directory, const char *mode, FILE **file);

/* Renames, and makes the new name durable. */
enum spk_status spk_file_rename(const char *from, const char *to);

/* Has the disk start on what has been written to a file so far, without waiting for it. What the
 * disk has already leaves the cache, so that a large file does not fill the memory. */
void spk_file_start_sync(const char *path);

/* Flushes a file to the disk and drops it from the cache, so that reading it tests the disk. */
enum spk_status spk_file_sync(const char *path);

/* Fails if a file of this size could not be made at `path`. Leaves nothing there. */
enum spk_status spk_file_check_room(const char *path, double bytes);

/* Bad input if a file of this name could not be written. */
enum spk_status spk_file_check_writable(const char *path);

bool spk_file_exists(const char *path);
/* Whether two names are one file. */
bool spk_file_same(const char *a, const char *b);

/* Makes a directory and its parents. */
enum spk_status spk_file_make_directory(const char *path);

/* The name of `target` as seen from the folder of the file `from`. The caller frees it. */
char *spk_file_relative(const char *target, const char *from);

#endif
