/* Arrays whose numbers are doubles or floats, as is decided at run time. Only the tangent vectors
 * are ever single: the trajectory and all sums over time are double. */
#ifndef SPK_BASE_PRECISION_H
#define SPK_BASE_PRECISION_H

#include <mpi.h>
#include <stddef.h>
#include <string.h>

enum spk_precision {
    SPK_DOUBLE,
    SPK_SINGLE,
    SPK_PRECISION_COUNT,
};

static inline size_t spk_number_size(enum spk_precision precision)
{
    return precision == SPK_SINGLE ? sizeof(float) : sizeof(double);
}

static inline MPI_Datatype spk_number_type(enum spk_precision precision)
{
    return precision == SPK_SINGLE ? MPI_FLOAT : MPI_DOUBLE;
}

static inline void *spk_number_at(enum spk_precision precision, const void *array, size_t index)
{
    return (char *)array + index * spk_number_size(precision);
}

static inline double spk_number_get(enum spk_precision precision, const void *array, size_t index)
{
    return precision == SPK_SINGLE ? ((const float *)array)[index] : ((const double *)array)[index];
}

static inline void spk_number_set(enum spk_precision precision, void *array, size_t index,
                                  double value)
{
    if (precision == SPK_SINGLE)
        ((float *)array)[index] = (float)value;
    else
        ((double *)array)[index] = value;
}

/* Rounds an array of doubles to the precision, in its own place. */
static inline void spk_numbers_round(enum spk_precision precision, void *array, size_t count)
{
    for (size_t i = 0; precision == SPK_SINGLE && i < count; i++) {
        double value;
        memcpy(&value, (char *)array + i * sizeof value, sizeof value);
        float rounded = (float)value;
        memcpy((char *)array + i * sizeof rounded, &rounded, sizeof rounded);
    }
}

#endif
