#include "tangent/update.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "tangent/leading.h"
#include "tangent/trailing.h"

struct spk_updater {
    struct spk_update_setup setup;
    struct spk_leading *leading; /* the batched paths, made when they are first needed */
    struct spk_trailing *trailing;

    double *first; /* [rows] a copy of the first vector */
};

struct spk_batching spk_batching_for(double variables, double fan_out,
                                     const struct spk_layout *layout)
{
    fan_out = fmax(1, fan_out);
    /* Sorting pays when a row is wide, and gets a pulse or more in a batch. */
    bool wide = layout && layout->width >= 8 && fan_out * SPK_MOST_BATCH_SPIKES >= variables;
    if (!layout || (layout->shape.rows == 1 && !wide))
        return (struct spk_batching){false, (int)fmax(16, fmin(32768 / fan_out, 1024))};
    /* Enough pulses for each row, few sources that depend on each other, and a bounded log. */
    double spikes = fmax(512, fmin(24 * variables / fan_out, SPK_MOST_BATCH_SPIKES));
    spikes = fmin(spikes, fmin(variables / 4, 2.5e6 * layout->shape.rows / fan_out));
    return (struct spk_batching){true, (int)fmax(16, spikes)};
}

/* Enough pulses for each neuron, a bounded journal, and few enough spikes that a batch stretches
 * the vectors only a little. */
struct spk_batching spk_batching_of_windows(double neurons, double fan_out, int parts)
{
    double spikes = fmin(24 * neurons, 2.5e6 * parts) / fmax(1, fan_out);
    return (struct spk_batching){true, (int)fmax(2, fmin(spikes, neurons / 16))};
}

struct spk_updater *spk_updater_create(struct spk_update_setup setup)
{
    struct spk_updater *updater = spk_alloc(1, sizeof *updater);
    updater->setup = setup;
    return updater;
}

void spk_updater_free(struct spk_updater *updater)
{
    if (updater->leading)
        spk_leading_free(updater->leading);
    if (updater->trailing)
        spk_trailing_free(updater->trailing);

    free(updater->first);
    free(updater);
}

static void follow_spikes(const struct spk_updater *updater, const struct spk_batch *batch,
                          int first, int end, struct spk_basis *basis)
{
    const struct spk_update_setup *setup = &updater->setup;
    for (int strip = 0; strip < basis->strips; strip++)
        for (int s = first; s < end; s++) {
            struct spk_events events = spk_batch_events(batch, s);
            (setup->trailing ? setup->kernels->follow_trailing : setup->kernels->follow)(
                &events, basis->layout.width, spk_basis_strip(basis, strip));
        }
}

static double *copy_first_vector(struct spk_updater *updater, const struct spk_basis *basis)
{
    if (!updater->first)
        updater->first = spk_alloc((size_t)basis->rows, sizeof(double));
    for (size_t row = 0; row < (size_t)basis->rows; row++)
        updater->first[row] =
            spk_number_get(basis->layout.precision, basis->data, row * (size_t)basis->layout.width);
    return updater->first;
}

static void update_directly(struct spk_updater *updater, const struct spk_batch *batch,
                            struct spk_basis *basis, const struct spk_samples *samples)
{
    bool as_it_lies = basis->layout.width == 1 && basis->layout.precision == SPK_DOUBLE;
    int done = 0;
    for (size_t g = 0; g < samples->count; done = samples->marks[g++]) {
        follow_spikes(updater, batch, done, samples->marks[g], basis);
        samples->look(samples->self, as_it_lies ? basis->data : copy_first_vector(updater, basis));
    }
    follow_spikes(updater, batch, done, batch->count, basis);
}

/* Returns what spk_leading_update does, or NULL. */
static const double *update_sorted(struct spk_updater *updater, const struct spk_batch *batch,
                                   struct spk_basis *basis)
{
    if (basis->strips == 0 || batch->count == 0)
        return NULL;
    if (batch->count > SPK_MOST_BATCH_SPIKES)
        spk_abort("a batch of %d spikes is longer than the tangent kernel allows", batch->count);
    if (updater->setup.trailing) {
        if (!updater->trailing)
            updater->trailing = spk_trailing_create(&updater->setup);
        spk_trailing_update(updater->trailing, batch, basis);
        return NULL;
    }
    if (!updater->leading)
        updater->leading = spk_leading_create(&updater->setup);
    return spk_leading_update(updater->leading, batch, basis);
}

/* The sorted path skips the states within a batch, so the copy of the first vector replays them. */
static void replay(const struct spk_updater *updater, const struct spk_batch *batch,
                   const double *sources, const struct spk_samples *samples)
{
    double *entries = updater->first;
    int s = 0;
    for (size_t g = 0; g < samples->count; g++) {
        for (; sources && s < samples->marks[g]; s++) {
            struct spk_events events = spk_batch_events(batch, s);
            for (int e = 0; e < events.count; e++)
                entries[events.targets[e]] = events.slopes[e] * entries[events.targets[e]] +
                                             spk_events_coupling(&events, e) * sources[s];
        }
        samples->look(samples->self, entries);
    }
}

void spk_update_looking(struct spk_updater *updater, bool sorted, const struct spk_batch *batch,
                        struct spk_basis *basis, const struct spk_samples *samples)
{
    static const struct spk_samples none = {0};
    if (!samples || basis->grid->column != 0 || updater->setup.trailing)
        samples = &none;
    unsigned state = spk_subnormals_off();
    if (sorted) {
        if (samples->count > 0)
            copy_first_vector(updater, basis);
        replay(updater, batch, update_sorted(updater, batch, basis), samples);
    } else {
        update_directly(updater, batch, basis, samples);
    }
    spk_subnormals_restore(state);
}

void spk_update(struct spk_updater *updater, bool sorted, const struct spk_batch *batch,
                struct spk_basis *basis)
{
    spk_update_looking(updater, sorted, batch, basis, NULL);
}
