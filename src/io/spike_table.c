/* Spikes as text: a row for each, with its time and its neuron's id. */
#include "io/spike_file.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"
#include "io/csv.h"
#include "io/table.h"
#include "io/text_file.h"
#include "network/network.h"

/* The names that a column may have, the likelier first. A time's may be followed by its unit. */
static const char *const IDS[] = {
    "sender",     "senders",  "id",         "ids",          "neuron", "neuron_id", "node_id",
    "node_ids",   "gid",      "cell",       "cell_id",      "unit",   "unit_id",   "root_id",
    "neuron_ids", "neuronid", "neuron_idx", "neuron_index", "gids",   "i"};
static const char *const TIMES[] = {"time",       "times",      "t",          "timestamp",
                                    "timestamps", "spike_time", "spike_times"};
static const struct {
    const char *name;
    double ms; /* 0 if it is not stated */
} UNITS[] = {{"_ms", 1},     {"_msec", 1},       {"_in_ms", 1},   {"_s", 1000},
             {"_sec", 1000}, {"_seconds", 1000}, {"_in_s", 1000}, {"", 0}};

struct reader {
    struct spk_table table;
    int id, time, population; /* columns; -1 if there is none */
    double ms;                /* the unit of time; 0 if it is not stated */
};

/* "Time [ms]" becomes time_ms. */
static struct spk_word plain(const char *cell)
{
    struct spk_word word = {{0}};
    for (size_t length = 0; *cell && length + 1 < sizeof word.text; cell++)
        if (!strchr(" _-/([])", *cell))
            word.text[length++] = (char)tolower((unsigned char)*cell);
        else if (length > 0 && cell[1] && !strchr(" _-/([])", cell[1]))
            word.text[length++] = '_';
    return word;
}

static int find_column(const struct spk_cells *header, const char *const *names, int count,
                       const char *unit)
{
    for (int n = 0; n < count; n++)
        for (int c = 0; c < header->count; c++) {
            struct spk_word word = plain(header->cell[c]);
            size_t length = strlen(names[n]);
            if (!strncmp(word.text, names[n], length) && !strcmp(word.text + length, unit))
                return c;
        }
    return -1;
}

/* Returns how many of the two are there. */
static int find_columns(const struct spk_cells *header, struct reader *reader)
{
    reader->id = find_column(header, IDS, SPK_COUNT(IDS), "");
    reader->time = -1;
    for (int u = 0; u < SPK_COUNT(UNITS) && reader->time < 0; u++) {
        reader->time = find_column(header, TIMES, SPK_COUNT(TIMES), UNITS[u].name);
        reader->ms = UNITS[u].ms;
    }
    return (reader->id >= 0) + (reader->time >= 0);
}

static int fit_header(const struct spk_cells *header, const void *context, int most)
{
    (void)context, (void)most;
    return find_columns(header, &(struct reader){0});
}

/* NEST's other recorders write the same two columns, and then what they measure. */
static enum spk_status use_header(struct reader *reader)
{
    static const char *const measured[] = {"V_", "I_", "g_", "U_m", "weights", "targets"};
    struct spk_table *table = &reader->table;
    table->used[reader->id] = table->used[reader->time] = true;
    for (int c = 0; c < table->header.count; c++)
        for (int m = 0; m < SPK_COUNT(measured) && !strcmp(table->header.cell[0], "sender"); m++)
            if (!strncmp(table->header.cell[c], measured[m], strlen(measured[m])))
                return spk_table_fail(table,
                                      "has a column '%.100s', so it is not from a spike recorder",
                                      table->header.cell[c]);
    return spk_table_column(table, "population", false, &reader->population);
}

/* A multimeter may measure anything, but it does so at equal intervals. */
static enum spk_status refuse_samples(const struct reader *reader,
                                      const struct spk_spike_group *group, size_t first)
{
    double last = NAN, interval = NAN;
    int equal = 0;
    for (size_t s = first; s < group->count; s++) {
        if (group->ids[s] != group->ids[first])
            continue;
        if (fabs(group->times[s] - last - interval) > 2e-3)
            return SPK_OK;
        equal += !isnan(interval);
        interval = group->times[s] - last;
        last = group->times[s];
    }
    return equal < 2 ? SPK_OK
                     : spk_fail(SPK_BAD_INPUT,
                                "%s: has values of '%.100s' at equal intervals, so it is not from "
                                "a spike recorder. If it does hold spikes, remove that column",
                                reader->table.path, reader->table.header.cell[2]);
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
    reader->ms = from_nest;
    return SPK_OK;
}

static enum spk_status open_table(struct reader *reader, const char *path)
{
    struct spk_table *table = &reader->table;
    if (spk_table_open_by(table, path, fit_header, NULL, 2) == SPK_OK &&
        find_columns(&table->header, reader) == 2)
        return use_header(reader);
    spk_table_close(table);
    SPK_TRY(find_order(reader, path));
    spk_table_close(table);
    const char *const names[] = {"id", "time", "id"};
    return spk_table_open_bare(table, path, names + reader->id, 2);
}

enum spk_status spk_spike_file_group(struct spk_spike_file *file, const char *name, int *group)
{
    for (int tried = 0; tried < file->count; tried++, *group = (*group + 1) % file->count)
        if (!strcmp(file->groups[*group].name, name))
            return SPK_OK;
    char *usual = spk_text_composed(name);
    if (strcmp(usual, name) != 0) {
        enum spk_status status = spk_spike_file_group(file, usual, group);
        free(usual);
        return status;
    }
    free(usual);
    if (!*name || strlen(name) > SPK_LONGEST_NAME)
        return spk_fail(SPK_BAD_INPUT, "a population needs a name of 1 to %d bytes",
                        SPK_LONGEST_NAME);
    if (file->count == SPK_MAX_POPULATIONS)
        return spk_fail(SPK_BAD_INPUT, "the limit is %d populations", SPK_MAX_POPULATIONS);
    file->groups = spk_resize(file->groups, (size_t)file->count + 1, sizeof *file->groups);
    *group = file->count++;
    file->groups[*group] = (struct spk_spike_group){.name = spk_format("%s", name)};
    return SPK_OK;
}

void spk_spike_group_add(struct spk_spike_group *group, double time, int64_t id)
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
    file->assumed_ms |= reader->ms == 0;
    int group = 0;
    /* A recorder that has seen no spike is a population too. */
    if (reader->population < 0 && spk_spike_file_group(file, population, &group) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "%s: %s", table->path, spk_message());
    size_t first = reader->population < 0 ? file->groups[group].count : 0;
    bool may_be_samples = reader->population < 0 && table->header.count > 2 &&
                          !strcmp(table->header.cell[0], "sender");
    for (;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return may_be_samples ? refuse_samples(reader, &file->groups[group], first) : SPK_OK;
        may_be_samples = may_be_samples && spk_parse_number(spk_table_cell(table, 2), &times, true,
                                                            &(double){0}) == SPK_OK;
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
        if (spk_spike_file_group(file, population, &group) != SPK_OK)
            return spk_table_fail(table, "%s", spk_message());
        spk_spike_group_add(&file->groups[group], reader->ms ? time * reader->ms : time, id);
    }
}

enum spk_status spk_spike_table_read(struct spk_spike_file *file, const char *path,
                                     const char *population)
{
    struct reader reader = {.population = -1};
    enum spk_status status = open_table(&reader, path);
    if (status == SPK_OK)
        status = read_rows(file, &reader, population);
    spk_table_close(&reader.table);
    return status;
}
