/* Spikes as text: a row for each, with its time and its neuron's id. */
#include "io/spike_file.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"
#include "io/csv.h"
#include "io/table.h"
#include "model/network.h"

/* The names that a column may have: of ids; of times in ms, in s, and without a unit. */
enum {
    IN_MS = 14,
    IN_S = IN_MS + 7,
    UNSTATED = IN_S + 8,
};
static const char *const NAMES[] = {
    "sender",
    "senders",
    "id",
    "ids",
    "neuron",
    "neuron_id",
    "node_id",
    "node_ids",
    "gid",
    "cell",
    "cell_id",
    "unit",
    "unit_id",
    "root_id",
    [IN_MS] = "time_ms",
    "t_ms",
    "time_(ms)",
    "time_[ms]",
    "time(ms)",
    "times_ms",
    "spike_time_ms",
    [IN_S] = "time_s",
    "t_s",
    "time_(s)",
    "time_[s]",
    "time(s)",
    "times_s",
    "spike_time_s",
    "time_sec",
    [UNSTATED] = "time",
    "times",
    "t",
    "timestamp",
    "timestamps",
    "spike_time",
    "spike_times",
};

struct reader {
    struct spk_table table;
    int id, time, population; /* columns; -1 if there is none */
    double ms;                /* the unit of time */
    bool assumed_ms;
};

/* Returns the place of its name, or -1. */
static int find_column(const struct spk_table *table, int first, int end, int *column)
{
    for (int n = first; n < end; n++)
        for (*column = 0; *column < table->header.count; ++*column)
            if (spk_table_is_named(table->header.cell[*column], NAMES[n]))
                return n;
    return *column = -1;
}

/* NEST's other recorders write the same two columns, and then their own. */
static enum spk_status use_header(struct reader *reader, int time_name)
{
    struct spk_table *table = &reader->table;
    reader->ms = time_name >= IN_S && time_name < UNSTATED ? 1000 : 1;
    reader->assumed_ms = time_name >= UNSTATED;
    SPK_TRY(spk_table_column(table, "population", false, &reader->population));
    if (table->header.count > 2 + (reader->population >= 0) && reader->id == 0 &&
        !strcmp(table->header.cell[0], "sender") && strstr(table->path, ".dat"))
        return spk_table_fail(table, "has a column '%.100s', so it is not from a spike recorder",
                              table->header.cell[table->header.count - 1]);
    return SPK_OK;
}

static bool parse_id(const char *text, int64_t *id)
{
    uint64_t value = 0;
    bool valid = spk_parse_seed(text, &value) == SPK_OK && value <= INT64_MAX;
    *id = (int64_t)value;
    return valid;
}

/* The ids are in the column that has only whole numbers. NEST puts them first. */
static enum spk_status find_order(struct reader *reader, const char *path)
{
    const char *ending = strrchr(path, '.');
    bool from_nest = ending && (!strcasecmp(ending, ".gdf") || !strcasecmp(ending, ".dat"));
    struct spk_table *table = &reader->table;
    bool whole[2] = {true, true};
    SPK_TRY(spk_table_open_bare(table, path, (const char *[]){"first", "second"}, 2));
    enum spk_status status = spk_table_next(table);
    bool empty = table->row.count == 0;
    if (status != SPK_OK || (!empty && !strchr("+-.0123456789", *spk_table_cell(table, 0))))
        return spk_table_fail(table,
                              "expected a header with a time (time_ms or time_s) and an id (such "
                              "as neuron or sender), or else two numbers in a row%s",
                              strstr(spk_table_cell(table, 1), "time_step")
                                  ? ". Record without NEST's time_in_steps"
                                  : "");
    while (table->row.count > 0 && whole[0] && whole[1]) {
        for (int c = 0; c < 2; c++)
            whole[c] = parse_id(spk_table_cell(table, c), &(int64_t){0});
        SPK_TRY(spk_table_next(table));
    }
    if (whole[0] && whole[1] && !from_nest && !empty)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: both columns hold whole numbers, so it needs a header: time_ms,neuron "
                        "or neuron,time_ms",
                        path);
    reader->id = !whole[0];
    reader->time = !reader->id;
    reader->assumed_ms = !from_nest;
    return SPK_OK;
}

static enum spk_status open_table(struct reader *reader, const char *path)
{
    struct spk_table *table = &reader->table;
    if (spk_table_open(table, path, NAMES, SPK_COUNT(NAMES)) == SPK_OK &&
        find_column(table, 0, IN_MS, &reader->id) >= 0) {
        int time_name = find_column(table, IN_MS, SPK_COUNT(NAMES), &reader->time);
        if (time_name >= 0)
            return use_header(reader, time_name);
    }
    spk_table_close(table);
    SPK_TRY(find_order(reader, path));
    spk_table_close(table);
    const char *const names[] = {"id", "time", "id"};
    return spk_table_open_bare(table, path, names + reader->id, 2);
}

/* Makes the group if it is new. */
static enum spk_status find_group(struct spk_spike_file *file, const char *name, int *group)
{
    for (int tried = 0; tried < file->count; tried++, *group = (*group + 1) % file->count)
        if (!strcmp(file->groups[*group].name, name))
            return SPK_OK;
    if (!*name || strlen(name) > SPK_LONGEST_NAME)
        return spk_fail(SPK_BAD_INPUT, "a population needs a name of 1 to %d bytes",
                        SPK_LONGEST_NAME);
    if (file->count == SPK_MAX_POPULATIONS)
        return spk_fail(SPK_BAD_INPUT, "the limit is %d populations", SPK_MAX_POPULATIONS);
    file->groups = spk_resize(file->groups, (size_t)file->count + 1, sizeof *file->groups);
    file->groups[ *group = file->count++] =
        (struct spk_spike_group){.name = spk_format("%s", name)};
    return SPK_OK;
}

static void add_spike(struct spk_spike_group *group, double time, int64_t id)
{
    size_t capacity = group->capacity;
    group->times = spk_reserve(group->times, &capacity, group->count + 1, sizeof time);
    group->ids = spk_reserve(group->ids, &group->capacity, group->count + 1, sizeof id);
    group->times[group->count] = time;
    group->ids[group->count++] = id;
}

static enum spk_status read_rows(struct spk_spike_file *file, struct reader *reader,
                                 const char *population)
{
    static const struct spk_range times = {-1e15, 1e15, false, NULL};
    struct spk_table *table = &reader->table;
    file->assumed_ms |= reader->assumed_ms;
    for (int group = 0;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return SPK_OK;
        double time;
        int64_t id;
        const char *cell = spk_table_cell(table, reader->id);
        if (!parse_id(cell, &id))
            return spk_table_fail(table,
                                  "column '%s': '%.100s' is not an id: a whole number from 0 to "
                                  "9.2e18, with all its digits",
                                  table->header.cell[reader->id], cell);
        SPK_TRY(spk_table_number(table, reader->time, &times, &time));
        if (reader->population >= 0)
            population = spk_csv_unguarded(spk_table_cell(table, reader->population));
        if (find_group(file, population, &group) != SPK_OK)
            return spk_table_fail(table, "%s", spk_message());
        add_spike(&file->groups[group], time * reader->ms, id);
    }
}

enum spk_status spk_spike_table_read(struct spk_spike_file *file, const char *path,
                                     const char *population)
{
    struct reader reader = {.population = -1, .ms = 1};
    enum spk_status status = open_table(&reader, path);
    if (status == SPK_OK)
        status = read_rows(file, &reader, population);
    spk_table_close(&reader.table);
    return status;
}
