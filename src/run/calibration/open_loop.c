#include "run/calibration/open_loop.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/lapack.h"
#include "base/memory.h"
#include "models/equations.h"
#include "models/leaky.h"
#include "models/theta.h"
#include "run/calibration/lone_neuron.h"
#include "theory/leaky.h"
#include "theory/state.h"

/* Sums over a projection's edges. They are in fixed point, so they depend neither on the grid nor
 * on how the graph is held. */
enum {
    WEIGHTS,
    SQUARES,
    EXCITATORY,
    SUMS
};

static const double FIXED_POINT = 0x1p24;
/* The slope is taken between the wanted rate and this many times that. */
static const double RATE_STEP = 1.25;
/* A leaky neuron that fires slowly on its own is all but at rheobase. */
static const double LEAST_LEAKY_CURRENT = 1e-3;
/* Without a theory: the current lies this many standard deviations of the input below that of a
 * neuron alone, and the second times one makes the rate e times higher. */
static const double SCATTER_GAP = 1, SCATTER_SLOPE = 0.5;
/* Like populations are clusters if a difference between their rates feeds back with this gain. */
static const double CLUSTER_GAIN = 0.25;
/* Two groups that inhibit each other are rivals from this gain on. */
static const double RIVAL_GAIN = 0.9;

/* A weight as one of a leaky neuron: what it adds to the first variable. */
static double effect_of(const struct spk_model *model, const struct spk_susceptibility *answer,
                        double weight, int synapse)
{
    if (!model->description)
        return weight;
    int kind = synapse > 0 ? synapse - 1 : spk_equations_synapse_for(model, weight < 0);
    return weight * answer->pulses[kind][weight < 0];
}

static void sum_weights(struct spk_trajectory *trajectory, const struct spk_susceptibility *answers,
                        uint64_t *sums)
{
    const struct spk_network *network = trajectory->share->network;
    for (int source = 0; source < network->neurons; source++) {
        int from = spk_network_population_of(network, source);
        struct spk_targets targets = spk_graph_targets(trajectory->graph, source);
        for (const struct spk_fan *fan = targets.fans; fan < targets.fans + targets.fan_count;
             fan++) {
            int alike = fan->weights ? 1 : fan->count;
            for (int e = 0; e < fan->count; e += alike) {
                int to = fan->population < 0 ? spk_share_population(trajectory->share, fan->rows[e])
                                             : fan->population;
                uint64_t *sum = sums + SUMS * (size_t)(from * network->count + to);
                int synapse = targets.synapses   ? targets.synapses[fan->rows + e - targets.rows]
                              : network->synapse ? network->synapse[to * network->count + from]
                                                 : 0;
                double weight = effect_of(network->populations[to].model, &answers[to],
                                          spk_fan_weight(fan, e), synapse);
                double most = network->populations[to].model->description ? 1e4 : 100;
                weight = fmax(-most, fmin(weight, most));
                sum[EXCITATORY] += weight > 0;
                sum[WEIGHTS] += (uint64_t)alike * (uint64_t)llrint(weight * FIXED_POINT);
                sum[SQUARES] += (uint64_t)alike * (uint64_t)llrint(weight * weight * FIXED_POINT);
            }
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, SUMS * network->count * network->count, MPI_UINT64_T, MPI_SUM,
                  trajectory->comm);
}

/* A population's mean neuron and its input, with time in units of tau. */
struct input {
    const struct spk_model *model;
    double tau, rate;
    double rapidness;           /* for the rapid theta neuron */
    struct spk_leaky_cell cell; /* for the leaky one */
    double mean, variance;
    bool excited; /* by any pulse */
};

static void add_leaky_cell(struct spk_leaky_cell *mean, const struct spk_network *network, int t,
                           int neuron, double tau)
{
    double part = 1.0 / network->populations[t].size, per_ms = part / tau / 1000;
    mean->reset += part * spk_neuron_parameter(network, t, neuron, SPK_LEAKY_RESET);
    mean->refractory += per_ms * spk_neuron_parameter(network, t, neuron, SPK_LEAKY_REFRACTORY_MS);
    mean->tau_syn += per_ms * spk_neuron_parameter(network, t, neuron, SPK_LEAKY_TAU_SYN_MS);
}

static struct input outside_input(const struct spk_network *network, int t,
                                  const struct spk_susceptibility *answer)
{
    const struct spk_population *population = &network->populations[t];
    struct input input = {.model = population->model};
    for (int neuron = population->first; neuron < population->first + population->size; neuron++) {
        double tau = spk_neuron_parameter(network, t, neuron, SPK_OWN_TAU_MS) / 1000;
        double weight = effect_of(input.model, answer,
                                  spk_neuron_parameter(network, t, neuron, SPK_OWN_POISSON_WEIGHT),
                                  population->outside_synapse);
        double mean = tau * spk_neuron_poisson_hz(network, t, neuron) * weight;
        if (input.model == &spk_rapid_theta)
            input.rapidness += spk_neuron_parameter(network, t, neuron, SPK_THETA_RAPIDNESS);
        if (input.model == &spk_leaky)
            add_leaky_cell(&input.cell, network, t, neuron, tau);
        input.tau += tau;
        input.mean += mean / population->size;
        input.variance += mean * weight / 2 / population->size;
        double noise =
            spk_neuron_noise_sd(network, t, neuron) / (input.model->description ? answer->unit : 1);
        if (noise > 0)
            input.variance +=
                noise * noise * fmin(1, network->noise_step_ms / 2000 / tau) / population->size;
        input.excited |= mean > 0 || noise > 0;
    }
    input.rapidness = fmin(input.rapidness / population->size, SPK_THEORY_MOST_RAPIDNESS);
    input.tau /= population->size;
    input.rate = population->rate_hz * input.tau;
    return input;
}

/* The constant current for a rate: by shot noise of one size where all pulses inhibit, and else by
 * white noise. NaN where the theory fails, or the model has none. */
static double current_for(const struct input *input, double rate, bool by_shots)
{
    if (input->model == &spk_leaky)
        return spk_leaky_current_for(&input->cell, input->variance, rate) - input->mean;
    if (input->model != &spk_rapid_theta)
        return NAN;
    struct spk_state state;
    double jump = -2 * input->variance / input->mean;
    struct spk_cell cell = {SPK_WHITE, input->rapidness, 0, input->variance, NAN, NAN};
    bool found = by_shots ? spk_state_for_inhibition(&state, input->rapidness,
                                                     -input->mean / jump / rate, jump, rate)
                          : spk_state_solve_for(&state, &cell, rate) == SPK_OK;
    double current = found ? state.cell.current - (by_shots ? 0 : input->mean) : NAN;
    spk_state_free(&state);
    return current;
}

/* The current for its rate without input. With no theory, it is that of a neuron without a leak. */
static double current_alone(const struct input *input)
{
    if (input->model == &spk_leaky)
        return fmax(spk_leaky_current_for(&input->cell, 0, input->rate), LEAST_LEAKY_CURRENT);
    return input->model == &spk_rapid_theta
               ? spk_theta_current_for(input->rapidness, 1, input->rate)
               : input->rate;
}

struct response {
    double alone, current, slope; /* as in the open loop, by white noise */
};

static struct response respond(const struct spk_population *population, const struct input *input)
{
    double alone = current_alone(input);
    double current = current_for(input, input->rate, false);
    double slope =
        (current_for(input, RATE_STEP * input->rate, false) - current) / spk_exact_log(RATE_STEP);
    if (!(slope > (input->model == &spk_leaky ? 1e-15 : 0))) {
        current = alone - input->mean;
        slope = 2 * alone + 0.2 * sqrt(input->variance);
    }
    slope = sqrt(slope * slope + population->current_sd * population->current_sd);
    return (struct response){alone, current, slope};
}

static void solve(struct spk_open_loop *loop, const struct spk_network *network, int t,
                  const struct input *input)
{
    struct response response = respond(&network->populations[t], input);
    /* The theory of shot noise is slower, and is worth it for a lone population. */
    double by_shots = network->count == 1 && input->model == &spk_rapid_theta && !input->excited &&
                              input->variance > 0
                          ? current_for(input, input->rate, true)
                          : NAN;
    double grain = spk_power_of_two_below(response.slope) / 256;
    loop->alone[t] = response.alone;
    loop->slopes[t] = grain * rint(response.slope / grain);
    loop->currents[t] = grain * rint((isnan(by_shots) ? response.current : by_shots) / grain);
}

/* For a model file, from a neuron alone and the scatter of its input. The input is in `unit`. */
static void estimate(struct spk_open_loop *loop, const struct spk_trajectory *trajectory, int t,
                     const struct input *input, double unit)
{
    const struct spk_network *network = trajectory->share->network;
    const struct spk_population *population = &network->populations[t];
    double alone = spk_lone_current(network, t, trajectory->kernels, population->rate_hz, unit),
           faster =
               spk_lone_current(network, t, trajectory->kernels, 2 * population->rate_hz, unit);
    double scatter = unit * sqrt(input->variance) + population->current_sd;
    loop->alone[t] = isnan(alone) ? unit : alone;
    loop->slopes[t] = fmax((faster - alone) / SPK_LN2, 1e-3 * unit) + SCATTER_SLOPE * scatter;
    loop->currents[t] = loop->alone[t] - unit * input->mean - SCATTER_GAP * scatter;
    for (int s = 0; s < network->count; s++)
        loop->feedback[t * network->count + s] *= unit;
}

/* A table of spikes does not act while the currents are found. */
static double rate_of(const struct spk_population *population)
{
    return population->model == &spk_listed_source ? 0 : population->rate_hz;
}

static void open_the_loop(struct spk_open_loop *loop, struct spk_trajectory *trajectory)
{
    const struct spk_network *network = trajectory->share->network;
    int count = network->count;
    uint64_t *sums = spk_alloc(SUMS * (size_t)count * (size_t)count, sizeof *sums);
    struct spk_susceptibility *answers = spk_alloc((size_t)count, sizeof *answers);
    for (int t = 0; t < count; t++)
        if (network->populations[t].model->description)
            answers[t] = spk_equations_susceptibility(network, t);
    sum_weights(trajectory, answers, sums);
    for (int t = 0; t < count; t++) {
        loop->slopes[t] = loop->alone[t] = 1;
        if (network->populations[t].model->is_source)
            continue;
        struct input input = outside_input(network, t, &answers[t]);
        double unit = input.tau / network->populations[t].size / FIXED_POINT;
        for (int s = 0; s < count; s++) {
            const uint64_t *sum = sums + SUMS * (size_t)(s * count + t);
            loop->feedback[t * count + s] = unit * (double)(int64_t)sum[WEIGHTS];
            input.mean += loop->feedback[t * count + s] * rate_of(&network->populations[s]);
            input.variance += unit * (double)sum[SQUARES] * rate_of(&network->populations[s]) / 2;
            input.excited |= sum[EXCITATORY] > 0;
        }
        if (input.model->description)
            estimate(loop, trajectory, t, &input, answers[t].unit);
        else
            solve(loop, network, t, &input);
    }
    free(answers);
    free(sums);
}

static bool swap_changes_nothing(const double *matrix, int count, int a, int b)
{
    for (int k = 0; k < count; k++) {
        int swapped = k == a ? b : k == b ? a : k;
        if (matrix[a * count + k] != matrix[b * count + swapped] ||
            matrix[k * count + a] != matrix[swapped * count + b])
            return false;
    }
    return true;
}

/* On average over the random graphs, for a model with a theory. */
static double expected_slope(const struct spk_network *network, int t)
{
    struct input input = outside_input(network, t, &(struct spk_susceptibility){.unit = 1});
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *source = &network->populations[s];
        double weight = network->weight[t * network->count + s];
        double mean = input.tau * rate_of(source) * source->size *
                      network->probability[t * network->count + s] * weight;
        input.mean += mean;
        input.variance += mean * weight / 2;
    }
    return respond(&network->populations[t], &input).slope;
}

static bool are_like_clusters(const struct spk_network *network, int a, int b)
{
    const struct spk_population *first = &network->populations[a],
                                *second = &network->populations[b];
    int count = network->count;
    if (!spk_network_is_random(network) || first->model != second->model ||
        first->size != second->size || first->rate_hz != second->rate_hz ||
        first->current_sd != second->current_sd)
        return false;
    for (int p = 0; p < SPK_MOST_PARAMETERS; p++)
        if (p != SPK_OWN_CURRENT && first->parameters[p] != second->parameters[p])
            return false;
    double own = network->probability[a * count + a] * network->weight[a * count + a];
    double other = network->probability[a * count + b] * network->weight[a * count + b];
    return own > other && swap_changes_nothing(network->probability, count, a, b) &&
           swap_changes_nothing(network->weight, count, a, b) &&
           (first->model->stepwise ||
            (own - other) * first->size * first->rate_hz * first->tau_ms / 1000 >
                CLUSTER_GAIN * expected_slope(network, a));
}

int *spk_current_groups(const struct spk_network *network, bool one_group)
{
    const struct spk_population *populations = network->populations;
    int *groups = spk_alloc((size_t)network->count, sizeof *groups);
    bool any = false;
    for (int s = 0; s < network->count; s++) {
        int first = 0;
        /* Sources have no say, and go with the first population that has. */
        bool joins = one_group || populations[s].model->is_source || !any;
        any |= !populations[s].model->is_source;
        for (; !joins && first < s; first++)
            if (groups[first] == first &&
                populations[first].current_group == populations[s].current_group &&
                (populations[s].current_group > 0 || are_like_clusters(network, first, s)))
                break;
        groups[s] = first;
    }
    return groups;
}

static void weigh_groups(struct spk_open_loop *loop, const struct spk_network *network)
{
    double *totals = loop->spikes = spk_alloc((size_t)network->count, sizeof *totals);
    for (int s = 0; s < network->count; s++) {
        loop->group_count += loop->groups[s] == s;
        totals[loop->groups[s]] += loop->parts[s] = spk_wanted_spikes(&network->populations[s]);
    }
    for (int s = network->count - 1; s >= 0; s--)
        loop->parts[s] /= totals[s] = totals[loop->groups[s]];
}

/* Of two groups that inhibit each other, if they were alone: the gain with which a lead of one over
 * the other grows. Else 0. */
static double rivalry(const double *gains, int count, int a, int b)
{
    double ab = gains[a * count + b], ba = gains[b * count + a];
    double aa = gains[a * count + a], bb = gains[b * count + b];
    return ab < 0 && ba < 0 ? (aa + bb) / 2 + sqrt((aa - bb) * (aa - bb) / 4 + ab * ba) : 0;
}

static void find_rivals(struct spk_open_loop *loop, const double *gains, int count)
{
    double strongest = RIVAL_GAIN;
    for (int a = 0; a < count; a++)
        for (int b = a + 1; b < count; b++)
            if (rivalry(gains, count, a, b) > strongest) {
                strongest = rivalry(gains, count, a, b);
                loop->rivals[0] = a;
                loop->rivals[1] = b;
            }
}

static void find_gain(struct spk_open_loop *loop, const struct spk_network *network)
{
    int count = network->count, work_size = 66 * count, info = 0;
    double *gains =
        spk_alloc((size_t)count * (size_t)(count + 2) + (size_t)work_size, sizeof *gains);
    double *reals = gains + count * count, *imaginaries = reals + count, largest = 0;
    bool excited = false;
    for (int pair = 0; pair < count * count; pair++) {
        int t = pair / count, s = pair % count;
        gains[loop->groups[t] * count + loop->groups[s]] +=
            loop->parts[t] / loop->slopes[t] * loop->feedback[pair] *
            spk_wanted_rate(&network->populations[s]);
        excited |= loop->feedback[pair] > 0 && !network->populations[s].model->is_source;
        loop->inhibited |= loop->feedback[pair] < 0;
    }
    find_rivals(loop, gains, count);
    if (excited || count <= 128)
        dgeev_("N", "N", &count, gains, &count, reals, imaginaries, NULL, &count, NULL, &count,
               imaginaries + count, &work_size, &info, 1, 1);
    for (int k = info; k < count; k++)
        largest = fmax(largest, reals[k]);
    free(gains);
    loop->gain = rint(32 * largest) / 32;
}

struct spk_open_loop spk_open_loop_find(struct spk_trajectory *trajectory, bool one_group)
{
    const struct spk_network *network = trajectory->share->network;
    size_t count = (size_t)network->count;
    struct spk_open_loop loop = {
        .feedback = spk_alloc(count * count, sizeof(double)),
        .currents = spk_alloc(count, sizeof(double)),
        .alone = spk_alloc(count, sizeof(double)),
        .slopes = spk_alloc(count, sizeof(double)),
        .groups = spk_current_groups(network, one_group),
        .parts = spk_alloc(count, sizeof(double)),
    };
    open_the_loop(&loop, trajectory);
    /* Even at those odds, ranks on different machines must not part ways. */
    MPI_Bcast(loop.currents, network->count, MPI_DOUBLE, 0, trajectory->comm);
    MPI_Bcast(loop.slopes, network->count, MPI_DOUBLE, 0, trajectory->comm);
    MPI_Bcast(loop.groups, network->count, MPI_INT, 0, trajectory->comm);
    weigh_groups(&loop, network);
    find_gain(&loop, network);
    MPI_Bcast(&loop.gain, 1, MPI_DOUBLE, 0, trajectory->comm);
    return loop;
}

void spk_open_loop_free(const struct spk_open_loop *loop)
{
    free(loop->feedback);
    free(loop->currents);
    free(loop->alone);
    free(loop->slopes);
    free(loop->groups);
    free(loop->parts);
    free(loop->spikes);
}
