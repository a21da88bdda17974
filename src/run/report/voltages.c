/* The observed voltages, as tables. */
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

void spk_report_observe(struct spk_report *report)
{
    add_histograms(report, &report->voltages);
    add_traces(report, &report->traces);
}
