#include "tangent/schedule.h"

#include <math.h>

#include "linalg/sampled.h"

/* The cancellation to stay under. Small bases are cheap to factorise, their many intervals scatter
 * more, and their rounding errors average out less, so they get a wider margin. */
static const double TARGET[] = {[SPK_DOUBLE] = 1e8, [SPK_SINGLE] = 2e5};
static const double SMALL_TARGET[] = {[SPK_DOUBLE] = 3e6, [SPK_SINGLE] = 1e4}, SMALL_FLOPS = 1e9;
/* In single precision the rounding errors show, in proportion to the target and most in a short
 * run. So a cheap run is made more exact: its target is this times the operations of one
 * Gram-Schmidt and its duration in s, but no less than the least. */
static const double TARGET_PER_WORK = 3e-6, LEAST_TARGET = 2e3;
/* Each step's errors raise the last exponents a little, and a very large network takes many more
 * steps in a second of model time. */
static const double VAST_FLOPS = 1e13, VAST_MARGIN = 2;
/* The fast vectors magnify each other's errors, and a short spectrum has nothing but those. */
static const double HEAD_PART = 0.25, HEAD_MARGIN = 10;
/* LU leaves vectors that lean on each other, which magnifies errors beyond the cancellation. */
static const double LU_MARGIN = 20;
/* Where pulses erase perturbations, a column that is gone must stand out from those that cancel. No
 * interval is short enough to prevent that, so the schedule learns nothing from what it finds. */
static const double ERASING_TARGET[] = {[SPK_DOUBLE] = 1e3, [SPK_SINGLE] = 10};
/* Lengths stay this far from 1, which leaves room for their entries' range and for a burst. */
static const double RANGE[] = {[SPK_DOUBLE] = 1e80, [SPK_SINGLE] = 1e17};
/* The contraction's correction is a part of its magnitude plus this. */
static const double LEAST_SPAN = 2;
/* Where it starts. Trailing vectors need more caution: where most exponents lie above the mean, the
 * last of them grow far less than it promises. */
static const double FIRST_CONTRACTION = 0.05, FIRST_TRAILING_CONTRACTION = 0.6;
/* A first measurement over this much contraction is trusted fully. */
static const double TRUSTED = 6;
/* A correction sinks by at least this part of the way to each measurement. */
static const double SLOWEST_SINKING = 0.02;
/* A stretching below this says little about a correction. */
static const double TELLING = 2;
/* A fresh probe uses up about this much room at once. */
static const double LEAST_ROOM = 1.5;
/* The next level wins back about this part of the room that a level has lost. */
static const double RECOVERED = 0.4;
/* The passes over memory around a step, in operations for each number. */
static const double PASSES = 200;

enum {
    FIRST_LEVEL = 64,
    LEVEL_RATIO = 2,
};

bool spk_workload_is_small(struct spk_workload work)
{
    return spk_factor_flops(SPK_GRAM_SCHMIDT, work.variables, work.columns) < SMALL_FLOPS;
}

static double target_for(struct spk_workload work)
{
    if (work.erasing)
        return ERASING_TARGET[work.precision];
    double flops = spk_factor_flops(SPK_GRAM_SCHMIDT, work.variables, work.columns);
    double target = (spk_workload_is_small(work) ? SMALL_TARGET : TARGET)[work.precision];
    if (work.precision == SPK_DOUBLE)
        return target;
    target /= (work.columns < HEAD_PART * work.variables ? HEAD_MARGIN : 1) *
              (work.method == SPK_LU ? LU_MARGIN : 1);
    target /= flops > VAST_FLOPS ? VAST_MARGIN : 1;
    return fmax(LEAST_TARGET, fmin(target, TARGET_PER_WORK * flops * work.duration));
}

void spk_schedule_create(struct spk_schedule *schedule, struct spk_workload work)
{
    int variables = work.variables, columns = work.columns;
    enum spk_method method = work.method;
    *schedule = (struct spk_schedule){
        .contraction = {work.trailing ? FIRST_TRAILING_CONTRACTION : FIRST_CONTRACTION, 0},
        .target = log(target_for(work)) * (1 - work.caution / 3.0),
        .range = log(RANGE[work.precision]),
        .learns = !work.erasing,
    };
    double cost = PASSES, done = 0;
    for (int size = FIRST_LEVEL; schedule->learns && columns >= SPK_LEAST_STAGGERED &&
                                 size <= columns / 2 && schedule->levels < SPK_MOST_LEVELS;
         size *= LEVEL_RATIO) {
        schedule->sizes[schedule->levels] = size;
        cost += 2 * (1 + spk_sampled_part(variables, size)) * (size - done) *
                (1 - (size + done) / 2 / columns);
        schedule->costs[schedule->levels++] = cost;
        done = size;
    }
    schedule->sizes[schedule->levels] = columns;
    schedule->costs[schedule->levels] =
        cost +
        spk_factor_flops(method, variables, method == SPK_HOUSEHOLDER ? columns : columns - done) /
            variables / columns;
}

/* ln of 1 / what is left of the last columns. */
static double loss(const struct spk_schedule *schedule, double contraction)
{
    return contraction + schedule->contraction.value * (fabs(contraction) + LEAST_SPAN);
}

double spk_schedule_tail_cancellation(const struct spk_schedule *schedule, double length)
{
    double contraction = schedule->accepted.contraction;
    return isfinite(contraction) ? length * exp(loss(schedule, contraction)) : 1;
}

enum spk_due_work spk_schedule_judge(struct spk_schedule *schedule,
                                     struct spk_stretching stretching, bool alone)
{
    double length = schedule->carried + fmax(0, stretching.growth + schedule->growth.value);
    bool in_range = fmax(length, fabs(stretching.contraction)) <= schedule->range;
    bool within = in_range && length + loss(schedule, stretching.contraction) <= schedule->target;
    if (within || alone) {
        schedule->accepted = stretching;
        schedule->has_accepted = 1;
        return within ? SPK_DUE_NOTHING : SPK_DUE_WHOLE;
    }
    return schedule->levels && schedule->has_accepted && in_range ? SPK_DUE_STAGGERED
                                                                  : SPK_DUE_WHOLE;
}

enum spk_due_work spk_schedule_judge_batch(struct spk_schedule *schedule,
                                           struct spk_stretching stretching,
                                           struct spk_stretching step)
{
    if (spk_schedule_judge(schedule, stretching, true) != SPK_DUE_NOTHING)
        return SPK_DUE_WHOLE;
    struct spk_schedule trial = *schedule;
    return spk_schedule_judge(&trial,
                              (struct spk_stretching){stretching.growth + step.growth,
                                                      stretching.contraction + step.contraction},
                              false);
}

/* `trust` is the part of the way that a first measurement takes it down. */
static void correct(struct spk_correction *correction, double measured, double least, double trust)
{
    if (!isfinite(measured))
        return;
    double sinking = fmax(SLOWEST_SINKING, fmin(trust, 1 / (1 + 2 * correction->samples)));
    double weight = measured > correction->value ? 1 : sinking;
    correction->value = fmax(least, correction->value + weight * (measured - correction->value));
    correction->samples += trust;
}

static void learn(struct spk_schedule *schedule, const struct spk_outcome *outcome, bool whole)
{
    struct spk_stretching stretching = schedule->accepted;
    double length = log(outcome->tail_before), cancellation = log(outcome->cancellation);
    if (whole && stretching.growth + fabs(stretching.contraction) > TELLING)
        correct(&schedule->contraction,
                (cancellation - length - stretching.contraction) /
                    (fabs(stretching.contraction) + LEAST_SPAN),
                -1, fmin(1, fabs(stretching.contraction) / TRUSTED));
    /* The columns of a staggered step can cancel more than the last ones would. */
    if (!whole)
        length = fmax(length, cancellation - loss(schedule, stretching.contraction));
    if (stretching.growth > TELLING)
        correct(&schedule->growth, length - schedule->carried - stretching.growth,
                -schedule->target, 1.0 / 3);
}

/* A level is like a machine that wears: it is renewed once going on with it costs more, for a unit
 * of room, than its whole life and the renewal have. */
static bool pays_to_go_on(const struct spk_schedule *schedule, int level, double room,
                          double progress)
{
    const struct spk_level *account = &schedule->accounts[level];
    if (!(room > LEAST_ROOM) || account->steps == 0)
        return true;
    double spent = account->spent + schedule->costs[level], cycle = spent / account->steps;
    double renewal = schedule->costs[level + 1] - schedule->costs[level];
    double cycle_time = (progress - account->since) * room / account->room;
    bool ends_first = (1 - progress) * cycle < renewal * cycle_time;
    return !ends_first && cycle * account->room > (spent + renewal / RECOVERED) * room;
}

int spk_schedule_review(struct spk_schedule *schedule, const struct spk_outcome *outcome)
{
    int level = 0;
    while (schedule->sizes[level] < outcome->columns)
        level++;
    bool whole = level == schedule->levels;
    double carried = whole ? 0 : log(outcome->tail_after);
    double room =
        schedule->target - carried - loss(schedule, whole ? 0 : schedule->accepted.contraction);
    if (!whole && pays_to_go_on(schedule, level, room, outcome->progress))
        return schedule->sizes[level + 1];

    if (schedule->learns)
        learn(schedule, outcome, whole);
    schedule->carried = carried;
    schedule->accepted = (struct spk_stretching){0, whole ? 0 : schedule->accepted.contraction};
    schedule->has_accepted = 0;
    double progress = outcome->progress < 1 ? outcome->progress : 0;
    for (int l = 0; l < schedule->levels; l++) {
        struct spk_level *account = &schedule->accounts[l];
        if (l < level)
            *account = (struct spk_level){.since = progress};
        else
            account->spent += schedule->costs[level];
        account->steps += l <= level;
        account->room += l <= level ? room : 0;
    }
    return outcome->columns;
}

struct spk_fields spk_schedule_state(struct spk_schedule *schedule)
{
    _Static_assert(sizeof(struct spk_level) == 4 * sizeof(double), "a level is stored as doubles");
    return (struct spk_fields){{
        {SPK_VALUE("accepted_growth", &schedule->accepted.growth)},
        {SPK_VALUE("accepted_contraction", &schedule->accepted.contraction)},
        {SPK_VALUE("has_accepted", &schedule->has_accepted)},
        {SPK_VALUE("carried", &schedule->carried)},
        {SPK_VALUE("growth_correction", &schedule->growth.value)},
        {SPK_VALUE("growth_samples", &schedule->growth.samples)},
        {SPK_VALUE("contraction_correction", &schedule->contraction.value)},
        {SPK_VALUE("contraction_samples", &schedule->contraction.samples)},
        {SPK_ARRAY("accounts", (double *)schedule->accounts, 4 * SPK_MOST_LEVELS)},
    }};
}
