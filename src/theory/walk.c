#include "theory/walk.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "theory/derived.h"

void spk_walk_start(struct spk_walk *walk, const struct spk_cell *cell, double step, double time,
                    uint64_t seed, uint32_t neuron)
{
    *walk = (struct spk_walk){.cell = *cell, .step = step, .x = -1e30, .time = time};
    spk_stream_start(&walk->stream, seed, SPK_RANDOM_NOISE, neuron);
    walk->until_pulse = gsl_ran_exponential(&walk->stream.rng, 1);
}

void spk_walk_free(struct spk_walk *walk)
{
    free(walk->spikes);
}

double spk_walk_kick(struct spk_walk *walk)
{
    double noise = 0;
    if (walk->cell.noise == SPK_WHITE)
        noise = gsl_ran_gaussian_ziggurat(&walk->stream.rng,
                                          sqrt(2 * walk->cell.variance * walk->step));
    walk->x += walk->cell.current * walk->step + noise;
    return noise;
}

static void flow(struct spk_walk *walk, double duration)
{
    double x = walk->x, curvature = spk_cell_curvature(&walk->cell, x);
    double left = 1 - curvature * x * duration;
    if (left > 0) {
        walk->x = x / left;
    } else {
        double wait = 1 / (curvature * x);
        walk->spikes = spk_reserve(walk->spikes, &walk->spike_capacity, walk->spike_count + 1,
                                   sizeof *walk->spikes);
        walk->spikes[walk->spike_count++] = walk->time + wait;
        walk->x = -1 / (spk_cell_curvature(&walk->cell, -1) * fmax(duration - wait, 1e-30));
    }
    walk->time += duration;
}

void spk_walk_drift(struct spk_walk *walk, double duration)
{
    double rate = walk->cell.noise == SPK_SHOT ? walk->cell.pulse_rate : 0;
    while (walk->until_pulse < rate * duration) {
        double wait = walk->until_pulse / rate;
        flow(walk, wait);
        duration -= wait;
        if (walk->sums_slopes)
            walk->log_slopes += spk_log_slope(&walk->cell, walk->x);
        walk->x -= walk->cell.jump;
        walk->until_pulse = gsl_ran_exponential(&walk->stream.rng, 1);
    }
    walk->until_pulse -= rate * duration;
    flow(walk, duration);
}
