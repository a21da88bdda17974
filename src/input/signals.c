/* drive.signals and drive.gains. */
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/names.h"
#include "input/parts.h"

static const int MOST_SIGNALS = 10000;
static const double MOST_GAINS = 2e8;

/* The names of the signals, followed by those of the gains' other columns. */
struct reading {
    struct spk_input *input;
    struct spk_signals *signals;
    const char **names;
    int *columns;
    struct spk_table table, gains;
    double **rows; /* [populations + neurons] of the gains; NULL where there is none */
};

static enum spk_status find_signals(struct reading *reading, int *time)
{
    const struct spk_table *table = &reading->table;
    int *count = &reading->signals->count;
    SPK_TRY(spk_table_column(table, "time_ms", true, time));
    reading->names = spk_alloc((size_t)table->header.count + 3, sizeof *reading->names);
    reading->columns = spk_alloc((size_t)table->header.count, sizeof *reading->columns);
    for (int c = 0; c < table->header.count; c++) {
        const char *name = table->header.cell[c];
        if (c == *time || !*name)
            continue;
        if (spk_table_is_named(name, "neuron") || spk_table_is_named(name, "population"))
            return spk_table_fail(
                table, "a signal cannot be called '%s'; drive.gains says who gets it", name);
        SPK_TRY(spk_table_column(table, name, true, &reading->columns[*count]));
        reading->names[(*count)++] = name;
    }
    if (*count == 0 || *count > MOST_SIGNALS)
        return spk_table_fail(
            table, "beside time_ms there must be from 1 to %d columns, one for each signal",
            MOST_SIGNALS);
    reading->names[*count] = "neuron";
    reading->names[*count + 1] = "population";
    return spk_columns_check(table, NULL, &reading->input->notices);
}

static int earlier_first(const void *first, const void *second)
{
    double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

static enum spk_status read_values(struct reading *reading, const char *path)
{
    struct spk_signals *signals = reading->signals;
    struct spk_table *table = &reading->table;
    int time;
    SPK_TRY(spk_table_open(table, path, (const char *[]){"time_ms"}, 1));
    SPK_TRY(find_signals(reading, &time));
    size_t size = (size_t)(1 + signals->count) * sizeof(double);
    for (size_t capacity = 0;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            break;
        if (spk_columns_skip_total(table, 0, &reading->input->notices))
            continue;
        signals->values = spk_reserve(signals->values, &capacity, signals->rows + 1, size);
        double *row = signals->values + signals->rows++ * (size_t)(1 + signals->count);
        SPK_TRY(spk_read_time(reading->input, table, time, row));
        for (int k = 0; k < signals->count; k++)
            SPK_TRY(spk_table_number(table, reading->columns[k], &spk_weight_range, &row[1 + k]));
    }
    if (signals->rows == 0)
        return spk_table_fail(table, "the table has no rows");
    qsort(signals->values, signals->rows, size, earlier_first);
    for (size_t row = 1; row < signals->rows; row++)
        if (*spk_signals_row(signals, row) == *spk_signals_row(signals, row - 1))
            return spk_fail(SPK_BAD_INPUT, "%s: there are two rows for %.15g ms", path,
                            1000 * *spk_signals_row(signals, row));
    return SPK_OK;
}

static enum spk_status read_row_of_gains(struct reading *reading, const int targets[2])
{
    const struct spk_network *network = &reading->input->setup.network;
    const struct spk_table *table = &reading->gains;
    struct spk_stimulus target = {0};
    for (int c = 0; c < table->header.count; c++)
        if (!table->used[c] && *table->header.cell[c] &&
            spk_table_number(table, c, &spk_weight_range, &target.value) == SPK_OK)
            return spk_table_fail(
                table, "column '%.100s' holds gains, but drive.signals has no signal of that name",
                table->header.cell[c]);
    SPK_TRY(spk_read_target(reading->input, table, targets[0], targets[1], &target));
    double **row =
        &reading->rows[target.neuron < 0 ? target.population : network->count + target.neuron];
    if (*row)
        return spk_table_fail(table, "this %s has an earlier row too",
                              target.neuron < 0 ? "population" : "neuron");
    *row = spk_alloc((size_t)reading->signals->count, sizeof **row);
    for (int k = 0; k < reading->signals->count; k++) {
        if (*spk_table_cell(table, reading->columns[k]))
            SPK_TRY(spk_table_number(table, reading->columns[k], &spk_weight_range, *row + k));
        if ((*row)[k] != 0)
            SPK_TRY(spk_check_has_current(network, table, &target));
    }
    return SPK_OK;
}

/* A neuron's own row stands in place of its population's. */
static enum spk_status list_gains(struct reading *reading, const char *path)
{
    const struct spk_network *network = &reading->input->setup.network;
    struct spk_signals *signals = reading->signals;
    size_t count = 0, capacity = 0;
    signals->start = spk_alloc((size_t)network->neurons + 1, sizeof *signals->start);
    for (int id = 0; id < network->neurons; signals->start[++id] = count) {
        const double *row = reading->rows[network->count + id];
        row = row ? row : reading->rows[spk_network_population_of(network, id)];
        for (int k = 0; row && k < signals->count; k++) {
            signals->gains =
                spk_reserve(signals->gains, &capacity, count + 1, sizeof *signals->gains);
            signals->gains[count] = (struct spk_signal_gain){row[k], k};
            count += row[k] != 0;
        }
        if ((double)count > MOST_GAINS)
            return spk_fail(SPK_BAD_INPUT, "%s: the limit is %g gains that are not 0", path,
                            MOST_GAINS);
    }
    return SPK_OK;
}

static enum spk_status read_gains(struct reading *reading, const char *path)
{
    struct spk_table *table = &reading->gains;
    int count = reading->signals->count, targets[2] = {-1, -1}, rows = 0;
    SPK_TRY(spk_table_open(table, path, reading->names, count + 2));
    spk_tell_names(reading->input, table);
    for (int c = 0; c < count + 2; c++)
        SPK_TRY(spk_table_column(table, reading->names[c], c < count,
                                 c < count ? &reading->columns[c] : &targets[c - count]));
    if (targets[0] < 0 && targets[1] < 0)
        return spk_table_fail(table, "the header has no column 'neuron', nor 'population'");
    SPK_TRY(spk_columns_check(table, reading->names + count, &reading->input->notices));
    for (;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return rows > 0 ? list_gains(reading, path)
                            : spk_table_fail(table, "the table has no rows");
        if (spk_columns_skip_total(table, 0, &reading->input->notices))
            continue;
        SPK_TRY(read_row_of_gains(reading, targets));
        rows++;
    }
}

/* The first table's reader only notes its place, since the second needs its header. */
static enum spk_status note_place(struct spk_input *input, const char *path, uint64_t *digest)
{
    (void)input;
    (void)path;
    (void)digest;
    return SPK_OK;
}

static enum spk_status read_both(struct spk_input *input, const char *path, uint64_t *digest)
{
    struct spk_network *network = &input->setup.network;
    struct spk_entry *first = &input->entries[input->entry_count - 2];
    struct spk_signals *signals = &network->signals;
    size_t targets = (size_t)network->count + (size_t)network->neurons;
    struct reading reading = {input, signals, .rows = spk_alloc(targets, sizeof(double *))};
    enum spk_status status = read_values(&reading, first->value);
    if (status == SPK_OK)
        status = read_gains(&reading, path);
    spk_table_close(&reading.table);
    spk_table_close(&reading.gains);
    for (size_t t = 0; t < targets; t++)
        free(reading.rows[t]);
    free(reading.rows);
    free(reading.names);
    free(reading.columns);
    SPK_TRY(status);
    for (size_t i = 0; i < signals->rows * (size_t)(1 + signals->count); i++)
        first->digest = spk_hash_real(first->digest, signals->values[i] + 0.0);
    for (int id = 0; id < network->neurons; id++)
        for (size_t g = signals->start[id]; g < signals->start[id + 1]; g++)
            *digest = spk_hash_real(
                spk_hash(*digest, (uint64_t)id << 32 | (uint32_t)signals->gains[g].signal),
                signals->gains[g].value);
    return SPK_OK;
}

enum spk_status spk_read_signals(struct spk_input *input)
{
    const struct spk_setting *signals = spk_settings_find(&input->settings, "drive.signals"),
                             *gains = spk_settings_find(&input->settings, "drive.gains");
    if (signals && !gains)
        return spk_setting_fail(signals,
                                "needs drive.gains, a table that says who gets how much of each");
    if (gains && !signals)
        return spk_setting_fail(gains, "has no effect without drive.signals");
    SPK_TRY(spk_read_table(input, "drive.signals", note_place));
    return spk_read_table(input, "drive.gains", read_both);
}
