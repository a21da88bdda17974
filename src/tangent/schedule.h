/* When to factorise, and how many columns. It never depends on timings.
 *
 * The last columns cancel most: by their length over what is left of them. The schedule predicts
 * both from the monitor, corrects its predictions by what the factorisations measure, and ends an
 * interval before the cancellation would pass a target.
 *
 * Most of that length usually lies along a few fast vectors. A staggered step takes only those out
 * of the others. Its levels are nested: after each, it measures how much room has been won, and
 * goes on to the next level, or at last to the whole basis, if that is cheaper in the long run. */
#ifndef SPK_TANGENT_SCHEDULE_H
#define SPK_TANGENT_SCHEDULE_H

#include <stdbool.h>
#include <stdint.h>

#include "base/state.h"
#include "linalg/factor.h"

enum {
    SPK_MOST_LEVELS = 16,
    /* Fewer columns are always factorised whole. */
    SPK_LEAST_STAGGERED = 256,
};

enum spk_due_work {
    SPK_DUE_NOTHING,
    SPK_DUE_STAGGERED,
    SPK_DUE_WHOLE,
};

/* What the monitor says of the last columns. Both are logarithms. */
struct spk_stretching {
    double growth;      /* since the last step of any level */
    double contraction; /* since the last whole one */
};

/* A level's accounts since the last step that went higher. "Room" is ln(target / cancellation) just
 * after a step, and the time to the next step is about proportional to it. */
struct spk_level {
    double since; /* the progress then */
    double steps; /* that one, and those that ended at this level */
    double room;  /* their sum */
    double spent; /* on this level and the lower ones */
};

/* A correction to a prediction. It rises at once to what is measured, and sinks slowly. */
struct spk_correction {
    double value, samples;
};

struct spk_schedule {
    /* The state. */
    struct spk_stretching accepted; /* when it was last within the target */
    int64_t has_accepted;           /* anything, since the last step */
    double carried;                 /* ln length of the last columns after that step */
    struct spk_correction growth, contraction;
    struct spk_level accounts[SPK_MOST_LEVELS];

    double target, range; /* ln of the cancellation, and of a length, to stay under */
    bool learns;
    int levels;                     /* below the whole */
    int sizes[SPK_MOST_LEVELS + 1]; /* in columns; the last is the whole */
    double costs[SPK_MOST_LEVELS + 1];
};

struct spk_workload {
    enum spk_method method;
    enum spk_precision precision;
    int variables, columns;
    bool trailing;
    double duration; /* of the measurement, in s */
    bool erasing;
    int caution; /* each step of it takes a third off the logarithm of the target */
};

/* Whether an orthonormalisation is cheap. */
bool spk_workload_is_small(struct spk_workload work);

void spk_schedule_create(struct spk_schedule *schedule, struct spk_workload work);

/* What the stretching after a spike calls for. Unless `alone`, the work is done before that spike.
 * A spike that is alone in its interval passes any limit. */
enum spk_due_work spk_schedule_judge(struct spk_schedule *schedule,
                                     struct spk_stretching stretching, bool alone);

/* The same where the work comes after a batch. The next one is taken to stretch by `step`. */
enum spk_due_work spk_schedule_judge_batch(struct spk_schedule *schedule,
                                           struct spk_stretching stretching,
                                           struct spk_stretching step);

/* What a factorisation has found. */
struct spk_outcome {
    int columns;         /* that are done */
    double cancellation; /* the worst among them */
    double tail_before;  /* the length of the last columns of the basis */
    double tail_after;
    double progress; /* from 0 to 1, through the stretch that ends with a whole step anyway */
};

/* The cancellation of the last columns, whose rounding errors a staggered step leaves in them. */
double spk_schedule_tail_cancellation(const struct spk_schedule *schedule, double length);

/* Returns the number of columns to go on to. If that is no more than are done, the step is over and
 * the schedule has learnt from it. */
int spk_schedule_review(struct spk_schedule *schedule, const struct spk_outcome *outcome);

struct spk_fields spk_schedule_state(struct spk_schedule *schedule);

#endif
