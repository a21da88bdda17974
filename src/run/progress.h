/* Progress on standard error: a bar on a terminal, occasional lines in a log. */
#ifndef SPK_RUN_PROGRESS_H
#define SPK_RUN_PROGRESS_H

#include "run/stages/simulation.h"

struct spk_progress {
    bool shown, bar;
    int64_t stage;
    double stage_start, start_fraction; /* when this job first saw the stage */
    double started, next_line;
};

/* Only rank 0 shows anything. */
void spk_progress_start(struct spk_progress *progress, const struct spk_simulation *simulation,
                        bool quiet);
void spk_progress_update(struct spk_progress *progress, const struct spk_simulation *simulation);

/* A line of its own, between updates. */
void spk_progress_note(const struct spk_progress *progress, const char *format, ...)
    SPK_PRINTF(2, 3);

/* Takes the bar off the screen. */
void spk_progress_clear(const struct spk_progress *progress);

/* The seconds until a log's next line: few at first, and ten minutes in the end. */
double spk_progress_pause(double elapsed);

#endif
