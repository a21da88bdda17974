/* Taylor series of a neuron's equations: a tape of operations, run on blocks of neurons. Each lane
 * gets the same bits whatever its neighbours hold. */
#ifndef SPK_KERNELS_SERIES_H
#define SPK_KERNELS_SERIES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum spk_function {
    SPK_EXP,
    SPK_LOG,
    SPK_SQRT,
    SPK_SIN,
    SPK_COS,
    SPK_TANH,
    SPK_EXPREL,
    SPK_EXPREL_SLOPE, /* its derivative */
};

enum {
    /* A block has 8, 16 or 32 lanes. Its workspace is lines of one number for each lane. A series
     * takes a line for each coefficient, and is named by the first. */
    SPK_NARROWEST_BLOCK = 8,
    SPK_WIDEST_BLOCK = 32,
    SPK_USUAL_ORDER = 12,
    SPK_HIGHEST_ORDER = 16, /* an order is a multiple of 4 */
};

/* factor * left * right, or without `right` */
struct spk_term {
    double factor;
    int32_t left, right;
};

enum spk_operation_kind {
    SPK_ADD_UP,
    SPK_INTEGRATE, /* the same, but the sum is the rate of `result`; times a steady `right`, or -1
                    */
    SPK_DIVIDE,    /* left / right; the line `first` keeps the inverse of the second */
    SPK_INVERT,    /* the same where `left` is steady */
    SPK_APPLY,     /* a function of `left`, whose derivative is `right` */
    /* Mends a quotient for exprel or its slope where the argument, `left`, is near 0. `right`
     * starts room for as many series as the order is high, and one more. */
    SPK_MEND,
};

/* What is steady does not change within a step, and has a single line. */
struct spk_operation {
    enum spk_operation_kind kind;
    enum spk_function function;
    int32_t result, left, right; /* of a sum, `left` is a steady part, or -1 */
    /* The terms of a sum: products of two series, those whose left factor is steady, and series. */
    int32_t first, products, scaled, singles;
    double constant;
};

struct spk_tape {
    int order, lines;
    /* The steady operations come first. The next ones go on to the highest order, and the rest to
     * the one below, which is all that the rates need. */
    int steady, whole, count;
    struct spk_operation *operations;
    struct spk_term *terms;
};

/* A series whose error counts, relative to its value plus `floor`. */
struct spk_control {
    int32_t line;
    double floor;
};

/* Some variables of neurons that lie apart. Their series follow each other in the workspace. */
struct spk_courses {
    int count, variables, order, first;
    const int32_t *rows; /* to keep them, padded to an even number by repeating the last */
    double *terms;       /* from the row `first` on; by variable, all coefficients but the first */
};

struct spk_series_kernels {
    double (*function)(enum spk_function function, double x);

    /* Given the first line of each variable and input, fills in the rest. */
    void (*expand)(const struct spk_tape *tape, int width, double *work);
    /* Makes a line 1 where it is not positive, and else 0. */
    void (*mark_zeros)(int width, double *line);
    /* Shortens the steps until the last terms are within the tolerance. A step becomes NaN where a
     * series is not finite. */
    void (*shorten)(int count, const struct spk_control *controls, int order, double tolerance,
                    int width, const double *work, double *steps);
    /* A series at a time for each lane; with `bounding`, without its negative terms but the first.
     */
    void (*sum)(const double *series, int order, bool bounding, int width, const double *times,
                double *values);

    void (*keep)(const struct spk_courses *courses, int width, const double *series);
    /* Moves the values, which lie by variable and row, along their courses. Times are in s. */
    void (*follow)(const struct spk_courses *courses, const double *times, double *const *values);
};

#endif
