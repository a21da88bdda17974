/* The repeats of one point of a sweep, and what follows from them. */
#ifndef SPK_STUDIES_SWEEP_SAMPLE_H
#define SPK_STUDIES_SWEEP_SAMPLE_H

#include "studies/sweep_outcome.h"

/* A sweep's quantities are a run's scalars, then these. */
enum {
    SPK_ENTROPY_BITS = SPK_SCALAR_COUNT,
    SPK_FIRST_RATE, /* and one more for each further population */
};

struct spk_estimate spk_outcome_quantity(const struct spk_run_outcome *outcome, int quantity);

/* The repeats that are finished. With a control, those whose partner there is too. */
struct spk_repeats {
    const struct spk_run_outcome *own, *control; /* [total]; the control may be NULL */
    int total, finished;
    int *distinct; /* the finished ones, without those that have the spikes of an earlier one */
    size_t count;
    double *values; /* room for one of each */
};

/* `control` is a point, or -1. */
struct spk_repeats spk_repeats_of(const struct spk_survey *survey, int total, int point,
                                  int control);
void spk_repeats_free(struct spk_repeats *repeats);

/* The mean, less the control's. Its error is over the repeats, or else the only run's own. */
struct spk_estimate spk_repeats_quantity(struct spk_repeats *repeats, int quantity);
struct spk_estimate spk_repeats_exponent(struct spk_repeats *repeats, int index);

/* What those errors come from: "repeats", "time", or "" without a finished run. */
const char *spk_repeats_errors_over(const struct spk_repeats *repeats);

/* All that the repeats warn of, for one cell. The caller frees it. */
char *spk_repeats_warnings(const struct spk_repeats *repeats);

/* Prints the main results of each point, and the warnings of the runs. */
void spk_sweep_print(const struct spk_sweep *sweep, const struct spk_survey *survey);

#endif
