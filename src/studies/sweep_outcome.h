/* What the runs of a sweep have left on disk. Nothing here is collective. */
#ifndef SPK_STUDIES_SWEEP_OUTCOME_H
#define SPK_STUDIES_SWEEP_OUTCOME_H

#include "studies/sweep.h"
#include "studies/warnings.h"

struct spk_run_outcome {
    const char *status;
    bool finished, failed;
    char *message; /* why it failed */
    char *seeds;   /* two cells */
    struct spk_results results;
    json_t *warnings; /* NULL unless it is finished */
    int twin;      /* the first run with the same spikes; the run itself if there is no earlier */
    double *rates; /* by the place of a population in the survey; NaN if the run lacks it */
    int rate_count;
};

/* Starts as {0}. */
struct spk_survey {
    struct spk_run_outcome *outcomes;
    int count;
    char **populations; /* of all the runs */
    int population_count;
    size_t capacity;
};

/* Adds the next run. */
struct spk_run_outcome *spk_survey_add(struct spk_survey *survey, const struct spk_sweep *sweep,
                                       int run);
void spk_survey_free(struct spk_survey *survey);

/* Sets the twins among the finished runs from `first` on. Returns how many have an earlier one. */
int spk_survey_find_twins(struct spk_survey *survey, int first);

/* Adds the warnings of a survey that began with the sweep's first run. Returns how many runs are
 * finished. */
int spk_survey_count_warnings(const struct spk_survey *survey, const struct spk_sweep *sweep,
                              struct spk_warnings *warnings);

#endif
