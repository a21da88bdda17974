/* The observed voltages, as tables. */
#include "run/report/report.h"

#include <stdio.h>

static void add_histograms(const struct spk_report *report, struct spk_sheet *sheet)
{
    const struct spk_observers *observers = &report->simulation->observers;
    const struct spk_observation *wanted = observers->wanted;
    const struct spk_network *network = &report->simulation->setup->network;
    for (int cell = 0; cell < network->count * wanted->bins; cell++) {
        const struct spk_population *population = &network->populations[cell / wanted->bins];
        double width = (wanted->highest - wanted->lowest) / wanted->bins;
        spk_sheet_put_text(sheet, "population", population->name);
        spk_sheet_put(sheet, "voltage", wanted->lowest + (cell % wanted->bins + 0.5) * width);
        spk_sheet_put(sheet, "density",
                      observers->histograms[cell] / width / population->size /
                          (double)observers->samples);
        spk_sheet_end_row(sheet);
    }
}

static void add_traces(const struct spk_report *report, struct spk_sheet *sheet)
{
    const struct spk_observers *observers = &report->simulation->observers;
    const struct spk_observation *wanted = observers->wanted;
    for (int64_t sample = 0; sample < observers->trace_samples; sample++) {
        spk_sheet_put(sheet, "time_ms", 1000 * wanted->trace_step * (double)sample);
        for (int i = 0; i < wanted->traced; i++) {
            char name[SPK_LONGEST_NAME + 8];
            snprintf(name, sizeof name, "neuron_%s",
                     spk_neuron_name(&report->simulation->setup->network, wanted->neurons[i],
                                     &(struct spk_word){0}));
            spk_sheet_put(sheet, name, observers->traces[sample * wanted->traced + i]);
        }
        spk_sheet_end_row(sheet);
    }
}

void spk_report_observe(struct spk_report *report)
{
    add_histograms(report, &report->voltages);
    add_traces(report, &report->traces);
}
