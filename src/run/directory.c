#include "run/directory.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text.h"
#include "equations/description.h"
#include "input/record.h"
#include "io/file.h"
#include "io/probe.h"

static const char *const NAMES[SPK_FILE_COUNT] = {
    "summary.json",
    "spectrum.csv",
    "resolved.ini",
    "results.h5",
    "spikes.h5",
    "voltages.csv",
    "traces.csv",
    "cycle.csv",
    "vectors.h5",
    "checkpoint.h5",
    "checkpoint.prev.h5",
    "checkpoint-trailing.h5",
    "checkpoint-trailing.prev.h5",
    "checkpoint-vectors.h5",
    "checkpoint-vectors.prev.h5",
};

static bool leads(const struct spk_directory *directory)
{
    return spk_rank(directory->comm) == 0;
}

/* What rank 0 sees: on a shared file system, the others may see a new name late. */
static bool exists(const struct spk_directory *directory, const char *path)
{
    int found = leads(directory) && spk_file_exists(path);
    MPI_Bcast(&found, 1, MPI_INT, 0, directory->comm);
    return found;
}

/* The caller frees it. */
static char *file_path(const char *path, enum spk_file file)
{
    return spk_format("%s/%s", path, NAMES[file]);
}

bool spk_directory_has_checkpoint(const char *path, MPI_Comm comm)
{
    char *latest = file_path(path, SPK_FILE_CHECKPOINT);
    bool found = exists(&(struct spk_directory){.comm = comm}, latest);
    free(latest);
    return found;
}

enum spk_status spk_directory_open(struct spk_directory *directory, const char *path, MPI_Comm comm)
{
    *directory = (struct spk_directory){.path = path,
                                        .comm = comm,
                                        .checkpoint = SPK_FILE_CHECKPOINT,
                                        .vectors_folder = spk_format("%s/vectors-work", path)};
    for (int f = 0; f < SPK_FILE_COUNT; f++) {
        directory->files[f] = file_path(path, (enum spk_file)f);
        directory->drafts[f] = spk_format("%s" SPK_DRAFT_SUFFIX, directory->files[f]);
    }
    SPK_TRY(spk_agree(comm, leads(directory) ? spk_file_make_directory(path) : SPK_OK));
    SPK_TRY(spk_agree(comm, leads(directory) ? spk_lock_take(&directory->lock, path) : SPK_OK));
    return spk_probe_shared(path, comm);
}

void spk_directory_close(struct spk_directory *directory)
{
    spk_lock_release(&directory->lock);
    free(directory->vectors_folder);
    for (int f = 0; f < SPK_FILE_COUNT; f++) {
        free(directory->files[f]);
        free(directory->drafts[f]);
    }
}

/* Takes over the name. */
static char *copy_path(const char *directory, char *name)
{
    char *path = spk_format("%s/%s", directory, name);
    free(name);
    return path;
}

static enum spk_status remove_unless_input(const char *path, const struct spk_input *input)
{
    if (!spk_input_was_read_from(input, path) && unlink(path) != 0 && errno != ENOENT)
        return spk_fail(SPK_FAILED, "cannot remove %s: %s", path, strerror(errno));
    return SPK_OK;
}

/* Takes over the path. */
static enum spk_status remove_with_draft(char *path, const struct spk_input *input)
{
    char *draft = spk_format("%s" SPK_DRAFT_SUFFIX, path);
    enum spk_status status = remove_unless_input(draft, input);
    if (status == SPK_OK)
        status = remove_unless_input(path, input);
    free(draft);
    free(path);
    return status;
}

typedef enum spk_status remover(const char *path, const struct spk_input *input);

/* A kill can come at any moment, so this goes by what is there, and not by what should be. */
static enum spk_status remove_matches(const char *directory, const char *pattern,
                                      remover *remove_one, const struct spk_input *input)
{
    struct dirent **entries = NULL;
    int count = scandir(directory, &entries, NULL, NULL);
    enum spk_status status = SPK_OK;
    for (int e = 0; e < count; e++) {
        char *path = spk_format("%s/%s", directory, entries[e]->d_name);
        if (status == SPK_OK && fnmatch(pattern, entries[e]->d_name, 0) == 0)
            status = remove_one(path, input);
        free(path);
        free(entries[e]);
    }
    free(entries);
    return status;
}

static enum spk_status remove_files(const char *directory, const struct spk_input *input)
{
    for (int f = 0; f < SPK_FILE_COUNT; f++)
        SPK_TRY(remove_with_draft(file_path(directory, (enum spk_file)f), input));
    for (const struct spk_key *key = spk_keys(); key->name; key++)
        if (key->kind == SPK_KEY_TABLE)
            SPK_TRY(
                remove_with_draft(copy_path(directory, spk_copy_name_of_table(key->name)), input));
    SPK_TRY(remove_matches(directory, SPK_COPY_PREFIX "*.model" SPK_DRAFT_SUFFIX,
                           remove_unless_input, input));
    return remove_matches(directory, SPK_COPY_PREFIX "*.model", remove_unless_input, input);
}

static enum spk_status remove_scratch(const char *directory, const struct spk_input *input)
{
    SPK_TRY(remove_matches(directory, ".probe.??????", remove_unless_input, input));
    return remove_matches(directory, ".spikes.??????", remove_unless_input, input);
}

/* Taking its lock also removes the one that a kill left. */
static enum spk_status remove_pilot(const char *path, const struct spk_input *input)
{
    struct stat about;
    if (strspn(strrchr(path, '-'), "-0123456789") != strlen(strrchr(path, '-')) ||
        lstat(path, &about) != 0 || !S_ISDIR(about.st_mode))
        return SPK_OK;
    struct spk_lock lock;
    SPK_TRY(spk_lock_take(&lock, path));
    enum spk_status status = remove_files(path, input);
    if (status == SPK_OK)
        status = remove_scratch(path, input);
    spk_lock_release(&lock);
    rmdir(path);
    return status;
}

static enum spk_status remove_leftovers(const char *directory, const struct spk_input *input)
{
    SPK_TRY(remove_scratch(directory, input));
    return remove_matches(directory, "exponent-pilot-[1-9]*", remove_pilot, input);
}

static enum spk_status clear(const struct spk_directory *directory, const struct spk_input *input)
{
    SPK_TRY(remove_leftovers(directory->path, input));
    SPK_TRY(remove_files(directory->path, input));
    spk_covariant_remove(directory->vectors_folder);
    return SPK_OK;
}

enum spk_status spk_directory_clear(struct spk_directory *directory, const struct spk_input *input)
{
    return spk_agree(directory->comm, leads(directory) ? clear(directory, input) : SPK_OK);
}

enum spk_status spk_directory_tidy(const struct spk_directory *directory,
                                   const struct spk_input *input)
{
    return spk_agree(directory->comm,
                     leads(directory) ? remove_leftovers(directory->path, input) : SPK_OK);
}

enum spk_status spk_directory_allow_fresh(MPI_Comm comm)
{
    const char *restarts = getenv("SLURM_RESTART_COUNT");
    enum spk_status status = SPK_OK;
    if (restarts && strtol(restarts, NULL, 10) > 0)
        status = spk_fail(SPK_BAD_INPUT, "--fresh is refused in a requeued job, where it would "
                                         "delete the job's own work; remove it from the script");
    return spk_agree(comm, status);
}

enum spk_status spk_directory_refuse_files(const struct spk_directory *directory)
{
    for (int f = 0; f < SPK_FILE_COUNT; f++)
        if (exists(directory, directory->files[f]))
            return spk_fail(SPK_BAD_INPUT,
                            "%s exists, and is not of a run that this command can go on with. "
                            "Choose another directory, or add --fresh to replace it.",
                            directory->files[f]);
    return SPK_OK;
}

/* A job that died between the two renames has left its newest checkpoint as the draft. */
static enum spk_status adopt_draft(const struct spk_directory *directory)
{
    const char *draft = directory->drafts[directory->checkpoint];
    const char *latest = directory->files[directory->checkpoint];
    struct spk_checkpoint_header header;
    if (exists(directory, latest) || !exists(directory, draft) ||
        spk_checkpoint_peek(draft, directory->comm, &header) != SPK_OK)
        return SPK_OK;
    free(header.physics);
    return spk_agree(directory->comm, leads(directory) ? spk_file_rename(draft, latest) : SPK_OK);
}

void spk_directory_back_to_first(struct spk_directory *directory)
{
    for (int f = SPK_FILE_COUNT - 1; leads(directory) && f > SPK_FILE_PREVIOUS; f--)
        unlink(directory->files[f]);
    directory->latest_is_good |= directory->checkpoint != SPK_FILE_CHECKPOINT;
    directory->checkpoint = SPK_FILE_CHECKPOINT;
}

enum spk_status spk_directory_find_checkpoint(struct spk_directory *directory,
                                              enum spk_file checkpoint, const char **path,
                                              struct spk_checkpoint_header *header)
{
    directory->checkpoint = checkpoint;
    directory->latest_is_good = false;
    const char *latest = directory->files[directory->checkpoint];
    const char *previous = directory->files[directory->checkpoint + 1];
    SPK_TRY(adopt_draft(directory));
    bool has_latest = exists(directory, latest), has_previous = exists(directory, previous);
    *path = NULL;
    if (!has_latest && !has_previous)
        return checkpoint != SPK_FILE_CHECKPOINT ? SPK_OK : spk_directory_refuse_files(directory);

    *path = latest;
    enum spk_status status = spk_checkpoint_peek(latest, directory->comm, header);
    directory->latest_is_good = status == SPK_OK;
    if (status != SPK_FAILED)
        return status;
    const char *fault = has_latest ? "damaged" : "missing";
    *path = previous;
    status = spk_checkpoint_peek(previous, directory->comm, header);
    if (status == SPK_FAILED)
        return spk_fail(SPK_FAILED,
                        "%s is %s, and %s is %s: there is no good checkpoint. Nothing was deleted. "
                        "Restore one from a backup, or add --fresh to start again.",
                        latest, fault, previous, has_previous ? "damaged" : "missing");
    if (status == SPK_OK && leads(directory))
        spk_warn("%s is %s; going on from the previous checkpoint, %s", latest, fault, previous);
    return status;
}

enum spk_status spk_directory_check_room(const struct spk_directory *directory,
                                         const struct spk_simulation *simulation)
{
    const struct spk_setup *setup = simulation->setup;
    struct spk_checkpoint_counts least = {.columns = simulation->basis.columns};
    double bytes = fmax(spk_checkpoint_size(simulation), spk_checkpoint_bytes(setup, least));
    if (simulation->covariant.taken == 0)
        bytes += spk_covariant_snapshot_bytes(setup);
    const char *draft = directory->drafts[directory->checkpoint];
    return spk_agree(directory->comm,
                     leads(directory) ? spk_file_check_room(draft, bytes) : SPK_OK);
}

static enum spk_status rotate(const struct spk_directory *directory)
{
    const char *latest = directory->files[directory->checkpoint];
    if (directory->latest_is_good && spk_file_exists(latest))
        SPK_TRY(spk_file_rename(latest, directory->files[directory->checkpoint + 1]));
    return spk_file_rename(directory->drafts[directory->checkpoint], latest);
}

enum spk_status spk_directory_save_checkpoint(struct spk_directory *directory,
                                              const struct spk_input *input,
                                              struct spk_simulation *simulation)
{
    const char *draft = directory->drafts[directory->checkpoint];
    char *physics = spk_record_physics(input);
    enum spk_status status =
        spk_checkpoint_write(simulation, physics, draft, &directory->read_back_seconds);
    free(physics);
    if (status != SPK_OK) {
        if (leads(directory))
            unlink(draft);
        return spk_fail(status, "%s.%s", spk_message(),
                        directory->latest_is_good ? " The last good checkpoint is untouched." : "");
    }
    SPK_TRY(spk_agree(directory->comm, leads(directory) ? rotate(directory) : SPK_OK));
    directory->latest_is_good = true;
    return SPK_OK;
}

enum spk_status spk_directory_copy_tables(const struct spk_directory *directory,
                                          const struct spk_input *input)
{
    enum spk_status status = SPK_OK;
    for (int i = 0; leads(directory) && i < input->entry_count && status == SPK_OK; i++) {
        if (!input->entries[i].is_table)
            continue;
        char *path = copy_path(directory->path, spk_copy_name_of_table(input->entries[i].key));
        status = spk_file_copy(input->entries[i].value, path);
        free(path);
    }
    for (int f = 0; leads(directory) && f < input->file_count && status == SPK_OK; f++) {
        const struct spk_model_file *file = &input->files[f];
        char *path = copy_path(directory->path, spk_copy_name_of_model(file));
        if (file->shipped || !spk_file_same(file->origin, path))
            status = spk_file_write(path, file->model->description->text);
        free(path);
    }
    return spk_agree(directory->comm, status);
}
