#include "analysis/observers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/exact.h"
#include "base/grid.h"
#include "base/memory.h"

/* Each sample is shifted within its step by a multiple of this, so that none locks to a rhythm. */
static const double GOLDEN = 0.6180339887498949;

void spk_observers_create(struct spk_observers *observers, const struct spk_observation *wanted,
                          const struct spk_trajectory *trajectory)
{
    size_t cells = (size_t)wanted->bins * (size_t)trajectory->share->network->count;
    *observers = (struct spk_observers){
        .phase_means = spk_alloc((size_t)trajectory->share->rows, sizeof(double)),
        .histograms = spk_alloc(cells, sizeof(double)),
        .traces = spk_alloc((size_t)(wanted->trace_length * wanted->traced), sizeof(double)),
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

/* One in each membrane time constant, unless even the fastest neuron is far slower than that. */
static double next_sample(const struct spk_observers *observers)
{
    const struct spk_network *network = observers->trajectory->share->network;
    double period = INFINITY, count = (double)observers->samples;
    for (int s = 0; s < network->count; s++)
        period = fmin(period, observers->trajectory->neurons[s].period);
    return (count + fmod((count + 1) * GOLDEN, 1)) *
           fmax(spk_network_slowest_tau(network), period / 10);
}

static double next_trace(const struct spk_observers *observers)
{
    return observers->trace_samples < observers->wanted->trace_length
               ? (double)observers->trace_samples * observers->wanted->trace_step
               : INFINITY;
}

double spk_observers_next(const struct spk_observers *observers)
{
    return fmin(next_sample(observers), next_trace(observers));
}

/* `now` counts from the trajectory's origin. */
static void sample_phases(struct spk_observers *observers, double now)
{
    const struct spk_trajectory *trajectory = observers->trajectory;
    const struct spk_share *share = trajectory->share;
    double *means = observers->phase_means, sum = 0, squares = 0;
    double part = 1 / (double)++observers->samples;
    for (int s = 0; s < share->network->count; s++) {
        const struct spk_slice *slice = &share->slices[s];
        double speed = 2 * SPK_PI / trajectory->neurons[s].period;
        for (int row = slice->row; row < slice->row + slice->size; row++) {
            double phase = SPK_PI - speed * (trajectory->times[row] - now);
            double deviation = phase - means[row];
            means[row] += part * deviation;
            sum += phase;
            squares += deviation * deviation;
        }
    }
    double sums[2] = {sum, squares};
    spk_sum(trajectory->comm, sums, 2);
    double deviation = sums[0] / share->network->neurons - observers->network_mean;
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
    for (int s = 0; s < trajectory->share->network->count; s++) {
        const struct spk_slice *slice = &trajectory->share->slices[s];
        for (int row = slice->row; row < slice->row + slice->size; row++) {
            double voltage =
                spk_neuron_voltage(&trajectory->neurons[s], trajectory->times[row] - now);
            double bin =
                (voltage - wanted->lowest) / (wanted->highest - wanted->lowest) * wanted->bins;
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
    double *voltages = observers->traces + observers->trace_samples++ * wanted->traced;
    for (int i = 0; i < wanted->traced; i++) {
        int row = spk_share_row(trajectory->share, wanted->neurons[i]);
        int s = spk_network_population_of(trajectory->share->network, wanted->neurons[i]);
        voltages[i] =
            row < 0 ? 0 : spk_neuron_voltage(&trajectory->neurons[s], trajectory->times[row] - now);
    }
    spk_sum(trajectory->comm, voltages, wanted->traced);
}

bool spk_observers_look(struct spk_observers *observers)
{
    double now = spk_observers_next(observers) - observers->trajectory->origin;
    if (next_trace(observers) < next_sample(observers)) {
        sample_traces(observers, now);
        return false;
    }
    sample_phases(observers, now);
    if (observers->wanted->bins > 0)
        sample_voltages(observers, now);
    return true;
}

double spk_observers_synchrony(const struct spk_observers *observers)
{
    if (!(observers->phase_scatter > 0))
        return NAN;
    return sqrt(observers->network_scatter * observers->trajectory->share->network->neurons /
                observers->phase_scatter);
}
