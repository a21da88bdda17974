#include "analysis/cycle.h"

#include <math.h>
#include <stdlib.h>

#include "base/estimate.h"
#include "base/memory.h"

void spk_cycle_create(struct spk_cycle *cycle, int bins, double period, int columns)
{
    size_t width = bins > 0 ? 1 + (size_t)columns : 0;
    *cycle = (struct spk_cycle){
        .totals = spk_alloc(width, sizeof(double)),
        .means = spk_alloc((size_t)bins * width, sizeof(double)),
        .scatters = spk_alloc((size_t)bins * width, sizeof(double)),
        .bins = bins,
        .columns = columns,
        .period = period,
    };
}

void spk_cycle_free(const struct spk_cycle *cycle)
{
    free(cycle->totals);
    free(cycle->means);
    free(cycle->scatters);
}

double spk_cycle_next(const struct spk_cycle *cycle, double end)
{
    if (cycle->bins == 0)
        return INFINITY;
    double width = cycle->period / cycle->bins, time = (double)(cycle->passed + 1) * width;
    return fabs(time - end) < 1e-6 * width ? end : time;
}

void spk_cycle_pass(struct spk_cycle *cycle, double spikes, const double *log_growth)
{
    int64_t periods = cycle->passed / cycle->bins + 1,
            first = cycle->passed++ % cycle->bins * (1 + cycle->columns);
    double value = 0;
    for (int k = 0; k <= cycle->columns; k++) {
        double total = k == 0 ? spikes : log_growth[k - 1], *mean = &cycle->means[first + k];
        value = (k > 1 ? value : 0) + (total - cycle->totals[k]);
        cycle->totals[k] = total;
        double deviation = value - *mean;
        *mean += deviation / (double)periods;
        cycle->scatters[first + k] += deviation * (value - *mean);
    }
}

static void put(struct spk_sheet *sheet, const char *name, const char *error_name,
                struct spk_estimate estimate)
{
    spk_sheet_put(sheet, name, estimate.value);
    spk_sheet_put(sheet, error_name, estimate.error);
}

/* Of one of a bin's numbers, by the second. */
static struct spk_estimate estimate_of(const struct spk_cycle *cycle, int bin, int k, double factor)
{
    int64_t whole = (cycle->passed + cycle->bins - 1 - bin) / cycle->bins;
    double periods = (double)whole;
    if (k > cycle->columns || periods == 0)
        return (struct spk_estimate){NAN, NAN};
    size_t at = (size_t)bin * (size_t)(1 + cycle->columns) + (size_t)k;
    factor *= cycle->bins / cycle->period;
    return (struct spk_estimate){
        factor * cycle->means[at],
        periods > 1 ? factor * sqrt(cycle->scatters[at] / periods / (periods - 1)) : NAN};
}

void spk_cycle_report(const struct spk_cycle *cycle, int neurons, double positive,
                      struct spk_sheet *sheet)
{
    for (int bin = 0; bin < cycle->bins; bin++) {
        spk_sheet_put(sheet, "time_ms", 1000 * cycle->period * (bin + 0.5) / cycle->bins);
        put(sheet, "rate_hz", "rate_hz_se", estimate_of(cycle, bin, 0, 1.0 / neurons));
        put(sheet, "local_exponent", "local_exponent_se", estimate_of(cycle, bin, 1, 1));
        put(sheet, "local_entropy_nats_per_s", "local_entropy_nats_per_s_se",
            estimate_of(cycle, bin, isnan(positive) ? 0 : (int)positive,
                        isnan(positive) ? positive : (double)(positive > 0)));
        spk_sheet_end_row(sheet);
    }
}

struct spk_fields spk_cycle_state(struct spk_cycle *cycle)
{
    int64_t width = 1 + cycle->columns;
    return (struct spk_fields){{
        {SPK_VALUE("passed", &cycle->passed)},
        {SPK_ARRAY("totals", cycle->totals, width)},
        {SPK_ARRAY("means", cycle->means, cycle->bins * width)},
        {SPK_ARRAY("scatters", cycle->scatters, cycle->bins * width)},
    }};
}
