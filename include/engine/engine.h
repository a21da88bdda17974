/* A run in memory: calibration, the two warm-ups and the measurement, as a series of short steps.
 * The steps depend on the input and the grid alone, and a checkpoint can fall between any two. */
#ifndef SPK_ENGINE_ENGINE_H
#define SPK_ENGINE_ENGINE_H

#include "analysis/activity.h"
#include "analysis/history.h"
#include "dynamics/calibration.h"
#include "dynamics/components.h"
#include "input/input.h"
#include "io/spool.h"
#include "tangent/system.h"

/* Checkpoints hold these numbers. */
enum spk_stage {
    SPK_STAGE_CALIBRATION = 0,
    SPK_STAGE_WARMUP = 1,
    SPK_STAGE_BASIS_WARMUP = 2,
    SPK_STAGE_MEASUREMENT = 3,
};

/* Wall time of the measurement, over all the jobs that worked on it. */
struct spk_seconds {
    double trajectory, tangent, orthonormalise, io, total;
};

void spk_seconds_add(struct spk_seconds *sum, const struct spk_seconds *more);

struct spk_engine {
    /* The state, with that of the parts below. */
    int64_t stage;
    int64_t stage_spikes; /* fired in this stage */
    int64_t steps;
    int64_t closing;     /* the orthonormalisation in progress ends a block or a stage */
    double closing_time; /* the end of that block, or of the last one */
    int64_t pulses;      /* of the measured spikes that have been applied */
    double log_det;      /* the sum of their ln slope */
    struct spk_seconds seconds;

    struct spk_share share;
    struct spk_trajectory trajectory;
    struct spk_calibration calibration;
    struct spk_batch batch; /* between steps, empty or one held spike */
    struct spk_tangent tangent;
    struct spk_activity activity;
    struct spk_observers observers;
    struct spk_history history;
    struct spk_spool spool;

    const struct spk_input *input;
    const struct spk_grid *grid;
    struct spk_tangent_options basis; /* what the run has, whether it is in memory or not */
    struct spk_components components; /* all 0 without exponents */
    bool has_basis, second_half;
    int batch_spikes; /* without a basis */
    double block_length;
    double fan_out;
    int *marks; /* where in the batch the observers took samples */
    size_t mark_count, mark_capacity;
    double work; /* a guess at the seconds that all steps took, the same on every rank */
};

enum spk_engine_flag {
    /* What a resumed run can do without. */
    SPK_OMIT_CALIBRATION = 1,
    SPK_OMIT_BASIS = 2,
    /* The trailing half of a run with both ends. It observes and records nothing. */
    SPK_SECOND_HALF = 4,
};

/* Collective. The engine must stay where it is; the input and the grid must outlive it. */
void spk_engine_create(struct spk_engine *engine, const struct spk_input *input,
                       const struct spk_grid *grid, const struct spk_kernels *kernels,
                       unsigned flags);
void spk_engine_free(struct spk_engine *engine);

/* Frees the basis of a finished run. Its results stay, but it cannot be saved again. */
void spk_engine_drop_basis(struct spk_engine *engine);

/* Collective. Fails on every rank or on none. */
enum spk_status spk_engine_step(struct spk_engine *engine);

bool spk_engine_finished(const struct spk_engine *engine);

/* The model time that has been measured. */
double spk_engine_measured(const struct spk_engine *engine);

/* The part of the present stage that is done. */
double spk_engine_fraction(const struct spk_engine *engine);

/* Whether the next step is a factorisation that cannot be interrupted. */
bool spk_engine_before_long_step(const struct spk_engine *engine);

const char *spk_stage_name(enum spk_stage stage);

/* " of the leading half", " of the trailing half", or "" for a run with one end. */
const char *spk_half_name(const struct spk_engine *engine);

#endif
