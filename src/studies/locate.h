/* Finds a special value of the rapidness, or of another key, by two sweeps: a coarse one over the
 * bracket, and a fine one around what that shows. docs/experiments.md defines the three. */
#ifndef SPK_STUDIES_LOCATE_H
#define SPK_STUDIES_LOCATE_H

#include "studies/sweep.h"
#include "studies/warnings.h"

enum spk_landmark {
    SPK_PEAK,
    SPK_CRIT,
    SPK_LOCALISATION,
};

struct spk_search {
    int landmark;    /* enum spk_landmark */
    const char *key; /* NULL for the rapidness */
    double from, to;
    int points;                /* of each sweep */
    struct spk_numbers scales; /* of the network, for the localisation */
    struct spk_run_options options;
};

/* Collective. Searches at each point of `cases`, whose directory and repeats the runs use. Returns
 * SPK_STOPPED if they were stopped. Rank 0 collects the runs' warnings and prints them, whatever
 * the outcome. They must outlive the findings. */
enum spk_status spk_locate(const struct spk_search *search, const struct spk_sweep *cases,
                           struct spk_findings *findings, struct spk_warnings *warnings,
                           MPI_Comm comm);

#endif
