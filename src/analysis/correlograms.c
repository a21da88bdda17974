/* Sums over all pairs of two populations are products of the populations' summed counts, less what
 * each neuron has with itself. */
#include "analysis/statistics.h"

#include <gsl/gsl_cblas.h>
#include <math.h>
#include <stdlib.h>

#include "base/grid.h"
#include "base/memory.h"

static const double MOST_COUNTS = 2e8, MOST_ROWS = 2e6;

struct tally {
    const struct spk_population *populations; /* those whose pairs are wanted */
    int count;
    double bin;
    int lags;         /* from 0 */
    double *products; /* [lag][first][second] of the first's count and the second's later one */
    double *overlaps; /* [lag] the pairs of bins that were summed over */
    double *spikes;   /* [neurons] */
};

static double *product_at(const struct tally *tally, int lag, int first, int second)
{
    return tally->products +
           ((size_t)lag * (size_t)tally->count + (size_t)first) * (size_t)tally->count + second;
}

static void count_neuron(struct tally *tally, const struct spk_recording *recording, int s,
                         int neuron, bool takes_out, double *counts)
{
    int64_t bins = spk_recording_bins(recording, tally->bin);
    const double *end = recording->times + recording->start[neuron + 1];
    for (const double *time = recording->times + recording->start[neuron]; time < end; time++) {
        int64_t bin = (int64_t)(*time / tally->bin);
        if (bin >= bins)
            break;
        counts[s * bins + bin]++;
        tally->spikes[neuron]++;
        for (const double *later = time; takes_out && later < end; later++) {
            int64_t lag = (int64_t)(*later / tally->bin) - bin;
            if (lag >= tally->lags || bin + lag >= bins)
                break;
            *product_at(tally, (int)lag, s, s) -= lag == 0 && later > time ? 2 : 1;
        }
    }
}

static void add_recording(struct tally *tally, const struct spk_recording *recording, MPI_Comm comm)
{
    int bins = (int)spk_recording_bins(recording, tally->bin), count = tally->count;
    int rank = spk_rank(comm), ranks = spk_ranks(comm);
    double *counts = spk_alloc((size_t)bins * (size_t)count, sizeof *counts);
    for (int s = 0; s < count; s++)
        for (int i = 0; i < tally->populations[s].size; i++)
            count_neuron(tally, recording, s, tally->populations[s].first + i, i % ranks == rank,
                         counts);
    for (int lag = 0; lag < tally->lags && lag < bins; lag++) {
        tally->overlaps[lag] += bins - lag;
        if (lag % ranks == rank)
            cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, count, count, bins - lag, 1,
                        counts, bins, counts + lag, bins, 1, product_at(tally, lag, 0, 0), count);
    }
    free(counts);
}

/* Over all pairs of different neurons, the sum of the products of their mean counts. */
static double chance(const struct tally *tally, int first, int second)
{
    const struct spk_population *a = &tally->populations[first];
    const struct spk_population *b = &tally->populations[second];
    const double *own = tally->spikes + a->first;
    double product =
        cblas_dasum(a->size, own, 1) * cblas_dasum(b->size, tally->spikes + b->first, 1);
    if (first == second)
        product -= cblas_ddot(a->size, own, 1, own, 1);
    return product / (tally->overlaps[0] * tally->overlaps[0]);
}

static void list_correlograms(const struct tally *tally, struct spk_sheet *sheet)
{
    for (int a = 0; a < tally->count; a++)
        for (int b = a; b < tally->count; b++) {
            double expected = chance(tally, a, b);
            for (int lag = 1 - tally->lags; lag < tally->lags; lag++) {
                double product =
                    lag < 0 ? *product_at(tally, -lag, b, a) : *product_at(tally, lag, a, b);
                spk_sheet_put_text(sheet, "first", tally->populations[a].name);
                spk_sheet_put_text(sheet, "second", tally->populations[b].name);
                spk_sheet_put(sheet, "lag_ms", lag * tally->bin);
                spk_sheet_put(sheet, "correlogram",
                              product / tally->overlaps[abs(lag)] / expected - 1);
                spk_sheet_end_row(sheet);
            }
        }
}

static void correlate(struct tally *tally, const struct spk_spike_trains *trains,
                      struct spk_sheet *sheet, MPI_Comm comm)
{
    int products = tally->lags * tally->count * tally->count;
    tally->products = spk_alloc((size_t)products, sizeof(double));
    tally->overlaps = spk_alloc((size_t)tally->lags, sizeof(double));
    for (int r = 0; r < trains->count; r++)
        add_recording(tally, &trains->recordings[r], comm);
    spk_sum(comm, tally->products, products);
    list_correlograms(tally, sheet);
    free(tally->products);
    free(tally->overlaps);
}

enum spk_status spk_spike_trains_correlograms(const struct spk_spike_trains *trains, double bin,
                                              double reach, struct spk_findings *findings,
                                              MPI_Comm comm)
{
    double lags = rint(reach / bin) + 1, count = trains->network.count;
    int together = lags * count * count > MOST_ROWS ? 1 : trains->network.count;
    if (lags * fmax(count, 1) > MOST_ROWS)
        return spk_fail(SPK_BAD_INPUT,
                        "--lag-ms: %g lags of %g populations are past the limit of %g rows", lags,
                        count, MOST_ROWS);
    for (int r = 0; r < trains->count; r++)
        if ((double)spk_recording_bins(&trains->recordings[r], bin) * together > MOST_COUNTS)
            return spk_fail(SPK_BAD_INPUT,
                            "--bin-ms: a run's bins times its populations are past "
                            "the limit of %g; use wider bins",
                            MOST_COUNTS);
    if (together < count && spk_rank(comm) == 0)
        spk_notice("there are too many pairs of populations for all their correlograms, so each "
                   "population has only its own");
    struct tally tally = {
        .count = together,
        .bin = bin,
        .lags = (int)lags,
        .spikes = spk_alloc((size_t)trains->network.neurons, sizeof(double)),
    };
    struct spk_sheet *sheet = spk_findings_table(findings, "correlograms");
    for (int first = 0; first < trains->network.count; first += together) {
        tally.populations = trains->network.populations + first;
        correlate(&tally, trains, sheet, comm);
    }
    free(tally.spikes);
    return SPK_OK;
}
