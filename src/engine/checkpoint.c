/* Each function here both writes and reads its part, as the store was opened. */
#include "engine/checkpoint.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/text.h"
#include "base/version.h"
#include "input/record.h"
#include "io/file.h"

/* Strips with more numbers than this are sent on to the disk one by one. */
static const double EARLY_SYNC_NUMBERS = 5e5;

/* The group that is being written or read. */
struct part {
    struct spk_store *store;
    struct spk_engine *engine;
    const char *group;
    int64_t version; /* of the format */
};

static struct part enter(struct part part, const char *group)
{
    spk_store_group(part.store, group);
    part.group = group;
    return part;
}

static void integer(struct part part, const char *name, int64_t *value)
{
    spk_store_attribute(part.store, part.group, name, SPK_INTEGER, value);
}

static void real(struct part part, const char *name, double *value)
{
    spk_store_attribute(part.store, part.group, name, SPK_REAL, value);
}

static void array(struct part part, const char *name, enum spk_type type, int64_t count, void *data)
{
    char *path = spk_format("%s/%s", part.group, name);
    spk_store_array(part.store, path, type, count, 0, data);
    free(path);
}

static void neurons(struct part part, const char *name, enum spk_type type, void *data)
{
    char *path = spk_format("%s/%s", part.group, name);
    spk_store_neurons(part.store, path, type, &part.engine->share, part.engine->grid->column == 0,
                      data);
    free(path);
}

static void move_header(struct spk_store *store, struct spk_checkpoint_header *header)
{
    struct part root = {store, NULL, "/", 0};
    integer(root, "format_version", &header->format_version);
    if (header->format_version > SPK_CHECKPOINT_FORMAT)
        return;
    integer(root, "stage", &header->stage);
    real(root, "measured_s", &header->measured);
    real(root, "reached_s", &header->reached);
    if (store->writing) {
        spk_store_label(store, "/", "spikechaos_version", spk_version);
        spk_store_write_text(store, "physics", header->physics);
    } else {
        header->physics = spk_store_read_text(store, "physics");
    }
}

static void move_progress(struct part part)
{
    struct spk_engine *engine = part.engine;
    integer(part, "stage_spikes", &engine->stage_spikes);
    integer(part, "steps", &engine->steps);
    integer(part, "closing", &engine->closing);
    real(part, "closing_time", &engine->closing_time);
    integer(part, "pulses", &engine->pulses);
    real(part, "log_det", &engine->log_det);
    array(part, "seconds", SPK_REAL, sizeof engine->seconds / sizeof(double), &engine->seconds);
}

static void move_trajectory(struct part part)
{
    struct spk_trajectory *trajectory = &part.engine->trajectory;
    real(part, "now", &trajectory->now);
    real(part, "origin", &trajectory->origin);
    integer(part, "spikes", &trajectory->spikes);
    array(part, "currents", SPK_REAL, trajectory->share->network->count, trajectory->currents);
    neurons(part, "times", SPK_REAL, trajectory->times);
    if (!part.store->writing)
        spk_trajectory_refresh(trajectory);
}

static void move_calibration(struct part part)
{
    struct spk_calibration *calibration = &part.engine->calibration;
    int populations = part.engine->input->network.count;
    integer(part, "round", &calibration->round);
    integer(part, "counting", &calibration->counting);
    real(part, "effort", &calibration->effort);
    real(part, "gain", &calibration->gain);
    real(part, "counted_at", &calibration->counted_at);
    array(part, "counts", SPK_REAL, populations, calibration->counts);
    array(part, "misses", SPK_REAL, populations, calibration->misses);
}

static void move_activity(struct part part)
{
    struct spk_activity *activity = &part.engine->activity;
    integer(part, "spikes", &activity->spikes);
    spk_store_attribute(part.store, part.group, "digest", SPK_UNSIGNED, &activity->digest);
    integer(part, "bin", &activity->bin);
    integer(part, "bin_spikes", &activity->bin_spikes);
    integer(part, "peak_spikes", &activity->peak_spikes);
    real(part, "bin_squares", &activity->bin_squares);
    array(part, "counts", SPK_INTEGER, activity->share->network->count, activity->counts);
    neurons(part, "neuron_spikes", SPK_INTEGER, activity->neuron_spikes);
    neurons(part, "last_spike", SPK_REAL, activity->last_spike);
    neurons(part, "interval_mean", SPK_REAL, activity->interval_mean);
    neurons(part, "interval_scatter", SPK_REAL, activity->interval_scatter);
}

static void move_observers(struct part part)
{
    struct spk_observers *observers = &part.engine->observers;
    const struct spk_observation *wanted = observers->wanted;
    integer(part, "samples", &observers->samples);
    real(part, "phase_scatter", &observers->phase_scatter);
    real(part, "network_mean", &observers->network_mean);
    real(part, "network_scatter", &observers->network_scatter);
    neurons(part, "phase_means", SPK_REAL, observers->phase_means);
    if (wanted->bins > 0)
        array(part, "histograms", SPK_REAL,
              (int64_t)wanted->bins * part.engine->input->network.count, observers->histograms);
    if (wanted->traced > 0) {
        integer(part, "trace_samples", &observers->trace_samples);
        array(part, "traces", SPK_REAL, wanted->trace_length * wanted->traced, observers->traces);
    }
}

static void move_history(struct part part)
{
    struct spk_history *history = &part.engine->history;
    int64_t count = history->count;
    integer(part, "count", &count);
    integer(part, "provisional", &history->provisional);
    spk_history_resize(history, count);
    array(part, "times", SPK_REAL, count, history->times);
    array(part, "log_dets", SPK_REAL, count, history->log_dets);
    array(part, "log_growth", SPK_REAL, count * history->columns, history->log_growth);
}

/* A strip at a time, so that there is never a second copy of the basis. */
static void move_basis(struct part part)
{
    struct spk_basis *basis = &part.engine->tangent.basis;
    const struct spk_layout *layout = &basis->layout;
    int64_t in_phases = basis->by_columns;
    integer(part, "in_phases", &in_phases);
    spk_basis_set_order(basis, in_phases);
    struct spk_dataset dataset = spk_dataset_open(
        part.store, "tangent/basis", layout->precision == SPK_SINGLE ? SPK_SINGLE_REAL : SPK_REAL,
        layout->columns, part.engine->input->network.neurons);
    for (int strip = 0; strip < spk_layout_strips(layout, 0); strip++) {
        bool own = strip < basis->strips;
        int local = strip * layout->width;
        int count = basis->columns - local < layout->width ? basis->columns - local : layout->width;
        spk_dataset_share(&dataset, &part.engine->share, spk_basis_global_column(basis, local),
                          own ? count : 0, layout->height,
                          own ? spk_basis_view_strip(basis, strip) : basis->data);
        if (own && !part.store->writing)
            spk_basis_commit_strip(basis, strip);
        /* The disk can then work while the next strips are copied. */
        if (part.store->writing && layout->height * (double)layout->width > EARLY_SYNC_NUMBERS)
            spk_file_start_sync(part.store->path);
    }
    spk_dataset_close(&dataset);
}

static void move_factor(struct part part)
{
    struct spk_factor *factor = &part.engine->tangent.factor;
    integer(part, "method", &factor->method);
    integer(part, "end", &factor->end);
    if (part.version > 1)
        integer(part, "reach", &factor->reach);
    else
        factor->reach = factor->basis->layout.columns;
    integer(part, "done", &factor->done);
    integer(part, "repeating", &factor->repeating);
    array(part, "lengths", SPK_REAL, factor->basis->layout.columns, factor->lengths);
    array(part, "diagonal", SPK_REAL, factor->basis->layout.columns, factor->diagonal);
}

static void move_monitor(struct part part)
{
    struct spk_tangent *tangent = &part.engine->tangent;
    real(part, "growth", &tangent->monitor.growth);
    real(part, "contraction", &tangent->monitor.contraction);
    real(part, "log_det", &tangent->monitor.log_det);
    /* A neuron's four floats go as two words. */
    size_t rows = (size_t)part.engine->share.rows;
    uint64_t *words = spk_alloc(rows, sizeof *words);
    for (size_t pair = 0; pair < 2; pair++) {
        char *first = (char *)tangent->monitor.probes + pair * sizeof *words;
        for (size_t row = 0; row < rows; row++)
            memcpy(&words[row], first + row * sizeof(spk_probes), sizeof *words);
        neurons(part, pair ? "probes_3_4" : "probes_1_2", SPK_UNSIGNED, words);
        for (size_t row = 0; row < rows; row++)
            memcpy(first + row * sizeof(spk_probes), &words[row], sizeof *words);
    }
    free(words);
    neurons(part, "products", SPK_REAL, tangent->monitor.products);
}

static void move_schedule(struct part part)
{
    struct spk_schedule *schedule = &part.engine->tangent.schedule;
    real(part, "accepted_growth", &schedule->accepted.growth);
    real(part, "accepted_contraction", &schedule->accepted.contraction);
    integer(part, "has_accepted", &schedule->has_accepted);
    real(part, "carried", &schedule->carried);
    real(part, "growth_correction", &schedule->growth.value);
    real(part, "growth_samples", &schedule->growth.samples);
    real(part, "contraction_correction", &schedule->contraction.value);
    real(part, "contraction_samples", &schedule->contraction.samples);
    _Static_assert(sizeof(struct spk_level) == 4 * sizeof(double), "a level is stored as doubles");
    array(part, "accounts", SPK_REAL, 4 * SPK_MOST_LEVELS, schedule->accounts);
}

/* The held spike, as a slope for every neuron: 0 where it sent no pulse. */
static void move_held_spike(struct part part)
{
    struct spk_engine *engine = part.engine;
    struct spk_batch *batch = &engine->batch;
    double *slopes = spk_alloc((size_t)engine->share.rows, sizeof *slopes);
    int64_t neuron = batch->count ? batch->spikes[0].neuron : 0;
    for (size_t e = 0; e < batch->pulses; e++)
        slopes[batch->targets[e]] = batch->slopes[e];
    integer(part, "neuron", &neuron);
    neurons(part, "slopes", SPK_REAL, slopes);
    if (!part.store->writing) {
        int pulses = 0;
        for (int row = 0; row < engine->share.rows; row++)
            pulses += slopes[row] != 0;
        spk_batch_add(batch, spk_trajectory_clock(&engine->trajectory), (int)neuron,
                      spk_share_row(&engine->share, (int)neuron), pulses);
        for (int row = 0, e = 0; row < engine->share.rows; row++)
            if (slopes[row] != 0) {
                batch->targets[e] = row;
                batch->slopes[e++] = slopes[row];
            }
    }
    free(slopes);
}

/* Whether a part that a checkpoint may lack is in this one. */
static bool is_present(struct part part, const char *group, bool wanted)
{
    int64_t present = wanted;
    integer(part, group, &present);
    return present;
}

static void move_tangent(struct part part)
{
    struct spk_engine *engine = part.engine;
    struct spk_tangent *tangent = &engine->tangent;
    real(part, "worst_cancellation", &tangent->worst_cancellation);
    integer(part, "whole_count", &tangent->whole_count);
    integer(part, "lead_count", &tangent->lead_count);
    real(part, "participation_sum", &tangent->participation_sum);
    integer(part, "participation_samples", &tangent->participation_samples);
    if (!engine->has_basis)
        return;
    integer(part, "spikes", &tangent->spikes);
    integer(part, "intervals", &tangent->intervals);
    integer(part, "orthonormal", &tangent->orthonormal);
    array(part, "log_growth", SPK_REAL, tangent->options.columns, tangent->log_growth);
    move_basis(part);
    move_factor(enter(part, "factor"));
    if (is_present(part, "has_held_spike", engine->batch.count > 0))
        move_held_spike(enter(part, "held_spike"));
    bool monitored = !tangent->fixed_interval;
    bool saved = is_present(part, "has_monitor", monitored);
    /* Format 1 had another schedule, which is of no use here. */
    if (monitored && saved && part.version > 1) {
        move_monitor(enter(part, "monitor"));
        move_schedule(enter(part, "schedule"));
    } else if (monitored) {
        spk_tangent_doubt_interval(tangent);
    }
}

static void move_engine(struct spk_store *store, struct spk_engine *engine, int64_t version)
{
    struct part root = {store, engine, "/", version};
    move_progress(enter(root, "progress"));
    move_trajectory(enter(root, "trajectory"));
    if (engine->stage == SPK_STAGE_CALIBRATION)
        move_calibration(enter(root, "calibration"));
    if (engine->stage >= SPK_STAGE_BASIS_WARMUP && engine->basis.columns > 0)
        move_tangent(enter(root, "tangent"));
    if (engine->stage != SPK_STAGE_MEASUREMENT)
        return;
    move_activity(enter(root, "activity"));
    move_history(enter(root, "history"));
    if (engine->second_half)
        return;
    move_observers(enter(root, "observers"));
    if (engine->input->params.record_spikes)
        spk_spool_transfer(&engine->spool, store, engine->activity.spikes);
}

double spk_checkpoint_bytes(double neurons, double columns, enum spk_precision precision,
                            double history_rows, double spikes)
{
    double per_neuron = columns > 1 ? 10 : 6;
    return (double)spk_number_size(precision) * neurons * columns +
           8 * (neurons * per_neuron + columns * (history_rows + 4)) + 16 * spikes + 1e4;
}

enum spk_status spk_checkpoint_write(struct spk_engine *engine, const char *path, double *reading)
{
    const struct spk_input *input = engine->input;
    MPI_Comm comm = engine->grid->all;
    SPK_TRY(spk_agree(comm, spk_spool_check(&engine->spool)));
    struct spk_store store;
    SPK_TRY(spk_store_create(&store, path, spk_checkpoint_size(engine), comm));
    struct spk_checkpoint_header header = {
        SPK_CHECKPOINT_FORMAT, engine->stage, spk_engine_measured(engine),
        spk_history_reached(&engine->history), spk_record_physics(input)};
    move_header(&store, &header);
    free(header.physics);
    move_engine(&store, engine, SPK_CHECKPOINT_FORMAT);
    SPK_TRY(spk_store_close(&store));
    *reading = store.read_back_seconds;
    return spk_agree(comm, spk_spool_check(&engine->spool));
}

double spk_checkpoint_size(const struct spk_engine *engine)
{
    const struct spk_input *input = engine->input;
    const struct spk_observation *wanted = &input->observation;
    double observed = (double)(wanted->trace_length * wanted->traced) +
                      (double)wanted->bins * input->network.count;
    return 8 * observed +
           spk_checkpoint_bytes(input->network.neurons,
                                engine->stage >= SPK_STAGE_BASIS_WARMUP ? engine->basis.columns : 0,
                                engine->basis.precision, (double)engine->history.count,
                                input->params.record_spikes && !engine->second_half
                                    ? (double)engine->activity.spikes
                                    : 0);
}

enum spk_status spk_checkpoint_peek(const char *path, MPI_Comm comm,
                                    struct spk_checkpoint_header *header)
{
    struct spk_store store;
    *header = (struct spk_checkpoint_header){0};
    SPK_TRY(spk_store_open(&store, path, comm));
    move_header(&store, header);
    enum spk_status status = spk_store_close(&store);
    if (status == SPK_OK && header->format_version > SPK_CHECKPOINT_FORMAT)
        return spk_fail(
            SPK_BAD_INPUT,
            "%s has format version %lld and needs a newer spikechaos; this one reads %d", path,
            (long long)header->format_version, SPK_CHECKPOINT_FORMAT);
    if (status == SPK_OK)
        status = spk_store_verify(path, comm);
    if (status != SPK_OK) {
        free(header->physics);
        header->physics = NULL;
    }
    return status;
}

int64_t spk_checkpoint_steps(const char *path, MPI_Comm comm)
{
    struct spk_store store;
    int64_t steps = 0;
    if (spk_store_open(&store, path, comm) != SPK_OK)
        return 0;
    spk_store_attribute(&store, "progress", "steps", SPK_INTEGER, &steps);
    return spk_store_close(&store) == SPK_OK ? steps : 0;
}

enum spk_status spk_checkpoint_read(struct spk_engine *engine, const char *path)
{
    MPI_Comm comm = engine->grid->all;
    struct spk_store store;
    SPK_TRY(spk_store_open(&store, path, comm));
    spk_store_attribute(&store, "/", "stage", SPK_INTEGER, &engine->stage);
    int64_t version = 0;
    spk_store_attribute(&store, "/", "format_version", SPK_INTEGER, &version);
    move_engine(&store, engine, version);
    SPK_TRY(spk_store_close(&store));
    return spk_agree(comm, spk_spool_check(&engine->spool));
}
