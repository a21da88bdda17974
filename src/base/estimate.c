#include "base/estimate.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

struct spk_estimate spk_jackknife(const double *rows, int count, int width,
                                  spk_estimator *estimator, const void *context)
{
    double *means = spk_alloc(2 * (size_t)width, sizeof *means), *others = means + width;
    double *values = spk_alloc((size_t)count, sizeof *values);
    for (int c = 0; c < width; c++)
        means[c] = gsl_stats_mean(rows + c, (size_t)width, (size_t)count);
    struct spk_estimate estimate = {estimator(means, context), NAN};
    for (size_t r = 0; count > 1 && r < (size_t)count; r++) {
        for (int c = 0; c < width; c++)
            others[c] = means[c] + (means[c] - rows[r * (size_t)width + (size_t)c]) / (count - 1);
        values[r] = estimator(others, context);
    }
    if (count > 1)
        estimate.error = sqrt(gsl_stats_tss(values, 1, (size_t)count) * (count - 1) / count);
    free(values);
    free(means);
    return estimate;
}

struct spk_estimate spk_column_mean(const double *rows, int count, int width, int column)
{
    size_t n = (size_t)count, stride = (size_t)width;
    return (struct spk_estimate){gsl_stats_mean(rows + column, stride, n),
                                 count > 1 ? gsl_stats_sd(rows + column, stride, n) / sqrt(count)
                                           : NAN};
}

static double ratio(const double *means, const void *context)
{
    const int *columns = context;
    return means[columns[0]] / means[columns[1]];
}

struct spk_estimate spk_column_ratio(const double *rows, int count, int width, int above, int below)
{
    return spk_jackknife(rows, count, width, ratio, (int[]){above, below});
}
