/* The few routines of LAPACK that run on one rank. OpenBLAS has them, but no header for them. */
#ifndef SPK_BASE_LAPACK_H
#define SPK_BASE_LAPACK_H

#include <complex.h>
#include <stddef.h>

void dgetrf_(const int *rows, const int *columns, double *matrix, const int *stride, int *pivots,
             int *info);
void sgetrf_(const int *rows, const int *columns, float *matrix, const int *stride, int *pivots,
             int *info);
void dgeqrf_(const int *rows, const int *columns, double *matrix, const int *stride, double *tau,
             double *work, const int *work_size, int *info);
void dorgqr_(const int *rows, const int *columns, const int *reflections, double *matrix,
             const int *stride, const double *tau, double *work, const int *work_size, int *info);
void zgesv_(const int *n, const int *sides, double complex *matrix, const int *matrix_stride,
            int *pivots, double complex *values, const int *values_stride, int *info);

/* Fortran passes the lengths of strings last. */
void dpotrf_(const char *triangle, const int *n, double *matrix, const int *stride, int *info,
             size_t triangle_length);
void spotrf_(const char *triangle, const int *n, float *matrix, const int *stride, int *info,
             size_t triangle_length);
void dgeev_(const char *left_job, const char *right_job, const int *n, double *matrix,
            const int *stride, double *real_parts, double *imaginary_parts, double *left,
            const int *left_stride, double *right, const int *right_stride, double *work,
            const int *work_size, int *info, size_t left_length, size_t right_length);
void dgesvd_(const char *left_job, const char *right_job, const int *rows, const int *columns,
             double *matrix, const int *stride, double *values, double *left,
             const int *left_stride, double *right, const int *right_stride, double *work,
             const int *work_size, int *info, size_t left_length, size_t right_length);
void dsyev_(const char *job, const char *triangle, const int *n, double *matrix, const int *stride,
            double *eigenvalues, double *work, const int *work_size, int *info, size_t job_length,
            size_t triangle_length);

#endif
