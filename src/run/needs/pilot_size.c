#include "run/needs/pilot_size.h"

#include <math.h>

/* A pilot lasts at least this many membrane time constants. Small networks fluctuate more, and get
 * as many as make NEURON_TIMES over all neurons, up to a part of the run. */
static const double LEAST_TIMES = 10, NEURON_TIMES = 2e5, LARGEST_PART = 0.125;
static const double MARGIN = 1.15, SPARE = 16;

double spk_count_pilot_time(const struct spk_input *input)
{
    double tau = spk_network_slowest_tau(&input->setup.network), duration = input->setup.duration;
    double steady =
        fmin(NEURON_TIMES * tau / input->setup.network.neurons, LARGEST_PART * duration);
    return fmin(duration, fmax(LEAST_TIMES * tau, steady));
}

int spk_count_with_margin(const struct spk_input *input, double needed)
{
    double count = ceil(MARGIN * needed + SPARE),
           variables = spk_network_variables(&input->setup.network);
    bool may_halve = input->params.ends == SPK_ENDS_AUTO &&
                     input->setup.start == SPK_START_ORTHOGONAL &&
                     spk_traits_of(&input->setup.network).by_spike;
    /* The cost goes with the square of the count. */
    return (int)(count > variables * (may_halve ? sqrt(0.5) : 1) ? variables : count);
}
