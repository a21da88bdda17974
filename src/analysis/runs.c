#include "analysis/runs.h"

#include <libgen.h>
#include <math.h>
#include <regex.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "analysis/node_ids.h"
#include "base/memory.h"
#include "base/text.h"
#include "io/file.h"

struct part {
    char *folder, *population, *recorder; /* NULL unless it is named as NEST does */
    int run;
};

static struct part part_of(const char *path)
{
    regex_t pattern;
    regmatch_t found[3];
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    regcomp(&pattern, "^(.+-([0-9]+))-[0-9]+\\.(dat|gdf)$", REG_EXTENDED);
    bool is_part = regexec(&pattern, name, SPK_COUNT(found), found, 0) == 0;
    regfree(&pattern);
    if (!is_part)
        return (struct part){0};
    return (struct part){
        .folder = spk_format("%.*s", (int)(name - path), path),
        .population = spk_format("%.*s", (int)found[1].rm_eo, name),
        .recorder =
            spk_format("%.*s", (int)(found[2].rm_eo - found[2].rm_so), name + found[2].rm_so),
    };
}

/* A run lies in one folder. A recorder that comes again under another label is from another run. */
static bool may_join(const struct part *parts, int p, int run)
{
    for (const struct part *other = parts; other < parts + p; other++)
        if (other->run == run &&
            (!other->folder || !parts[p].folder || strcmp(other->folder, parts[p].folder) != 0 ||
             (!strcmp(other->recorder, parts[p].recorder) &&
              strcmp(other->population, parts[p].population) != 0)))
            return false;
    return true;
}

/* A recorder has one name in all runs: its first. */
static const char *population_of(const struct part *parts, int p)
{
    for (const struct part *other = parts; parts[p].recorder && other <= parts + p; other++)
        if (other->recorder && !strcmp(other->recorder, parts[p].recorder))
            return other->population;
    return "all";
}

static enum spk_status read_file(struct spk_spike_file *file, const char *path,
                                 const char *population)
{
    struct stat about;
    bool is_run = stat(path, &about) == 0 && S_ISDIR(about.st_mode);
    char *name = spk_format("%s%s", path, is_run ? "/spikes.h5" : "");
    enum spk_status status = spk_spike_file_read(file, name, population);
    if (status != SPK_OK && is_run && stat(name, &about) != 0)
        spk_set_message("%s; a run writes it with run.record_spikes = yes", spk_message());
    free(name);
    return status;
}

static bool are_neighbours(const char *a, const char *b)
{
    char *folders[] = {spk_format("%s", a), spk_format("%s", b)};
    bool same = spk_file_same(dirname(folders[0]), dirname(folders[1]));
    free(folders[0]);
    free(folders[1]);
    return same;
}

/* It holds for the runs in its folder, or for all if there are none. */
static enum spk_status apply_node_ids(struct spk_runs *runs, const char *path)
{
    if (runs->count == 0)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: lists populations, and holds no spikes. Name the recorders' files too",
                        path);
    bool alone = true;
    for (int r = 0; r < runs->count; r++)
        alone &= !are_neighbours(path, runs->paths[r]);
    for (int r = 0; r < runs->count; r++)
        if (alone || are_neighbours(path, runs->paths[r]))
            SPK_TRY(spk_node_ids_apply(path, &runs->files[r]));
    return SPK_OK;
}

static void tell(const struct spk_runs *runs, int files)
{
    struct spk_text text = {0};
    if (runs->count < files) {
        spk_text_add(&text,
                     "the %d files are taken as %d run%s, written by NEST's recorders and threads",
                     files, runs->count, runs->count > 1 ? "s" : "");
        spk_notice(text.data);
    }
    for (int r = 0; r < runs->count; r++)
        if (runs->files[r].assumed_ms) {
            text.length = 0;
            spk_text_add(&text, "%s: times are taken as ms; for seconds, call their column time_s",
                         runs->paths[r]);
            spk_notice(text.data);
        }
    free(text.data);
}

enum spk_status spk_runs_read(struct spk_runs *runs, const char *const *paths, int count,
                              bool tells)
{
    *runs = (struct spk_runs){0, spk_alloc((size_t)count, sizeof *runs->files),
                              spk_alloc((size_t)count, sizeof *runs->paths)};
    struct part *parts = spk_alloc((size_t)count, sizeof *parts);
    enum spk_status status = SPK_OK;
    for (int p = 0; p < count && status == SPK_OK; p++) {
        if (spk_is_node_ids(paths[p])) {
            parts[p].run = -1;
            continue;
        }
        parts[p] = part_of(paths[p]);
        while (parts[p].run < runs->count && !may_join(parts, p, parts[p].run))
            parts[p].run++;
        if (parts[p].run == runs->count) {
            runs->files[runs->count].duration = NAN;
            runs->paths[runs->count++] = paths[p];
        }
        status = read_file(&runs->files[parts[p].run], paths[p], population_of(parts, p));
    }
    for (int p = 0; p < count && status == SPK_OK; p++)
        if (parts[p].run < 0)
            status = apply_node_ids(runs, paths[p]);
    if (status == SPK_OK && tells)
        tell(runs, count);
    for (int p = 0; p < count; p++) {
        free(parts[p].folder);
        free(parts[p].population);
        free(parts[p].recorder);
    }
    free(parts);
    return status;
}

void spk_runs_free(struct spk_runs *runs)
{
    for (int r = 0; r < runs->count; r++)
        spk_spike_file_free(&runs->files[r]);
    free(runs->files);
    free(runs->paths);
}
