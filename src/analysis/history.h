/* The summed growth of the tangent vectors at moments when they were orthonormal.
 *
 * Blocks of time end at multiples of a power of two, in seconds, so runs of different lengths
 * share them, and a run that is extended keeps its blocks. */
#ifndef SPK_ANALYSIS_HISTORY_H
#define SPK_ANALYSIS_HISTORY_H

#include <stdbool.h>
#include <stdint.h>

#include "base/state.h"

/* Starts as {.columns = ...}. */
struct spk_history {
    int columns;
    int64_t count;
    int64_t provisional; /* the last row ends no block, and the next one replaces it */
    double *times;       /* [count] in s */
    double *log_dets;    /* [count] the sum of ln slope over all pulses */
    double *spikes;      /* [count] so far; NaN if they were not counted */
    double *log_growth;  /* [count][columns] */
    double start;        /* the time from which the sums count */
};

void spk_history_free(struct spk_history *history);
void spk_history_resize(struct spk_history *history, int64_t count);

struct spk_totals {
    double time, log_det, spikes;
};

/* Only the first `known` columns have a value; the others get NaN. */
void spk_history_add(struct spk_history *history, struct spk_totals totals,
                     const double *log_growth, int known, bool provisional);

/* Keeps `count` columns from `first` on. */
void spk_history_cut(struct spk_history *history, int first, int count);

/* Moves the columns that have been erased behind the others, and returns the number of those. */
int spk_history_sort_out(struct spk_history *history);

/* Makes the sums count from a row on, which is not the last. Fails, and changes nothing, if that
 * row lacks a column. */
bool spk_history_start_at(struct spk_history *history, int64_t row);

/* Makes one history in the order of the spectrum, from that of leading vectors, that of trailing
 * ones, or both if they make up a full spectrum; the other is NULL. It has the moments that they
 * share, and the columns that have a value at the last one. Returns the place of its first column
 * in the full spectrum, counted from 0. */
int spk_history_assemble(struct spk_history *whole, const struct spk_history *leading,
                         const struct spk_history *trailing, int variables);

/* The time of the last row that is not provisional, or 0. */
double spk_history_reached(const struct spk_history *history);

/* 8 to 16 blocks in a short run and 32 to 64 in a long one, but none shorter than `tau`. */
double spk_block_length(double duration, double tau);

/* The end of the block that holds the moment just after `time`. The last one ends the run. */
double spk_block_end(double time, double duration, double length);

/* For its present count of rows. */
struct spk_fields spk_history_state(struct spk_history *history);

#endif
