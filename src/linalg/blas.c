#include "linalg/blas.h"

#include <cblas.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "base/grid.h"
#include "base/machine.h"
#include "base/memory.h"
#include "kernels/kernels.h"
#include "linalg/dense.h"

void spk_blas_start(void)
{
    if (!getenv("OPENBLAS_NUM_THREADS"))
        openblas_set_num_threads(1);
}

const char *spk_blas_version(void)
{
    return openblas_get_config();
}

const char *spk_blas_kernel(void)
{
    return openblas_get_corename();
}

static bool kernel_is_among(const char *const *names, int count)
{
    for (int i = 0; i < count; i++)
        if (!strcasecmp(spk_blas_kernel(), names[i]))
            return true;
    return false;
}

/* The value of OPENBLAS_CORETYPE that would be faster here, or NULL. */
static const char *better_kernel(void)
{
    static const char *const before_avx2[] = {"Katmai",    "Prescott", "Core2",      "Penryn",
                                              "Nehalem",   "Atom",     "Dunnington", "Opteron",
                                              "Barcelona", "Bobcat",   "Sandybridge"};
    static const char *const before_avx512[] = {"Haswell", "Zen"};
    const char *best = spk_kernels_available(0)->name;
    bool old = kernel_is_among(before_avx2, SPK_COUNT(before_avx2));
    /* Sites force an AVX2 kernel on purpose where OpenBLAS's newer ones are known to misbehave. */
    bool narrow =
        kernel_is_among(before_avx512, SPK_COUNT(before_avx512)) && !getenv("OPENBLAS_CORETYPE");
    if (!strcmp(best, "avx512") && (old || narrow))
        return "SkylakeX";
    return !strcmp(best, "avx2") && old ? "Haswell" : NULL;
}

void spk_blas_check(MPI_Comm comm)
{
    MPI_Comm node;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    int ranks = spk_ranks(node), threads = openblas_get_num_threads();
    MPI_Comm_free(&node);
    if (spk_rank(comm) != 0)
        return;
    if (better_kernel())
        spk_warn("OpenBLAS chose its %s kernel, which is older than this processor. Setting "
                 "OPENBLAS_CORETYPE=%s should make orthonormalisation faster.",
                 spk_blas_kernel(), better_kernel());
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
    if (threads > 1 && (long)threads * ranks > cores)
        spk_warn("%d ranks with %d OpenBLAS threads each will fight for %ld cores. Set "
                 "OPENBLAS_NUM_THREADS=1.",
                 ranks, threads, cores);
}

double spk_blas_rate(enum spk_precision precision, int size)
{
    struct spk_matrix all = spk_matrix_new(precision, size, 3 * size);
    for (size_t i = 0; i < 3 * (size_t)size * (size_t)size; i++)
        spk_number_set(precision, all.data, i, (double)(i * 2654435761u % 1009) / 1009 - 0.5);
    double best = INFINITY;
    for (int repeat = 0; repeat < 3; repeat++) {
        double start = spk_clock();
        spk_matrix_subtract_product(spk_matrix_columns(all, 0, size),
                                    spk_matrix_columns(all, size, size),
                                    spk_matrix_columns(all, 2 * size, size));
        best = fmin(best, spk_clock() - start);
    }
    free(all.data);
    return 2.0 * size * size * size / best;
}
