/* The benchmarks, and what they share. */
#ifndef SPK_BENCH_CASES_H
#define SPK_BENCH_CASES_H

#include "bench/bench.h"
#include "bench/trial.h"

/* A shipped input, with its currents fixed so that no time goes into calibration. */
enum spk_bench_network {
    SPK_BENCH_COLUMN,
    SPK_BENCH_TENTH,
    SPK_BENCH_INHIBITORY, /* N = 2,000 */
    SPK_BENCH_SPARSE,     /* N = 100,000 */
    SPK_BENCH_MICROCIRCUIT,
};

/* What a benchmark takes from a trial, on the ranks that are in it. */
typedef enum spk_status spk_bench_probe(struct spk_trial *trial, const struct spk_bench *bench,
                                        double *figures);

/* Collective. Opens a trial, probes it and closes it. `settings` is a list of assignments with
 * commas between. Rank 0 gets the figures. */
enum spk_status spk_bench_try(const struct spk_bench *bench, enum spk_bench_network network,
                              const char *settings, struct spk_shape shape, spk_bench_probe *probe,
                              double *figures);

void spk_bench_add(struct spk_bench *bench, struct spk_bench_row row);

enum spk_status spk_bench_trajectory(struct spk_bench *bench);
enum spk_status spk_bench_voltage_form(struct spk_bench *bench);
enum spk_status spk_bench_largest(struct spk_bench *bench);
enum spk_status spk_bench_split_trajectory(struct spk_bench *bench);
enum spk_status spk_bench_microcircuit(struct spk_bench *bench);
enum spk_status spk_bench_tangent(struct spk_bench *bench);
enum spk_status spk_bench_kernels(struct spk_bench *bench);
enum spk_status spk_bench_memory(struct spk_bench *bench);
enum spk_status spk_bench_gram_schmidt(struct spk_bench *bench);
enum spk_status spk_bench_spectrum(struct spk_bench *bench);
enum spk_status spk_bench_tenth(struct spk_bench *bench);

#endif
