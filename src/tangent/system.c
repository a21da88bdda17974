#include "tangent/system.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"

/* A lone vector cannot cancel, only overflow. It is rescaled after this many pulses a neuron. */
static const double LONE_VECTOR_PULSES = 16;

static struct spk_rider offer(void *self, int row)
{
    return spk_monitor_offer(&((struct spk_tangent *)self)->monitor, row);
}

static bool proceed(void *self, const struct spk_rider *rider)
{
    struct spk_tangent *tangent = self;
    struct spk_monitor *monitor = &tangent->monitor;
    spk_monitor_accept(monitor, rider);
    tangent->due = spk_schedule_judge(&tangent->schedule, monitor->growth, monitor->contraction,
                                      tangent->spikes == 1);
    return tangent->due == SPK_DUE_NOTHING;
}

static void observe(void *self, const struct spk_batch *batch, const struct spk_rider *rider)
{
    struct spk_tangent *tangent = self;
    spk_monitor_observe(&tangent->monitor, batch, rider->source);
    tangent->spikes++;
}

void spk_tangent_create(struct spk_tangent *tangent, const struct spk_tangent_options *options,
                        const struct spk_grid *grid, const struct spk_trajectory *trajectory)
{
    const struct spk_share *share = trajectory->share;
    const struct spk_network *network = share->network;
    struct spk_layout layout =
        spk_layout_make(grid->shape, spk_share_most_rows(network, share->parts), options->columns);
    *tangent = (struct spk_tangent){
        .log_growth = spk_alloc((size_t)options->columns, sizeof(double)),
        .worst_cancellation = 1,
        .options = *options,
        .trajectory = trajectory,
        .batching = spk_batching_for(network, &layout),
        .updater = spk_updater_create(share, trajectory->kernels),
        .bands = spk_alloc((size_t)network->count, sizeof(struct spk_band)),
        .fixed_interval = options->interval,
        .watcher = {tangent, offer, proceed, observe},
    };
    if (options->interval == 0 && options->columns == 1)
        tangent->fixed_interval = (int64_t)ceil(LONE_VECTOR_PULSES * network->neurons /
                                                fmax(1, spk_network_fan_out(network, NULL)));
    spk_basis_create(&tangent->basis, grid, &layout, share->rows);
    spk_factor_create(&tangent->factor, &tangent->basis);
    spk_schedule_create(&tangent->schedule, options->method, network->neurons, options->columns);
    if (!tangent->fixed_interval)
        spk_monitor_create(&tangent->monitor, share, options->seed);
}

void spk_tangent_free(struct spk_tangent *tangent)
{
    spk_monitor_free(&tangent->monitor);
    spk_factor_free(&tangent->factor);
    spk_basis_free(&tangent->basis);
    spk_updater_free(tangent->updater);
    free(tangent->bands);
    free(tangent->log_growth);
}

const struct spk_watcher *spk_tangent_watcher(const struct spk_tangent *tangent)
{
    return tangent->fixed_interval ? NULL : &tangent->watcher;
}

int spk_tangent_room(const struct spk_tangent *tangent)
{
    /* One place in the batch is kept for a held spike. */
    int64_t room = tangent->batching.spikes - 1;
    if (tangent->fixed_interval && tangent->fixed_interval - tangent->spikes < room)
        room = tangent->fixed_interval - tangent->spikes;
    return room > 0 ? (int)room : 0;
}

/* A phase perturbation is a firing time's times the phase velocity. A common factor drops out. */
static void turn(struct spk_tangent *tangent)
{
    const struct spk_trajectory *trajectory = tangent->trajectory;
    for (int s = 0; s < trajectory->share->network->count; s++) {
        const struct spk_slice *slice = &trajectory->share->slices[s];
        tangent->bands[s] =
            (struct spk_band){slice->row + slice->size,
                              trajectory->neurons[0].period / trajectory->neurons[s].period};
    }
    spk_basis_turn(&tangent->basis, tangent->bands);
}

static void begin(struct spk_tangent *tangent, enum spk_method method, int end,
                  const struct spk_batch *held)
{
    bool whole = end == tangent->options.columns;
    if (!tangent->basis.by_columns)
        turn(tangent);
    spk_factor_begin(&tangent->factor, method, end);
    if (whole)
        tangent->spikes = held != NULL;
    tangent->intervals++;
    if (!tangent->fixed_interval)
        spk_monitor_reset(&tangent->monitor, tangent->intervals, whole, held,
                          tangent->basis.grid->down);
}

void spk_tangent_close(struct spk_tangent *tangent)
{
    enum spk_method method = tangent->options.method;
    if (!tangent->orthonormal)
        begin(tangent, method == SPK_LU ? SPK_GRAM_SCHMIDT : method, tangent->options.columns,
              NULL);
}

void spk_tangent_first_column(const struct spk_tangent_options *options,
                              const struct spk_share *share, int column, double *entries)
{
    for (int s = 0; s < share->network->count; s++) {
        const struct spk_slice *slice = &share->slices[s];
        uint32_t words[4];
        for (int i = 0; i < slice->size; i++) {
            int neuron = slice->first + i;
            uint32_t counter[4] = {(uint32_t)column, 0, (uint32_t)neuron / 4, SPK_RANDOM_BASIS};
            if (i == 0 || neuron % 4 == 0)
                spk_random_words(options->seed, counter, words);
            double random = (words[neuron % 4] + 0.5) * 0x1p-31 - 1;
            entries[slice->row + i] = options->identity ? neuron == column : random;
        }
    }
}

void spk_tangent_start(struct spk_tangent *tangent)
{
    struct spk_basis *basis = &tangent->basis;
    for (int local = 0; local < basis->columns; local++)
        spk_tangent_first_column(&tangent->options, tangent->trajectory->share,
                                 spk_basis_global_column(basis, local),
                                 spk_basis_column(basis, local));
    spk_tangent_close(tangent);
}

void spk_tangent_doubt_interval(struct spk_tangent *tangent)
{
    tangent->monitor.growth = tangent->monitor.contraction = INFINITY;
}

void spk_tangent_zero(struct spk_tangent *tangent)
{
    for (int j = 0; j < tangent->options.columns; j++)
        tangent->log_growth[j] = 0;
    tangent->worst_cancellation = 1;
    tangent->whole_count = tangent->lead_count = 0;
}

static void sample_participation(void *self, const double *entries, int stride)
{
    struct spk_tangent *tangent = self;
    const struct spk_trajectory *trajectory = tangent->trajectory;
    double sums[2] = {0, 0};
    for (int s = 0; s < trajectory->share->network->count; s++) {
        const struct spk_slice *slice = &trajectory->share->slices[s];
        double speed = 1 / trajectory->neurons[s].period, squares = 0, fourths = 0;
        for (int row = slice->row; row < slice->row + slice->size; row++) {
            double entry = speed * entries[(size_t)row * (size_t)stride], square = entry * entry;
            squares += square;
            fourths += square * square;
        }
        sums[0] += squares;
        sums[1] += fourths;
    }
    spk_sum(trajectory->comm, sums, 2);
    tangent->participation_sum += sums[0] / sums[1] * sums[0];
    tangent->participation_samples++;
}

int spk_tangent_absorb(struct spk_tangent *tangent, const struct spk_batch *batch, int fired,
                       const int *marks, size_t mark_count)
{
    if (tangent->fixed_interval) {
        tangent->spikes += fired;
        tangent->due = tangent->spikes >= tangent->fixed_interval ? SPK_DUE_WHOLE : SPK_DUE_NOTHING;
    }
    /* An interval holds at least one spike. */
    bool hold = !tangent->fixed_interval && tangent->due != SPK_DUE_NOTHING &&
                tangent->spikes > 1 && batch->count > 0;
    struct spk_batch head = spk_batch_head(batch, batch->count - hold);
    spk_update_looking(tangent->updater, tangent->batching.sorted, &head, &tangent->basis,
                       &(struct spk_glimpses){marks, mark_count, tangent, sample_participation});
    if (head.count > 0)
        tangent->orthonormal = 0;
    return head.count;
}

void spk_tangent_begin_due(struct spk_tangent *tangent, const struct spk_batch *held)
{
    if (tangent->due == SPK_DUE_WHOLE)
        begin(tangent, tangent->options.method, tangent->options.columns, held);
    else if (tangent->due == SPK_DUE_LEAD)
        begin(tangent, SPK_GRAM_SCHMIDT, tangent->schedule.lead, held);
}

enum spk_status spk_tangent_step(struct spk_tangent *tangent)
{
    struct spk_factor *factor = &tangent->factor;
    spk_factor_step(factor);
    if (spk_factor_busy(factor))
        return SPK_OK;
    double cancellation = spk_factor_cancellation(factor);
    if (!isfinite(cancellation))
        return spk_fail(SPK_FAILED,
                        "the tangent vectors overflowed or collapsed between two "
                        "orthonormalisations. Use a shorter lyapunov.interval, or auto.");
    tangent->worst_cancellation = fmax(tangent->worst_cancellation, cancellation);
    for (int j = 0; j < factor->end; j++)
        tangent->log_growth[j] += log(factor->diagonal[j]);
    bool whole = factor->end == tangent->options.columns;
    tangent->whole_count += whole;
    tangent->lead_count += !whole;
    tangent->orthonormal = whole && factor->method != SPK_LU;
    spk_schedule_learn(&tangent->schedule, cancellation,
                       whole ? 0 : spk_factor_longest_left(factor));
    turn(tangent);
    return SPK_OK;
}
