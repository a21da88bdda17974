#include "analysis/statistics.h"

#include <gsl/gsl_cblas.h>
#include <gsl/gsl_randist.h>
#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/grid.h"
#include "base/lapack.h"
#include "base/memory.h"
#include "base/random.h"

enum {
    CHUNK = 256, /* windows that are multiplied together */
    KINDS = 2,   /* the spikes as they are, and shuffled */
};

static const double MOST_WINDOWS = 1e9, EXPLAINED = 0.95;

struct study {
    const struct spk_spike_trains *trains;
    double window;
    uint64_t seed;
    MPI_Comm comm;
    int size;
    int *neurons; /* [size] rising */
};

/* From the neurons that fire; each population gets its share, and at least two. */
static void draw_sample(struct study *study, int wanted)
{
    const struct spk_spike_trains *trains = study->trains;
    const struct spk_network *network = &trains->network;
    int *active = spk_alloc((size_t)network->neurons, sizeof *active), count = 0;
    for (int i = 0; i < network->neurons; i++) {
        bool fires = false;
        for (int r = 0; r < trains->count; r++)
            fires |= trains->recordings[r].start[i + 1] > trains->recordings[r].start[i];
        active[count] = i;
        count += fires;
    }
    study->neurons = spk_alloc((size_t)count, sizeof *study->neurons);
    struct spk_stream stream;
    spk_stream_start(&stream, study->seed, SPK_RANDOM_SAMPLE, 0);
    for (int first = 0, end = 0; first < count; first = end) {
        int population = spk_network_population_of(network, active[first]);
        while (end < count && spk_network_population_of(network, active[end]) == population)
            end++;
        double share = rint((double)end * wanted / count) - rint((double)first * wanted / count);
        size_t taken = (size_t)fmin(fmax(share, 2), end - first);
        gsl_ran_choose(&stream.rng, study->neurons + study->size, taken, active + first,
                       (size_t)(end - first), sizeof *active);
        study->size += (int)taken;
    }
    free(active);
}

/* The sample's trains alone. Shuffled ones have as many spikes, at uniformly random times. */
static struct spk_recording extract(const struct study *study, int run, bool shuffled)
{
    const struct spk_recording *whole = &study->trains->recordings[run];
    struct spk_recording part = {whole->duration,
                                 spk_alloc((size_t)study->size + 1, sizeof(size_t)), NULL};
    for (int i = 0; i < study->size; i++)
        part.start[i + 1] =
            part.start[i] + whole->start[study->neurons[i] + 1] - whole->start[study->neurons[i]];
    part.times = spk_alloc(part.start[study->size], sizeof *part.times);
    for (int i = 0; i < study->size; i++) {
        size_t first = whole->start[study->neurons[i]], count = part.start[i + 1] - part.start[i];
        double *times = part.times + part.start[i];
        for (size_t s = 0; s < count; s++)
            times[s] = shuffled
                           ? whole->duration * spk_random_uniform(study->seed, SPK_RANDOM_SHUFFLE,
                                                                  (uint32_t)study->neurons[i],
                                                                  (uint64_t)run << 40 | s)
                           : whole->times[first + s];
        gsl_sort(times, 1, count);
    }
    return part;
}

/* Adds the counts' products to a matrix's upper triangle, and their sums to the row after it. They
 * are whole numbers, so no bit depends on the ranks. */
static void add_products(const struct study *study, const struct spk_recording *part, double *sums)
{
    size_t size = (size_t)study->size, *next = spk_alloc(size, sizeof *next);
    double *counts = spk_alloc(size * CHUNK, sizeof *counts);
    int64_t windows = spk_recording_bins(part, study->window);
    memcpy(next, part->start, size * sizeof *next);
    for (int64_t first = (int64_t)CHUNK * spk_rank(study->comm); first < windows;
         first += (int64_t)CHUNK * spk_ranks(study->comm)) {
        double end = (double)(windows - first < CHUNK ? windows - first : CHUNK);
        memset(counts, 0, size * CHUNK * sizeof *counts);
        for (size_t i = 0; i < size; i++)
            for (; next[i] < part->start[i + 1]; next[i]++) {
                double place = floor(part->times[next[i]] / study->window) - (double)first;
                if (place >= end)
                    break;
                if (place >= 0) {
                    counts[i * CHUNK + (size_t)place]++;
                    sums[size * size + i]++;
                }
            }
        cblas_dsyrk(CblasRowMajor, CblasUpper, CblasNoTrans, study->size, CHUNK, 1, counts, CHUNK,
                    1, sums, study->size);
    }
    free(counts);
    free(next);
}

/* A neuron whose count never varies is uncorrelated with all others. */
static void correlate(const struct study *study, bool shuffled, double windows, double *matrix)
{
    size_t size = (size_t)study->size;
    double *sums = spk_alloc(size * (size + 1), sizeof *sums), *totals = sums + size * size;
    for (int run = 0; run < study->trains->count; run++) {
        struct spk_recording part = extract(study, run, shuffled);
        add_products(study, &part, sums);
        free(part.start);
        free(part.times);
    }
    spk_sum(study->comm, sums, study->size * (study->size + 1));
    for (size_t i = 0; i < size; i++)
        for (size_t j = i; j < size; j++)
            sums[i * size + j] = windows * sums[i * size + j] - totals[i] * totals[j];
    for (size_t i = 0; i < size; i++)
        for (size_t j = i; j < size; j++) {
            double spread = sqrt(sums[i * size + i] * sums[j * size + j]);
            matrix[i * size + j] = matrix[j * size + i] =
                spread > 0 ? sums[i * size + j] / spread : i == j;
        }
    free(sums);
}

struct block {
    int first, end; /* in the sample */
};

static void put_moments(const struct study *study, double *const matrices[KINDS], struct block a,
                        struct block b, struct spk_sheet *sheet)
{
    static const char *const names[KINDS][2] = {{"correlation_mean", "correlation_sd"},
                                                {"shuffled_mean", "shuffled_sd"}};
    for (int kind = 0; kind < KINDS; kind++) {
        double pairs = 0, mean = 0, scatter = 0;
        for (int i = a.first; i < a.end; i++)
            for (int j = i + 1 > b.first ? i + 1 : b.first; j < b.end; j++) {
                double value = matrices[kind][(size_t)i * (size_t)study->size + (size_t)j];
                double deviation = value - mean;
                mean += deviation / ++pairs;
                scatter += deviation * (value - mean);
            }
        if (kind == 0)
            spk_sheet_put(sheet, "pairs", pairs);
        spk_sheet_put(sheet, names[kind][0], pairs > 0 ? mean : NAN);
        spk_sheet_put(sheet, names[kind][1], sqrt(scatter / pairs));
    }
}

static void list_pairs(const struct study *study, double *const matrices[KINDS],
                       struct spk_findings *findings)
{
    const struct spk_network *network = &study->trains->network;
    struct spk_sheet *sample = spk_findings_table(findings, "sample");
    struct block *blocks = spk_alloc((size_t)network->count, sizeof *blocks);
    for (int i = 0; i < study->size; i++) {
        int s = spk_network_population_of(network, study->neurons[i]);
        blocks[s] = (struct block){blocks[s].end ? blocks[s].first : i, i + 1};
        spk_spike_trains_name(study->trains, study->neurons[i], sample);
        spk_sheet_end_row(sample);
    }
    struct spk_sheet *sheet = spk_findings_table(findings, "correlations");
    for (int a = 0; a < network->count; a++)
        for (int b = a; b < network->count; b++) {
            spk_sheet_put_text(sheet, "first", network->populations[a].name);
            spk_sheet_put_text(sheet, "second", network->populations[b].name);
            put_moments(study, matrices, blocks[a], blocks[b], sheet);
            spk_sheet_end_row(sheet);
        }
    struct block all = {0, study->size};
    put_moments(study, matrices, all, all, &findings->summary);
    free(blocks);
}

/* Rising. */
static void find_eigenvalues(const double *matrix, int size, double *eigenvalues)
{
    int room = 66 * size, info;
    size_t numbers = (size_t)size * (size_t)size;
    double *copy = spk_alloc(numbers + (size_t)room, sizeof *copy);
    memcpy(copy, matrix, numbers * sizeof *copy);
    dsyev_("N", "L", &size, copy, &size, eigenvalues, copy + numbers, &room, &info, 1, 1);
    free(copy);
    if (info != 0)
        spk_abort("LAPACK's dsyev failed with the code %d", info);
}

/* The eigenvalues add up to the sample's size. */
static void list_components(const struct study *study, double *const matrices[KINDS],
                            struct spk_findings *findings)
{
    static const char *const names[KINDS][3] = {
        {"pca_dimension", "participation_dimension", "variance"},
        {"shuffled_pca_dimension", "shuffled_participation_dimension", "shuffled_variance"}};
    int size = study->size;
    double *eigenvalues = spk_alloc(KINDS * (size_t)size, sizeof *eigenvalues);
    for (int kind = spk_rank(study->comm); kind < KINDS && size > 0; kind += spk_ranks(study->comm))
        find_eigenvalues(matrices[kind], size, eigenvalues + kind * size);
    spk_sum(study->comm, eigenvalues, KINDS * size);
    for (int kind = 0; kind < KINDS; kind++) {
        const double *values = eigenvalues + kind * size;
        int needed = 0;
        for (double sum = 0; sum < EXPLAINED * size && needed < size;)
            sum += values[size - ++needed];
        spk_sheet_put(&findings->summary, names[kind][0], needed);
        spk_sheet_put(&findings->summary, names[kind][1],
                      (double)size * size / cblas_ddot(size, values, 1, values, 1));
    }
    struct spk_sheet *sheet = spk_findings_table(findings, "components");
    for (int k = 1; k <= size; k++) {
        spk_sheet_put(sheet, "index", k);
        for (int kind = 0; kind < KINDS; kind++)
            spk_sheet_put(sheet, names[kind][2], eigenvalues[(kind + 1) * size - k] / size);
        spk_sheet_end_row(sheet);
    }
    free(eigenvalues);
}

enum spk_status spk_spike_trains_correlations(const struct spk_spike_trains *trains, double window,
                                              int sample, uint64_t seed,
                                              struct spk_findings *findings, MPI_Comm comm)
{
    double windows = 0;
    for (int r = 0; r < trains->count; r++)
        windows += (double)spk_recording_bins(&trains->recordings[r], window);
    struct study study = {trains, window, seed, comm, 0, NULL};
    draw_sample(&study, sample);
    if (study.size > 0 && (windows < 2 || windows > MOST_WINDOWS)) {
        free(study.neurons);
        return spk_fail(SPK_BAD_INPUT,
                        "--window-ms: the spikes span %g windows of %g ms, but there "
                        "must be from 2 to %g",
                        windows, window, MOST_WINDOWS);
    }
    double *const matrices[KINDS] = {
        spk_findings_array(findings, "correlation_matrix", study.size, study.size),
        spk_findings_array(findings, "shuffled_matrix", study.size, study.size)};
    for (int kind = 0; kind < KINDS && study.size > 0; kind++)
        correlate(&study, kind == 1, windows, matrices[kind]);
    spk_sheet_put(&findings->summary, "window_ms", window);
    spk_sheet_put(&findings->summary, "sample", study.size);
    list_pairs(&study, matrices, findings);
    list_components(&study, matrices, findings);
    free(study.neurons);
    return SPK_OK;
}
