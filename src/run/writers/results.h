/* results.h5: writing it, and reading parts of it back. docs/outputs.md lists its contents. */
#ifndef SPK_RUN_WRITERS_RESULTS_H
#define SPK_RUN_WRITERS_RESULTS_H

#include "input/input.h"
#include "run/writers/summary.h"

/* Collective. `resolved` is the text of resolved.ini. */
void spk_results_write(struct spk_store *store, const struct spk_input *input,
                       const struct spk_report *report, const char *resolved);

/* Collective. Writes or reads the scalars of the summary. */
void spk_results_scalars(struct spk_store *store, struct spk_estimate *scalars);

struct spk_results {
    bool finished, calibrated;
    struct spk_estimate scalars[SPK_SCALAR_COUNT];
    char *digest, *warnings;
    double *currents;
    double *rates; /* of the populations that are not silenced */
    int count, first_index;
    double *exponents, *errors; /* largest first */
};

/* Not collective. Refuses the results of other physics than the input's. They are unfinished if the
 * input asks for a longer run. Free them even on failure. */
enum spk_status spk_results_read(struct spk_results *results, const char *path,
                                 const struct spk_input *input);
void spk_results_free(struct spk_results *results);

/* The estimate of the neutral exponent at the end of each block. */
struct spk_neutral_history {
    int count;
    double *times, *exponents;
};

/* Not collective. The caller frees both arrays, even on failure. */
enum spk_status spk_results_read_neutral(struct spk_neutral_history *history, const char *path);

#endif
