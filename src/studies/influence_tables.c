#include "studies/influence_tables.h"

#include <float.h>
#include <stdlib.h>

#include "base/memory.h"

enum {
    TIME,
    NEURON,
    INFLUENCE,
    LOG_INFLUENCE,
};

/* Influences are sorted into bins, by their distance in decades from the largest. Those beyond the
 * last bin together hold less than half, even if there are 10^15 of them. */
enum {
    DECADES = 16,
    BINS_PER_DECADE = 4096,
    BINS = DECADES * BINS_PER_DECADE,
};

/* The influences of all neurons, or of all spikes. Sums are in units of the largest. */
struct tally {
    double largest; /* its logarithm */
    bool in_range;  /* of a double, all of them */
    double count, sum;
    double (*populations)[2], (*bins)[2]; /* the count and the sum of each */
};

static struct tally tally_for(const struct spk_network *network)
{
    return (struct tally){.largest = -INFINITY,
                          .in_range = true,
                          .populations = spk_alloc((size_t)network->count, sizeof(double[2])),
                          .bins = spk_alloc(BINS, sizeof(double[2]))};
}

/* Each influence comes twice. The first round finds the range. */
static void add(struct tally *tally, int round, int population, double logarithm)
{
    if (isnan(logarithm))
        return;
    if (round == 0) {
        tally->largest = fmax(tally->largest, logarithm);
        tally->in_range &= isinf(logarithm) || fabs(logarithm) < -DBL_MIN_10_EXP;
        return;
    }
    double below = isinf(logarithm) ? INFINITY : tally->largest - logarithm, part = exp10(-below);
    double *bin = tally->bins[(int)fmin(below * BINS_PER_DECADE, BINS - 1)];
    tally->count++;
    tally->sum += part;
    tally->populations[population][0]++;
    tally->populations[population][1] += part;
    bin[0]++;
    bin[1] += part;
}

/* The fewest that together hold half of the sum. */
static double count_half(const struct tally *tally)
{
    double count = 0, lack = tally->sum / 2;
    for (int b = 0; b < BINS && lack > 0; b++) {
        const double *bin = tally->bins[b];
        if (bin[1] >= lack)
            return count + ceil(bin[0] * lack / bin[1]);
        count += bin[0];
        lack -= bin[1];
    }
    return NAN;
}

enum spk_status spk_influence_open_tables(const struct spk_network *network,
                                          struct spk_findings *findings)
{
    findings->long_name = "spikes";
    findings->long_table = (struct spk_long_sheet){
        .columns = {
            [TIME] = {"time_ms"}, [NEURON] = {"neuron", network}, [INFLUENCE] = {"influence"}}};
    return spk_long_sheet_open(&findings->long_table, findings->directory);
}

struct spk_long_row spk_influence_spike_row(double time, int neuron, double log_influence)
{
    return (struct spk_long_row){{[TIME] = 1000 * time,
                                  [NEURON] = neuron,
                                  [INFLUENCE] = exp10(log_influence),
                                  [LOG_INFLUENCE] = log_influence}};
}

static void add_spikes(struct tally *tally, int round, const struct spk_network *network,
                       struct spk_long_sheet *sheet)
{
    struct spk_long_row *rows = spk_alloc(SPK_LONG_PIECE, sizeof *rows);
    for (int64_t first = 0; first < sheet->rows; first += SPK_LONG_PIECE)
        for (int i = 0, count = spk_long_sheet_get(sheet, first, rows); i < count; i++)
            add(tally, round, spk_network_population_of(network, (int)rows[i].cells[NEURON]),
                rows[i].cells[LOG_INFLUENCE]);
    free(rows);
}

static void list_neurons(const struct spk_network *network, const double *logs, bool with_logs,
                         struct spk_sheet *sheet)
{
    for (int neuron = 0; neuron < network->neurons; neuron++) {
        spk_sheet_put_neuron(sheet, "neuron", network, neuron);
        spk_sheet_put(sheet, "influence", exp10(logs[neuron]));
        if (with_logs)
            spk_sheet_put(sheet, "log10_influence", logs[neuron]);
        spk_sheet_end_row(sheet);
    }
}

static void list_populations(const struct spk_network *network, const struct tally *neurons,
                             const struct tally *spikes, struct spk_sheet *sheet)
{
    for (int s = 0; s < network->count; s++) {
        spk_sheet_put_text(sheet, "population", network->populations[s].name);
        spk_sheet_put(sheet, "neurons", network->populations[s].size);
        spk_sheet_put(sheet, "neuron_share", neurons->populations[s][1] / neurons->sum);
        spk_sheet_put(sheet, "spikes", spikes->populations[s][0]);
        spk_sheet_put(sheet, "spike_share", spikes->populations[s][1] / spikes->sum);
        spk_sheet_end_row(sheet);
    }
}

static void summarise(const struct spk_network *network, const double *logs,
                      const struct tally *neurons, const struct tally *spikes,
                      struct spk_sheet *summary)
{
    int first = 0;
    while (first < network->neurons && logs[first] != neurons->largest)
        first++;
    spk_sheet_put(summary, "neurons", network->neurons);
    spk_sheet_put(summary, "neurons_with_half", count_half(neurons));
    if (isfinite(neurons->largest))
        spk_sheet_put_neuron(summary, "most_influential", network, first);
    else
        spk_sheet_put(summary, "most_influential", NAN);
    spk_sheet_put(summary, "log10_largest_influence", neurons->largest);
    spk_sheet_put(summary, "spikes", spikes->count);
    spk_sheet_put(summary, "spikes_with_half", count_half(spikes));
}

enum spk_status spk_influence_tabulate(const struct spk_network *network, const double *logs,
                                       struct spk_findings *findings)
{
    struct tally neurons = tally_for(network), spikes = tally_for(network);
    for (int round = 0; round < 2; round++) {
        for (int neuron = 0; neuron < network->neurons; neuron++)
            add(&neurons, round, spk_network_population_of(network, neuron), logs[neuron]);
        add_spikes(&spikes, round, network, &findings->long_table);
    }
    bool with_logs = !neurons.in_range || !spikes.in_range;
    if (with_logs)
        findings->long_table.columns[LOG_INFLUENCE].name = "log10_influence";
    list_neurons(network, logs, with_logs, spk_findings_table(findings, ""));
    list_populations(network, &neurons, &spikes, spk_findings_table(findings, "populations"));
    summarise(network, logs, &neurons, &spikes, &findings->summary);
    free(neurons.populations);
    free(neurons.bins);
    free(spikes.populations);
    free(spikes.bins);
    return spk_long_sheet_check(&findings->long_table);
}
