#include "analysis/node_ids.h"

#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "io/table.h"
#include "network/network.h"

enum {
    NONE = -1,
    SEVERAL = -2
};

struct range {
    int64_t first, last;
    int recorder; /* the group that has its spikes, NONE or SEVERAL */
    int group;    /* its own */
};

struct listing {
    int count;
    struct range ranges[SPK_MAX_POPULATIONS];
    int range_of[SPK_MAX_POPULATIONS]; /* [recorders] likewise */
};

bool spk_is_node_ids(const char *path)
{
    const char *slash = strrchr(path, '/');
    return !fnmatch("population_*ids*", slash ? slash + 1 : path, FNM_CASEFOLD);
}

static enum spk_status read_ranges(struct spk_table *table, struct listing *listing)
{
    static const struct spk_range ids = {0, 1e15, true, NULL};
    double neurons = 0, first, last = -1;
    for (;;) {
        double before = last;
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return listing->count ? SPK_OK : spk_table_fail(table, "lists no populations");
        SPK_TRY(spk_table_number(table, 0, &ids, &first));
        SPK_TRY(spk_table_number(table, 1, &ids, &last));
        if (first <= before || last < first)
            return spk_table_fail(table, "the populations' ids must rise, and not overlap");
        neurons += last - first + 1;
        if (listing->count == SPK_MAX_POPULATIONS || neurons > SPK_MOST_RECORDED)
            return spk_table_fail(table, "the limits are %d populations and %d neurons",
                                  SPK_MAX_POPULATIONS, SPK_MOST_RECORDED);
        listing->ranges[listing->count++] = (struct range){(int64_t)first, (int64_t)last, NONE, 0};
    }
}

static int compare_with_range(const void *key, const void *item)
{
    int64_t id = *(const int64_t *)key;
    const struct range *range = item;
    return (id > range->last) - (id < range->first);
}

static struct range *range_with(struct listing *listing, int64_t id)
{
    return bsearch(&id, listing->ranges, (size_t)listing->count, sizeof(struct range),
                   compare_with_range);
}

static void meet(int *partner, int other)
{
    *partner = *partner == NONE || *partner == other ? other : SEVERAL;
}

/* Recorders without spikes go with the populations without spikes, in order. */
static enum spk_status pair_up(struct listing *listing, const struct spk_spike_file *run,
                               const char *path)
{
    for (int g = 0; g < run->count; g++) {
        listing->range_of[g] = NONE;
        for (size_t s = 0; s < run->groups[g].count; s++) {
            struct range *range = range_with(listing, run->groups[g].ids[s]);
            if (!range)
                return spk_fail(SPK_BAD_INPUT,
                                "%s: no population has the id %lld, which fires in %s", path,
                                (long long)run->groups[g].ids[s], run->groups[g].name);
            meet(&range->recorder, g);
            meet(&listing->range_of[g], (int)(range - listing->ranges));
        }
    }
    for (int g = 0; g < run->count; g++)
        for (int r = 0; r < listing->count && listing->range_of[g] == NONE; r++)
            if (listing->ranges[r].recorder == NONE) {
                listing->ranges[r].recorder = g;
                listing->range_of[g] = r;
            }
    return SPK_OK;
}

/* A population keeps the name of a recorder that is its alone. Where each has its own, one without
 * any was not recorded. */
static enum spk_status regroup(struct listing *listing, const struct spk_spike_file *run,
                               struct spk_spike_file *dealt)
{
    bool shared = false;
    for (int g = 0; g < run->count; g++)
        shared |= listing->range_of[g] == SEVERAL;
    for (int r = 0; r < listing->count; r++) {
        struct range *range = &listing->ranges[r];
        if (range->recorder == NONE && !shared)
            continue;
        char *name =
            range->recorder >= 0 && listing->range_of[range->recorder] == r
                ? spk_format("%s", run->groups[range->recorder].name)
                : spk_format("ids-%lld-%lld", (long long)range->first, (long long)range->last);
        enum spk_status status = spk_spike_file_group(dealt, name, &range->group);
        free(name);
        SPK_TRY(status);
        for (int64_t id = range->first; id <= range->last; id++)
            spk_spike_group_add(&dealt->groups[range->group], -INFINITY, id);
    }
    for (const struct spk_spike_group *from = run->groups; from < run->groups + run->count; from++)
        for (size_t s = 0; s < from->count; s++)
            spk_spike_group_add(&dealt->groups[range_with(listing, from->ids[s])->group],
                                from->times[s], from->ids[s]);
    return SPK_OK;
}

enum spk_status spk_node_ids_apply(const char *path, struct spk_spike_file *run)
{
    struct listing listing = {0};
    struct spk_table table;
    enum spk_status status =
        spk_table_open_bare(&table, path, (const char *[]){"first id", "last id"}, 2);
    if (status == SPK_OK)
        status = read_ranges(&table, &listing);
    spk_table_close(&table);
    SPK_TRY(status);
    SPK_TRY(pair_up(&listing, run, path));
    struct spk_spike_file dealt = {
        .duration = run->duration, .assumed_ms = run->assumed_ms, .has_silent_ids = true};
    status = regroup(&listing, run, &dealt);
    spk_spike_file_free(run);
    *run = dealt;
    return status;
}
