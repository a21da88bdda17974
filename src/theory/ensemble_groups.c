#include "theory/ensemble_groups.h"

#include <math.h>

#include "base/grid.h"
#include "base/memory.h"

/* A step is this part of the fastest time scale, which leaves errors of a few parts in 10^4. */
static const double STEP = 0.05;
/* A neuron settles for between one and two times this many mean intervals. */
static const double SETTLING = 4;
static const double MOST_STEPS = 1e14;

static void run_neuron(const struct spk_ensemble *ensemble, const struct spk_protocol *protocol,
                       double step, int neuron, double *tally)
{
    /* Regular neurons would stay in step if all settled for the same time. */
    double uniform = spk_random_uniform(ensemble->seed, SPK_RANDOM_PHASE, (uint32_t)neuron, 0);
    int64_t steps = (int64_t)(SETTLING * (1 + uniform) / ensemble->state->rate / step);
    struct spk_walk walk;
    spk_walk_start(&walk, &ensemble->state->cell, step, -(double)steps * step, ensemble->seed,
                   (uint32_t)neuron);
    for (; steps > 0; steps--) {
        if (protocol->drive)
            protocol->drive(&walk, protocol->context);
        spk_walk_step(&walk);
    }
    walk.time = 0;
    walk.spike_count = 0;
    protocol->measure(&walk, protocol->context, tally);
    spk_walk_free(&walk);
}

enum spk_status spk_ensemble_run(const struct spk_ensemble *ensemble,
                                 const struct spk_protocol *protocol, double **tallies)
{
    double pace = fmax(spk_cell_onset_rate(&ensemble->state->cell), protocol->fastest);
    double step = protocol->period / ceil(protocol->period * pace / STEP);
    double each = fmax(ensemble->duration, protocol->period) + 2 * SETTLING / ensemble->state->rate;
    if (!(ensemble->neurons * each / step < MOST_STEPS))
        return spk_fail(SPK_BAD_INPUT, "the simulation would take more than %g steps", MOST_STEPS);
    size_t width = (size_t)protocol->width;
    *tallies = spk_alloc(SPK_GROUPS * width, sizeof **tallies);
    for (int g = spk_rank(ensemble->comm); g < SPK_GROUPS; g += spk_ranks(ensemble->comm)) {
        double *tally = *tallies + (size_t)g * width;
        int members = 0;
        for (int neuron = g; neuron < ensemble->neurons; neuron += SPK_GROUPS, members++)
            run_neuron(ensemble, protocol, step, neuron, tally);
        for (size_t c = 0; c < width; c++)
            tally[c] /= members;
    }
    spk_wait_asleep(ensemble->comm);
    spk_sum(ensemble->comm, *tallies, SPK_GROUPS * protocol->width);
    return SPK_OK;
}
