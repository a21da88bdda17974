#include "studies/sweep_sample.h"

#include <math.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"

struct spk_estimate spk_outcome_quantity(const struct spk_run_outcome *outcome, int quantity)
{
    const struct spk_estimate *scalars = outcome->results.scalars;
    int population = quantity - SPK_FIRST_RATE;
    if (outcome->failed || !outcome->results.digest || population >= outcome->rate_count)
        return (struct spk_estimate){NAN, NAN};
    if (population >= 0)
        return (struct spk_estimate){outcome->rates[population], NAN};
    if (quantity == SPK_ENTROPY_BITS)
        return (struct spk_estimate){scalars[SPK_ENTROPY_RATE].value / SPK_LN2,
                                     scalars[SPK_ENTROPY_RATE].error / SPK_LN2};
    return (struct spk_estimate){scalars[quantity].value, spk_scalar_names[quantity].error_name
                                                              ? scalars[quantity].error
                                                              : NAN};
}

static bool is_finished(const struct spk_repeats *repeats, int r)
{
    return repeats->own[r].finished && (!repeats->control || repeats->control[r].finished);
}

static bool coincide(const struct spk_repeats *repeats, int a, int b)
{
    return repeats->own[a].twin == repeats->own[b].twin &&
           (!repeats->control || repeats->control[a].twin == repeats->control[b].twin);
}

struct spk_repeats spk_repeats_of(const struct spk_survey *survey, int total, int point,
                                  int control)
{
    struct spk_repeats repeats = {
        .own = survey->outcomes + point * total,
        .control = control < 0 ? NULL : survey->outcomes + control * total,
        .total = total,
        .distinct = spk_alloc((size_t)total, sizeof(int)),
        .values = spk_alloc((size_t)total, sizeof(double)),
    };
    for (int r = 0; r < total; r++) {
        if (!is_finished(&repeats, r))
            continue;
        repeats.finished++;
        bool is_new = true;
        for (size_t i = 0; repeats.own[r].twin != point * total + r && i < repeats.count; i++)
            is_new &= !coincide(&repeats, repeats.distinct[i], r);
        if (is_new)
            repeats.distinct[repeats.count++] = r;
    }
    return repeats;
}

void spk_repeats_free(struct spk_repeats *repeats)
{
    free(repeats->distinct);
    free(repeats->values);
}

typedef struct spk_estimate reader(const struct spk_run_outcome *outcome, int which);

/* Two runs fluctuate independently, unless they have the same spikes. */
static struct spk_estimate of_repeat(const struct spk_repeats *repeats, int r, reader *read,
                                     int which)
{
    struct spk_estimate own = read(&repeats->own[r], which);
    if (!repeats->control)
        return own;
    struct spk_estimate control = read(&repeats->control[r], which);
    return (struct spk_estimate){own.value - control.value,
                                 repeats->own[r].twin == repeats->control[r].twin
                                     ? fabs(own.error - control.error)
                                     : hypot(own.error, control.error)};
}

/* A value that any repeat lacks has no mean: the others alone would be a biased sample. */
static struct spk_estimate mean_of(struct spk_repeats *repeats, reader *read, int which)
{
    struct spk_estimate last = {NAN, NAN};
    double sum = repeats->count ? 0 : NAN;
    for (size_t i = 0; i < repeats->count; i++) {
        last = of_repeat(repeats, repeats->distinct[i], read, which);
        sum += repeats->values[i] = last.value;
    }
    if (!isfinite(sum))
        return (struct spk_estimate){sum, NAN};
    return repeats->count == 1 ? last : spk_column_mean(repeats->values, (int)repeats->count, 1, 0);
}

struct spk_estimate spk_repeats_quantity(struct spk_repeats *repeats, int quantity)
{
    return mean_of(repeats, spk_outcome_quantity, quantity);
}

static struct spk_estimate exponent_of(const struct spk_run_outcome *outcome, int index)
{
    return (struct spk_estimate){outcome->results.exponents[index], outcome->results.errors[index]};
}

struct spk_estimate spk_repeats_exponent(struct spk_repeats *repeats, int index)
{
    return mean_of(repeats, exponent_of, index);
}

const char *spk_repeats_errors_over(const struct spk_repeats *repeats)
{
    return repeats->count > 1 ? "repeats" : repeats->count == 1 ? "time" : "";
}

static void add_warnings(struct spk_text *cell, const struct spk_repeats *repeats,
                         const struct spk_run_outcome *outcomes, const char *prefix)
{
    struct spk_warnings warnings = {0};
    for (int r = 0; r < repeats->total; r++)
        if (outcomes[r].failed)
            spk_warnings_add(&warnings, "The run failed: runs.csv says why.", "");
        else if (is_finished(repeats, r))
            spk_warnings_add_all(&warnings, outcomes[r].warnings, "");
    for (int w = 0; w < warnings.count; w++) {
        spk_text_add(cell, "%s%s%s", cell->length ? SPK_WARNING_SEPARATOR : "", prefix,
                     warnings.items[w].text);
        if (repeats->total > 1)
            spk_text_add(cell, " (%d of %d repeats)", warnings.items[w].count, repeats->total);
    }
    spk_warnings_free(&warnings);
}

char *spk_repeats_warnings(const struct spk_repeats *repeats)
{
    struct spk_text cell = {0};
    spk_text_add(&cell, "%s",
                 repeats->count < (size_t)repeats->finished
                     ? "Repeats that have the same spikes count as one."
                     : "");
    add_warnings(&cell, repeats, repeats->own, "");
    if (repeats->control)
        add_warnings(&cell, repeats, repeats->control, "In the control: ");
    return cell.data;
}
