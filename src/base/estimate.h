/* Values with standard errors. NaN stands for what is not determined. */
#ifndef SPK_BASE_ESTIMATE_H
#define SPK_BASE_ESTIMATE_H

struct spk_estimate {
    double value, error;
};

/* A result in terms of the means of a sample's columns. */
typedef double spk_estimator(const double *means, const void *context);

/* `rows` holds `count` independent rows of `width` numbers. The error comes from leaving out one
 * row at a time. */
struct spk_estimate spk_jackknife(const double *rows, int count, int width,
                                  spk_estimator *estimator, const void *context);

/* The mean of one column, and the ratio of the means of two. */
struct spk_estimate spk_column_mean(const double *rows, int count, int width, int column);
struct spk_estimate spk_column_ratio(const double *rows, int count, int width, int above,
                                     int below);

#endif
