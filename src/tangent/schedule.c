#include "tangent/schedule.h"

#include <math.h>

#include "kernels/kernels.h"

/* The cancellation to stay under: a tenth of what draws a warning. Small bases are cheap to
 * orthonormalise, and their many intervals scatter more, so they get a wider berth. */
static const double TARGET = 1e8, SMALL_TARGET = 3e6, SMALL_FLOPS = 1e9;
/* Before any tuning, the cancellation is taken to reach this power of the bound. */
static const double FIRST_RATIO = 1.02;
static const double LARGEST_LIMIT = 1e18;
/* Added to the largest ratio so far, for a larger one to come. */
static const double MARGIN = 0.12;
/* Bounds below this say little about the ratio. */
static const double TELLING_BOUND = 1e4;
/* A fresh probe grows by about this much at once, so a staggered step must win more. */
static const double LEAST_GAIN = 10;
/* The passes over memory around an orthonormalisation, in operations for each number. */
static const double PASSES = 200;

enum {
    LEAD_PART = 32,
    LEAST_COLUMNS_TO_STAGGER = 256
};

static void set_limit(struct spk_schedule *schedule)
{
    schedule->limit = fmin(pow(schedule->target, 1 / (schedule->ratio + MARGIN)), LARGEST_LIMIT);
}

void spk_schedule_create(struct spk_schedule *schedule, enum spk_method method, int neurons,
                         int columns)
{
    bool small = spk_factor_flops(SPK_GRAM_SCHMIDT, neurons, columns) < SMALL_FLOPS;
    *schedule = (struct spk_schedule){
        .bound = 1,
        .growth = 1,
        .carried = 1,
        .ratio = FIRST_RATIO,
        .target = small ? SMALL_TARGET : TARGET,
    };
    set_limit(schedule);
    if (columns < LEAST_COLUMNS_TO_STAGGER)
        return;
    schedule->lead = (columns / LEAD_PART + SPK_STRIP - 1) / SPK_STRIP * SPK_STRIP;
    double numbers = (double)neurons * columns;
    schedule->lead_cost = numbers * (4.0 * schedule->lead + PASSES) /
                          (spk_factor_flops(method, neurons, columns) + numbers * PASSES);
}

enum spk_due_work spk_schedule_judge(struct spk_schedule *schedule, double growth,
                                     double contraction, bool alone)
{
    double bound = schedule->carried * growth * contraction;
    if (bound <= schedule->limit || alone) {
        schedule->bound = bound;
        schedule->growth = growth;
        return bound <= schedule->limit ? SPK_DUE_NOTHING : SPK_DUE_WHOLE;
    }
    double gain = (1 - schedule->spread) * log(schedule->growth) - log(LEAST_GAIN);
    return schedule->lead && gain > schedule->lead_cost * log(schedule->limit) ? SPK_DUE_LEAD
                                                                               : SPK_DUE_WHOLE;
}

static void tune_limit(struct spk_schedule *schedule, double cancellation, bool whole)
{
    if (!(schedule->bound > TELLING_BOUND) || !isfinite(schedule->bound))
        return;
    double ratio = log(cancellation) / log(schedule->bound);
    /* It rises at once, and sinks ever more slowly. A staggered step sees only part of the basis.
     */
    if (ratio > schedule->ratio)
        schedule->ratio = ratio;
    else if (whole)
        schedule->ratio += (ratio - schedule->ratio) / (double)(3 + schedule->samples++);
    set_limit(schedule);
}

void spk_schedule_learn(struct spk_schedule *schedule, double cancellation, double longest)
{
    tune_limit(schedule, cancellation, longest == 0);
    if (longest > 0)
        schedule->spread =
            fmax(0, fmin(log(longest / schedule->carried) / log(schedule->growth), 1));
    else
        schedule->spread *= 0.9; /* so that staggering gets another try */
    schedule->carried = longest > 0 ? longest : 1;
    schedule->bound = schedule->growth = 1;
}
