/* What was observed, as tables. */
#include "run/report/report.h"

#include <stdlib.h>

#include "base/memory.h"
#include "models/survey.h"

static void add_histograms(const struct spk_report *report, struct spk_sheet *sheet)
{
    const struct spk_observers *observers = &report->simulation->observers;
    const struct spk_observation *wanted = observers->wanted;
    const struct spk_network *network = &report->simulation->setup->network;
    for (int cell = 0; cell < network->count * wanted->bins; cell++) {
        const struct spk_population *population = &network->populations[cell / wanted->bins];
        if (population->model->is_source)
            continue;
        double width = (wanted->highest - wanted->lowest) / wanted->bins;
        spk_sheet_put_text(sheet, "population", population->name);
        spk_sheet_put(sheet, "voltage", wanted->lowest + (cell % wanted->bins + 0.5) * width);
        spk_sheet_put(sheet, "density",
                      observers->histograms[cell] / width / population->size /
                          (double)observers->samples);
        spk_sheet_end_row(sheet);
    }
}

/* The name of a column of the traces; NULL for a variable that its neuron lacks. */
static char *name_of_trace(const struct spk_network *network, const struct spk_observation *wanted,
                           int column)
{
    int neuron = wanted->neurons[column % wanted->traced];
    const char *name = spk_neuron_name(network, neuron, &(struct spk_word){0});
    if (wanted->variable_count == 0)
        return spk_format("neuron_%s", name);
    const char *symbol = wanted->variables[column / wanted->traced];
    return spk_variable_of(network, neuron, symbol) < 0 ? NULL
                                                        : spk_format("neuron_%s.%s", name, symbol);
}

static void add_traces(const struct spk_report *report, struct spk_sheet *sheet)
{
    const struct spk_observers *observers = &report->simulation->observers;
    const struct spk_observation *wanted = observers->wanted;
    int width = spk_trace_width(wanted);
    char **names = spk_alloc((size_t)width, sizeof *names);
    for (int i = 0; i < width; i++)
        names[i] = name_of_trace(&report->simulation->setup->network, wanted, i);
    for (int64_t sample = 0; sample < observers->trace_samples; sample++) {
        spk_sheet_put(sheet, "time_ms", 1000 * wanted->trace_step * (double)sample);
        for (int i = 0; i < width; i++)
            if (names[i])
                spk_sheet_put(sheet, names[i], observers->traces[sample * width + i]);
        spk_sheet_end_row(sheet);
    }
    for (int i = 0; i < width; i++)
        free(names[i]);
    free(names);
}

/* A picture of the tables over their period has this many points, and this many signals. */
enum {
    POINTS = 400,
    SHOWN_SIGNALS = 3,
};

static double count_within(const struct spk_stimuli *stimuli, double from, double to)
{
    return (double)(spk_stimuli_find(stimuli, to) - spk_stimuli_find(stimuli, from));
}

static void add_stimulus(const struct spk_network *network, struct spk_sheet *sheet)
{
    static const char *const names[SHOWN_SIGNALS] = {"signal_1", "signal_2", "signal_3"};
    const struct spk_signals *signals = &network->signals;
    const struct spk_stimuli *steps = &network->steps;
    double width = network->period / POINTS, spikes[POINTS] = {0};
    for (size_t n = 0; n < network->spikes.count; n++)
        spikes[(int)fmin(network->spikes.items[n].time / width, POINTS - 1)]++;
    for (int point = 0; point < POINTS; point++) {
        double time = (point + 0.5) * width;
        spk_sheet_put(sheet, "time_ms", 1000 * time);
        for (int k = 0; k < signals->count && k < SHOWN_SIGNALS; k++)
            spk_sheet_put(
                sheet, names[k],
                spk_signals_row(signals, (spk_signals_find(signals, time) + signals->rows - 1) %
                                             signals->rows)[1 + k]);
        if (steps->count > 0)
            spk_sheet_put(
                sheet, "last_step",
                steps->items[(spk_stimuli_find(steps, time) + steps->count - 1) % steps->count]
                    .value);
        if (network->pulses.count + network->spikes.count > 0)
            spk_sheet_put(sheet, "pulses",
                          spikes[point] +
                              count_within(&network->pulses, point * width, (point + 1) * width));
        spk_sheet_end_row(sheet);
    }
}

void spk_report_observe(struct spk_report *report)
{
    add_histograms(report, &report->voltages);
    add_traces(report, &report->traces);
    const struct spk_network *network = &report->simulation->setup->network;
    spk_cycle_report(&report->simulation->cycle, network->neurons - network->sources,
                     isnan(report->spectrum.entropy.value) ? NAN : report->spectrum.positive,
                     &report->cycle);
    if (report->simulation->cycle.bins > 0)
        add_stimulus(network, &report->stimulus);
}
