#include "run/calibration/lone_neuron.h"

#include "models/survey.h"

/* A trial waits for this many spikes, but no longer than the second, in s. */
static const double SPIKES = 6, LONGEST_TRIAL = 10;

enum {
    MOST_DOUBLINGS = 24,
    HALVINGS = 10,
};

/* A neuron that runs away counts as firing if its current is positive. */
static bool reaches(struct spk_trajectory *trajectory, double current, double rate_hz)
{
    struct spk_batch batch = {0};
    double time = fmin(SPIKES / rate_hz, LONGEST_TRIAL), wanted = fmax(2, rate_hz * time);
    spk_trajectory_start(trajectory, &current, &(struct spk_initial_state){0});
    while ((double)trajectory->spikes < wanted && spk_trajectory_check(trajectory) == SPK_OK &&
           !isfinite(trajectory->silent_at) &&
           spk_trajectory_advance(trajectory, 1, time, NULL, &batch) != SPK_HALT_TIME)
        spk_batch_drop(&batch, batch.count);
    spk_batch_free(&batch);
    return spk_trajectory_check(trajectory) == SPK_OK ? (double)trajectory->spikes >= wanted
                                                      : current > 0;
}

static double search(struct spk_trajectory *trajectory, double rate_hz, double unit)
{
    bool fires = reaches(trajectory, 0, rate_hz);
    double near = 0, far = fires ? -unit : unit;
    for (int n = 0; reaches(trajectory, far, rate_hz) == fires; n++) {
        if (n == MOST_DOUBLINGS)
            return NAN;
        near = far;
        far *= 2;
    }
    for (int n = 0; n < HALVINGS; n++) {
        double middle = (near + far) / 2;
        *(reaches(trajectory, middle, rate_hz) == fires ? &near : &far) = middle;
    }
    return fmax(near, far);
}

double spk_lone_current(const struct spk_network *network, int s, const struct spk_kernels *kernels,
                        double rate_hz, double unit)
{
    struct spk_population population = network->populations[s];
    struct spk_network alone = {1, 1, &population, .tolerance = 1e-6,
                                .noise_step_ms = network->noise_step_ms};
    for (int p = SPK_COMMON_PARAMETERS; p < SPK_MOST_PARAMETERS; p++)
        population.parameters[p] = spk_neuron_parameter(network, s, population.first, p);
    population.first = 0;
    population.size = 1;
    population.poisson_hz = population.current_sd = population.noise_sd = 0;
    /* With delays, no determinant is kept. */
    alone.delays = (struct spk_delays){2, (double[]){0, 1}, 0, 0};
    spk_network_survey(&alone);
    struct spk_share share;
    struct spk_trajectory trajectory;
    spk_share_create(&share, &alone, 0, 1);
    spk_trajectory_create(&trajectory, &share, kernels, MPI_COMM_SELF);
    double current = search(&trajectory, rate_hz, unit);
    spk_trajectory_free(&trajectory);
    spk_share_free(&share);
    return current;
}
