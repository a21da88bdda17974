/* The BLAS that the program runs on. */
#ifndef SPK_LINALG_BLAS_H
#define SPK_LINALG_BLAS_H

#include "base/precision.h"

/* Collective. Gives each rank one thread unless the environment asks for another number. */
void spk_blas_start(void);

/* Collective. Rank 0 warns if OpenBLAS runs a kernel older than the processor, or more threads
 * than there are cores. */
void spk_blas_check(MPI_Comm comm);

/* OpenBLAS's version and build, and the name of its kernel. */
const char *spk_blas_version(void);
const char *spk_blas_kernel(void);

/* Measures the floating-point operations per second of a square matrix product on this rank. */
double spk_blas_rate(enum spk_precision precision, int size);

#endif
