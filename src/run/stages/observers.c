#include "run/stages/observers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/grid.h"
#include "base/memory.h"
#include "engine/snapshot.h"
#include "models/survey.h"

/* Each sample is shifted within its step by a multiple of this, so that none locks to a rhythm. */
static const double GOLDEN = 0.6180339887498949;

enum {
    PIECE = 512, /* neurons that are read together */
    LARGE_NETWORK = 10000,
};

void spk_observers_create(struct spk_observers *observers, const struct spk_observation *wanted,
                          struct spk_trajectory *trajectory)
{
    size_t cells = (size_t)wanted->bins * (size_t)trajectory->share->network->count;
    *observers = (struct spk_observers){
        .phase_means = spk_alloc((size_t)trajectory->share->rows, sizeof(double)),
        .histograms = spk_alloc(cells, sizeof(double)),
        .traces =
            spk_alloc((size_t)(wanted->trace_length * spk_trace_width(wanted)), sizeof(double)),
        .wanted = wanted,
        .trajectory = trajectory,
        .workspace = spk_alloc(cells, sizeof(double)),
    };
}

void spk_observers_free(struct spk_observers *observers)
{
    free(observers->phase_means);
    free(observers->histograms);
    free(observers->traces);
    free(observers->workspace);
}

/* One in each membrane time constant, unless even the fastest neuron is far slower than that. In
 * the voltage form a phase costs as much as several pulses, so large networks get fewer. */
double spk_observers_next_sample(const struct spk_observers *observers)
{
    const struct spk_network *network = observers->trajectory->share->network;
    const struct spk_neurons *neurons = &observers->trajectory->neurons;
    double period = neurons->coupled || neurons->row_units ? 0 : INFINITY,
           count = (double)observers->samples;
    for (int s = 0; s < network->count; s++)
        period = fmin(period, neurons->units[s]);
    double taus = isfinite(neurons->window) && network->neurons >= LARGE_NETWORK ? 4 : 1;
    return (count + fmod((count + 1) * GOLDEN, 1)) *
           fmax(taus * spk_network_slowest_tau(network), period / 10);
}

static double next_trace(const struct spk_observers *observers)
{
    return observers->trace_samples < observers->wanted->trace_length
               ? (double)observers->trace_samples * observers->wanted->trace_step
               : INFINITY;
}

double spk_observers_next(const struct spk_observers *observers)
{
    return fmin(spk_observers_next_sample(observers), next_trace(observers));
}

/* Reads a population's neurons from its `done`-th on this rank, and returns how many. `now` counts
 * from the trajectory's origin. */
static int read_piece(const struct spk_trajectory *trajectory, enum spk_reading what,
                      int population, int done, double now, double values[PIECE])
{
    const struct spk_slice *slice = &trajectory->share->slices[population];
    int count = slice->size - done < PIECE ? slice->size - done : PIECE;
    trajectory->engine->read(trajectory, what, slice->row + done, count, now, values);
    return count;
}

static void sample_phases(struct spk_observers *observers, double now)
{
    const struct spk_trajectory *trajectory = observers->trajectory;
    const struct spk_share *share = trajectory->share;
    double phases[PIECE], sum = 0, squares = 0, part = 1 / (double)++observers->samples;
    for (int s = 0; s < share->count; s++)
        for (int done = 0; done < share->slices[s].size; done += PIECE) {
            int count = read_piece(trajectory, SPK_READ_PHASE, s, done, now, phases);
            double *means = observers->phase_means + share->slices[s].row + done;
            for (int i = 0; i < count; i++) {
                double deviation = phases[i] - means[i];
                means[i] += part * deviation;
                sum += phases[i];
                squares += deviation * deviation;
            }
        }
    double sums[2] = {sum, squares};
    spk_sum(trajectory->comm, sums, 2);
    double deviation =
        sums[0] / (share->network->neurons - share->network->sources) - observers->network_mean;
    observers->network_mean += part * deviation;
    observers->network_scatter += (1 - part) * deviation * deviation;
    observers->phase_scatter += (1 - part) * sums[1];
}

static void sample_voltages(struct spk_observers *observers, double now)
{
    const struct spk_trajectory *trajectory = observers->trajectory;
    const struct spk_observation *wanted = observers->wanted;
    int cells = wanted->bins * trajectory->share->network->count;
    memset(observers->workspace, 0, (size_t)cells * sizeof(double));
    double voltages[PIECE];
    for (int s = 0; s < trajectory->share->count; s++)
        for (int done = 0; done < trajectory->share->slices[s].size; done += PIECE) {
            int count = read_piece(trajectory, SPK_READ_VOLTAGE, s, done, now, voltages);
            for (int i = 0; i < count; i++) {
                double bin = (voltages[i] - wanted->lowest) / (wanted->highest - wanted->lowest) *
                             wanted->bins;
                if (bin >= 0 && bin < wanted->bins)
                    observers->workspace[s * wanted->bins + (int)bin]++;
            }
        }
    spk_sum(trajectory->comm, observers->workspace, cells);
    for (int c = 0; c < cells; c++)
        observers->histograms[c] += observers->workspace[c];
}

static void sample_traces(struct spk_observers *observers, double now)
{
    const struct spk_trajectory *trajectory = observers->trajectory;
    const struct spk_observation *wanted = observers->wanted;
    int width = spk_trace_width(wanted);
    double *values = observers->traces + observers->trace_samples++ * width;
    now = spk_trajectory_look(observers->trajectory, wanted->neurons, wanted->traced, now);
    for (int i = 0; i < width; i++) {
        int neuron = wanted->neurons[i % wanted->traced],
            row = spk_share_row(trajectory->share, neuron);
        int v = wanted->variable_count > 0 ? spk_variable_of(trajectory->share->network, neuron,
                                                             wanted->variables[i / wanted->traced])
                                           : 0;
        values[i] = 0;
        if (row >= 0 && v >= 0)
            trajectory->engine->read(trajectory, spk_reading_of_variable(v), row, 1, now,
                                     &values[i]);
    }
    spk_sum(trajectory->comm, values, width);
}

bool spk_observers_look(struct spk_observers *observers)
{
    double now = spk_observers_next(observers) - observers->trajectory->origin;
    if (next_trace(observers) < spk_observers_next_sample(observers)) {
        sample_traces(observers, now);
        return false;
    }
    /* Where an engine has halted a little earlier, it reads that moment, which is as good. */
    if (!observers->trajectory->engine->by_spike)
        now = 0;
    sample_phases(observers, now);
    if (observers->wanted->bins > 0)
        sample_voltages(observers, now);
    return true;
}

void spk_observers_finish_traces(struct spk_observers *observers, double until,
                                 struct spk_batch *batch)
{
    struct spk_trajectory *trajectory = observers->trajectory;
    struct spk_snapshot home = {0};
    if (next_trace(observers) >= until)
        return;
    spk_snapshot_take(&home, trajectory);
    batch->journal.wanted = false;
    while (next_trace(observers) < until) {
        double time = next_trace(observers);
        if (spk_trajectory_advance(trajectory, 1, spk_trajectory_round_down(trajectory, time), NULL,
                                   batch) == SPK_HALT_TIME)
            sample_traces(observers, time - trajectory->origin);
        spk_batch_drop(batch, batch->count);
    }
    spk_snapshot_restore(&home, trajectory);
    spk_snapshot_free(&home);
}

double spk_observers_synchrony(const struct spk_observers *observers)
{
    if (!(observers->phase_scatter > 0))
        return NAN;
    const struct spk_network *network = observers->trajectory->share->network;
    return sqrt(observers->network_scatter * (network->neurons - network->sources) /
                observers->phase_scatter);
}

struct spk_fields spk_observers_state(struct spk_observers *observers)
{
    const struct spk_observation *wanted = observers->wanted;
    const struct spk_share *share = observers->trajectory->share;
    return (struct spk_fields){{
        {SPK_VALUE("samples", &observers->samples)},
        {SPK_VALUE("phase_scatter", &observers->phase_scatter)},
        {SPK_VALUE("network_mean", &observers->network_mean)},
        {SPK_VALUE("network_scatter", &observers->network_scatter)},
        {SPK_ROWS("phase_means", observers->phase_means, share->rows)},
        {SPK_ARRAY("histograms", observers->histograms, (int64_t)wanted->bins * share->count),
         .absent = wanted->bins == 0},
        {SPK_VALUE("trace_samples", &observers->trace_samples), .absent = wanted->traced == 0},
        {SPK_ARRAY("traces", observers->traces, wanted->trace_length * spk_trace_width(wanted)),
         .absent = wanted->traced == 0},
    }};
}
