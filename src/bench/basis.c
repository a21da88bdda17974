/* Benchmarks of the work on the basis: its update, its orthonormalisation, its memory. */
#include "bench/cases.h"

#include <math.h>
#include <stdlib.h>

#include "base/machine.h"
#include "base/memory.h"
#include "linalg/blas.h"

enum {
    TURNS = 6
};
static const struct spk_shape ONE_RANK = {1, 1};

/* The paper's update, vectorised, on rows that lie whole in memory. Returns the seconds. */
static double update_per_spike(const struct spk_kernels *kernels, const struct spk_batch *batch,
                               int width, void *rows)
{
    unsigned state = spk_subnormals_off();
    double start = spk_clock();
    for (int s = 0; s < batch->count; s++) {
        struct spk_events events = spk_batch_events(batch, s);
        kernels->basis[SPK_DOUBLE]->follow(&events, width, rows);
    }
    spk_subnormals_restore(state);
    return spk_clock() - start;
}

/* Seconds per pulse of both updates, on the same batches and the same memory. */
static enum spk_status against_per_spike(struct spk_trial *trial, const struct spk_bench *bench,
                                         double *figures)
{
    struct spk_simulation *simulation = &trial->simulation;
    struct spk_tangent *tangent = &simulation->tangent;
    double pulses = 0;
    figures[0] = figures[1] = 0;
    for (int turn = -1; turn < TURNS; turn++) {
        spk_trajectory_advance(&simulation->trajectory, tangent->batching.spikes, INFINITY, NULL,
                               &simulation->batch);
        double start = spk_clock();
        spk_tangent_update(tangent, &simulation->batch);
        /* The first turn pays for the workspace. */
        if (turn >= 0) {
            figures[0] += spk_clock() - start;
            figures[1] += update_per_spike(bench->kernels, &simulation->batch,
                                           tangent->options.columns, tangent->basis.data);
            pulses += (double)simulation->batch.pulses;
        }
        spk_batch_drop(&simulation->batch, simulation->batch.count);
    }
    figures[0] /= pulses;
    figures[1] /= pulses;
    return SPK_OK;
}

enum spk_status spk_bench_tangent(struct spk_bench *bench)
{
    double times[2];
    SPK_TRY(spk_bench_try(bench, SPK_BENCH_COLUMN,
                          "lyapunov.exponents=512,lyapunov.warmup_spikes=0", ONE_RANK,
                          against_per_spike, times));
    spk_bench_add(bench,
                  (struct spk_bench_row){
                      "tangent-column", "Tangent kernel, column, 512 vectors, sorting included",
                      "per-spike update", "ns per synaptic event", 1e9 * times[0], 1e9 * times[1]});
    return SPK_OK;
}

/* Seconds per pulse of the leading and the trailing update, in double and then in single. They take
 * turns on the same batches. */
static enum spk_status against_each_other(struct spk_trial *trial, const struct spk_bench *bench,
                                          double *figures)
{
    struct spk_simulation *simulation = &trial->simulation;
    struct spk_tangent tangents[4];
    double pulses = 0;
    for (int t = 0; t < 4; t++) {
        struct spk_tangent_options options = {.columns = bench->quick ? 128 : 2048,
                                              .trailing = t % 2,
                                              .precision = t / 2,
                                              .start = SPK_START_ORTHOGONAL};
        spk_tangent_create(&tangents[t], &options, &trial->grid, &simulation->trajectory.space);
        spk_tangent_start(&tangents[t]);
        figures[t] = 0;
    }
    for (int turn = -1; turn < TURNS; turn++) {
        spk_trajectory_advance(&simulation->trajectory, tangents->batching.spikes, INFINITY, NULL,
                               &simulation->batch);
        for (int t = 0; t < 4; t++) {
            double start = spk_clock();
            spk_tangent_update(&tangents[t], &simulation->batch);
            figures[t] += turn >= 0 ? spk_clock() - start : 0;
        }
        pulses += turn >= 0 ? (double)simulation->batch.pulses : 0;
        spk_batch_drop(&simulation->batch, simulation->batch.count);
    }
    for (int t = 0; t < 4; t++) {
        figures[t] /= pulses;
        spk_tangent_free(&tangents[t]);
    }
    return SPK_OK;
}

enum spk_status spk_bench_kernels(struct spk_bench *bench)
{
    static const struct {
        const char *name, *work, *baseline;
        int ours, theirs;
    } rows[] = {
        {"trailing-double", "Trailing kernel, column, 2,048 vectors", "the leading kernel", 1, 0},
        {"trailing-single", "Trailing kernel, column, 2,048 vectors, single", "the leading kernel",
         3, 2},
        {"single-leading", "Leading kernel, column, 2,048 vectors, single", "double precision", 2,
         0},
        {"single-trailing", "Trailing kernel, column, 2,048 vectors, single", "double precision", 3,
         1},
    };
    double times[4];
    SPK_TRY(spk_bench_try(bench, SPK_BENCH_COLUMN, "lyapunov.exponents=0,lyapunov.warmup_spikes=0",
                          ONE_RANK, against_each_other, times));
    for (int r = 0; r < SPK_COUNT(rows); r++)
        spk_bench_add(bench,
                      (struct spk_bench_row){rows[r].name, rows[r].work, rows[r].baseline,
                                             "ns per synaptic event", 1e9 * times[rows[r].ours],
                                             1e9 * times[rows[r].theirs]});
    return SPK_OK;
}

/* The peak bytes of the process, and those of the basis. */
static enum spk_status peak_memory(struct spk_trial *trial, const struct spk_bench *bench,
                                   double *figures)
{
    (void)bench;
    const struct spk_setup *setup = trial->simulation.setup;
    figures[0] = spk_machine_peak_memory();
    figures[1] = 8.0 * setup->network.neurons * setup->exponents;
    return SPK_OK;
}

enum spk_status spk_bench_memory(struct spk_bench *bench)
{
    double bytes[2];
    spk_machine_forget_peak_memory();
    SPK_TRY(spk_bench_try(bench, SPK_BENCH_COLUMN,
                          bench->quick ? "lyapunov.exponents=64"
                                       : "lyapunov.exponents=1536,lyapunov.warmup_spikes=0.02",
                          ONE_RANK, peak_memory, bytes));
    spk_bench_add(bench,
                  (struct spk_bench_row){"memory-column", "Peak memory, column, 1,536 vectors",
                                         "the basis itself", "MB", bytes[0] / 1e6, bytes[1] / 1e6});
    return SPK_OK;
}

/* `block` is ScaLAPACK's block size, or 0 for the layout of a run. */
static double time_factor(MPI_Comm comm, struct spk_shape shape, int size, enum spk_method method,
                          enum spk_precision precision, int block)
{
    struct spk_grid grid;
    struct spk_basis basis;
    struct spk_factor factor;
    spk_grid_create(&grid, comm, shape);
    struct spk_layout layout = spk_layout_make(shape, size / shape.rows, size, precision);
    if (block) {
        layout.width = block;
        layout.height = size / shape.rows + block;
    }
    spk_basis_create(&basis, &grid, &layout, size / shape.rows);
    spk_factor_create(&factor, &basis);
    spk_basis_fill_with_noise(&basis);
    MPI_Barrier(comm);
    double start = spk_clock();
    spk_factor_whole(&factor, method);
    MPI_Barrier(comm);
    double seconds = spk_clock() - start;
    spk_factor_free(&factor);
    spk_basis_free(&basis);
    spk_grid_free(&grid);
    return seconds;
}

enum spk_status spk_bench_gram_schmidt(struct spk_bench *bench)
{
    static const char *const names[2][6] = {
        {"gram-schmidt-1x2-dgemm", "gram-schmidt-1x2-qr", "One Gram-Schmidt, N = 8,192, grid 1x2",
         "gram-schmidt-1x2-sgemm", "gram-schmidt-1x2-single",
         "One Gram-Schmidt, N = 8,192, grid 1x2, single"},
        {"gram-schmidt-2x1-dgemm", "gram-schmidt-2x1-qr", "One Gram-Schmidt, N = 8,192, grid 2x1",
         "gram-schmidt-2x1-sgemm", "gram-schmidt-2x1-single",
         "One Gram-Schmidt, N = 8,192, grid 2x1, single"},
    };
    int size = bench->quick ? 256 : 8192;
    for (int g = 0; g < 2; g++) {
        struct spk_shape shape = {1 + g, 2 - g};
        double rate = spk_blas_rate(SPK_DOUBLE, size / 2);
        spk_sum(bench->comm, &rate, 1);
        double ours = time_factor(bench->comm, shape, size, SPK_GRAM_SCHMIDT, SPK_DOUBLE, 0);
        /* ScaLAPACK gets the better of two block sizes. */
        double qr = fmin(time_factor(bench->comm, shape, size, SPK_HOUSEHOLDER, SPK_DOUBLE, 64),
                         time_factor(bench->comm, shape, size, SPK_HOUSEHOLDER, SPK_DOUBLE, 128));
        spk_bench_add(bench, (struct spk_bench_row){
                                 names[g][0], names[g][2],
                                 "its 2 N^3 operations at dgemm's rate on both cores", "s", ours,
                                 spk_factor_flops(SPK_GRAM_SCHMIDT, size, size) / rate});
        spk_bench_add(bench, (struct spk_bench_row){names[g][1], names[g][2], "pdgeqrf + pdorgqr",
                                                    "s", ours, qr});
        rate = spk_blas_rate(SPK_SINGLE, size / 2);
        spk_sum(bench->comm, &rate, 1);
        double single = time_factor(bench->comm, shape, size, SPK_GRAM_SCHMIDT, SPK_SINGLE, 0);
        spk_bench_add(bench, (struct spk_bench_row){
                                 names[g][3], names[g][5],
                                 "its 2 N^3 operations at sgemm's rate on both cores", "s", single,
                                 spk_factor_flops(SPK_GRAM_SCHMIDT, size, size) / rate});
        spk_bench_add(bench, (struct spk_bench_row){names[g][4], names[g][5], "double precision",
                                                    "s", single, ours});
    }
    return SPK_OK;
}
