/* Random small networks with all that needs the voltage form: any current, unlike neurons, and
 * input from outside. */
#include "support.h"

#include <gsl/gsl_cdf.h>

#include "base/exact.h"
#include "engine/snapshot.h"

enum {
    MOST = 40,
    TRIALS = 48,
};

static const double DURATION = 0.06;

static int by_time(const void *a, const void *b)
{
    double first = ((const struct spk_stimulus *)a)->time,
           second = ((const struct spk_stimulus *)b)->time;
    return (first > second) - (first < second);
}

static struct spk_stimuli random_stimuli(int neurons, bool steps)
{
    struct spk_stimuli stimuli = {spk_alloc(MOST, sizeof *stimuli.items),
                                  (size_t)whole(1, steps ? 8 : MOST)};
    for (size_t i = 0; i < stimuli.count; i++)
        stimuli.items[i] =
            (struct spk_stimulus){uniform(0, DURATION), whole(steps ? -neurons : 0, neurons - 1),
                                  whole(0, 2), uniform(-0.4, 0.6)};
    for (size_t i = 0; i < stimuli.count; i++)
        stimuli.items[i].neuron = stimuli.items[i].neuron < 0 ? -1 : stimuli.items[i].neuron;
    qsort(stimuli.items, stimuli.count, sizeof *stimuli.items, by_time);
    return stimuli;
}

/* The bits of the trial's number choose what it has. */
static struct spk_network random_circuit(int trial, double currents[3])
{
    reseed(100 + (unsigned long)trial);
    struct spk_network network = three_populations(whole(3, 20), uniform(0.2, 0.8));
    network.seed = network.drive_seed = (uint64_t)trial;
    network.form = SPK_FORM_VOLTAGE;
    for (int s = 0; s < 3; s++) {
        currents[s] = s == 0 || trial % 3 == 0 ? uniform(0.3, 2)
                      : trial % 3 == 1         ? uniform(-0.1, 0.1)
                                               : 0;
        network.populations[s].poisson_hz = trial & 1 ? uniform(100, 2000) : 0;
        network.populations[s].poisson_weight = uniform(-0.05, 0.1);
    }
    for (int k = 0; trial & 2 && k < 3; k++) {
        const int p = (int[]){SPK_THETA_RAPIDNESS, SPK_OWN_TAU_MS, SPK_OWN_CURRENT}[k];
        const double low[] = {1, 2, -0.5}, high[] = {20, 20, 3};
        network.own[p] = spk_alloc(MOST, sizeof(double));
        for (int i = 0; i < MOST; i++)
            network.own[p][i] = whole(0, 2) ? uniform(low[k], high[k]) : NAN;
    }
    if (trial & 4)
        network.pulses = random_stimuli(network.neurons, false);
    if (trial & 8)
        network.steps = random_stimuli(network.neurons, true);
    return network;
}

struct circuit {
    struct spk_share share;
    struct spk_trajectory trajectory;
    struct spk_batch batch;
};

static void open_circuit(struct circuit *circuit, const struct spk_network *network,
                         const struct spk_kernels *kernels, MPI_Comm comm)
{
    circuit->batch = (struct spk_batch){0};
    spk_share_create(&circuit->share, network, spk_rank(comm), spk_ranks(comm));
    spk_trajectory_create(&circuit->trajectory, &circuit->share, kernels, comm);
}

static void close_circuit(struct circuit *circuit)
{
    spk_batch_free(&circuit->batch);
    spk_trajectory_free(&circuit->trajectory);
    spk_share_free(&circuit->share);
}

/* With pauses, at which the state goes through a snapshot. */
static void run(struct circuit *circuit, const double *currents, double *phases, int pauses)
{
    struct spk_snapshot snapshot = {0};
    spk_batch_drop(&circuit->batch, circuit->batch.count);
    spk_trajectory_start(&circuit->trajectory, currents,
                         &(struct spk_initial_state){.seed = 3, .values = phases});
    spk_trajectory_begin(&circuit->trajectory, SPK_EPOCH_MEASUREMENT);
    for (int pause = 0; pause <= pauses; pause++)
        while (spk_trajectory_advance_to_norm(&circuit->trajectory, pauses ? 3 : 1000,
                                              DURATION * (pause + 1) / (pauses + 1), NULL,
                                              &circuit->batch) != SPK_HALT_TIME) {
            spk_snapshot_take(&snapshot, &circuit->trajectory);
            spk_snapshot_restore(&snapshot, &circuit->trajectory);
        }
    spk_snapshot_free(&snapshot);
}

static void read_phases(const struct circuit *circuit, double *phases)
{
    circuit->trajectory.engine->read(&circuit->trajectory, SPK_READ_PHASE, 0, circuit->share.rows,
                                     circuit->trajectory.now, phases);
}

static void carry(const struct circuit *circuit, double *vector)
{
    double units[MOST] = {0};
    for (int row = 0; row < circuit->share.rows; row++)
        vector[row] *= units[row] = spk_space_unit(&circuit->trajectory.space,
                                                   spk_share_population(&circuit->share, row), row);
    for (int s = 0; s < circuit->batch.count; s++) {
        struct spk_events events = spk_batch_events(&circuit->batch, s);
        circuit->trajectory.kernels->basis[SPK_DOUBLE]->follow(&events, 1, vector);
    }
    for (int row = 0; row < circuit->share.rows; row++)
        vector[row] /= units[row];
}

static void the_tangent_is_the_difference_of_twins(void **state)
{
    (void)state;
    const double step = 1e-8;
    for (int trial = 0; trial < TRIALS; trial++) {
        double currents[3], start[MOST] = {0}, vector[MOST] = {0}, ends[2][MOST] = {{0}},
                            length = 0;
        struct spk_network network = random_circuit(trial, currents);
        struct circuit circuit;
        open_circuit(&circuit, &network, spk_kernels_available(0), MPI_COMM_SELF);
        for (int i = 0; i < network.neurons; i++) {
            start[i] = uniform(-3, 3);
            vector[i] = uniform(-1, 1);
        }
        for (int side = 0; side < 2; side++) {
            for (int i = 0; i < network.neurons; i++)
                ends[side][i] = start[i] + (side ? step : -step) * vector[i];
            run(&circuit, currents, ends[side], 0);
            read_phases(&circuit, ends[side]);
        }
        run(&circuit, currents, start, trial % 5);
        carry(&circuit, vector);
        for (int i = 0; i < network.neurons; i++)
            length = hypot(length, vector[i]);
        for (int i = 0; i < network.neurons; i++)
            assert_close((ends[1][i] - ends[0][i]) / (2 * step), vector[i], 2e-5 * (length + 0.1));
        close_circuit(&circuit);
        spk_network_free(&network);
    }
}

/* Returns the number of spikes. */
static int compare_spikes(const struct spk_batch *first, const struct spk_batch *second,
                          double tolerance)
{
    int count = spk_batch_tally(first, 0, first->count).spikes;
    assert_close(spk_batch_tally(second, 0, second->count).spikes, count, 0);
    const struct spk_spike *a = first->spikes, *b = second->spikes;
    for (int s = 0; s < count; s++, a++, b++) {
        while (a->is_flow)
            a++;
        while (b->is_flow)
            b++;
        assert_close(a->neuron, b->neuron, 0);
        assert_close(a->time, b->time, tolerance);
    }
    return count;
}

static void spikes_depend_on_no_kernel_rank_or_pause(void **state)
{
    (void)state;
    int spikes = 0;
    for (int trial = 0; trial < TRIALS / 2; trial++) {
        double currents[3];
        struct spk_network network = random_circuit(trial, currents);
        struct circuit first, other;
        open_circuit(&first, &network, spk_kernels_available(0), MPI_COMM_SELF);
        run(&first, currents, NULL, 0);
        for (int k = 0; kernels_to_test(k); k++) {
            open_circuit(&other, &network, kernels_to_test(k),
                         k % 2 ? MPI_COMM_SELF : MPI_COMM_WORLD);
            run(&other, currents, NULL, k + trial % 3);
            spikes += compare_spikes(&first.batch, &other.batch, 0);
            close_circuit(&other);
        }
        close_circuit(&first);
        spk_network_free(&network);
    }
    assert_true(spikes > 10 * TRIALS);
}

static void the_two_forms_agree_above_rheobase(void **state)
{
    (void)state;
    for (int trial = 0; trial < 10 * TRIALS; trial += TRIALS) {
        double currents[3];
        struct spk_network networks[2] = {random_circuit(trial, currents),
                                          random_circuit(trial, currents)};
        struct circuit circuits[2];
        networks[1].form = SPK_FORM_AUTO;
        networks[0].populations[2].current_sd = networks[1].populations[2].current_sd =
            trial % (2 * TRIALS) ? 0.05 : 0;
        for (int form = 0; form < 2; form++) {
            open_circuit(&circuits[form], &networks[form], spk_kernels_available(0), MPI_COMM_SELF);
            run(&circuits[form], currents, NULL, 0);
            assert_ptr_equal(circuits[form].trajectory.neurons.form,
                             form ? &spk_time_form : &spk_voltage_form);
        }
        assert_true(compare_spikes(&circuits[0].batch, &circuits[1].batch, 1e-12) > 0);
        for (int form = 0; form < 2; form++) {
            close_circuit(&circuits[form]);
            spk_network_free(&networks[form]);
        }
    }
}

static void quantiles_are_those_of_gsl(void **state)
{
    (void)state;
    const double sd = 0.8, sigma = sqrt(log1p(sd * sd)), negative = gsl_cdf_ugaussian_P(-1 / sd);
    struct spk_quantiles *tables[] = {spk_quantiles_exponential(), spk_quantiles_standard_normal(),
                                      spk_quantiles_lognormal(sd),
                                      spk_quantiles_positive_normal(sd)};
    reseed(1);
    for (int trial = 0; trial < 5000; trial++) {
        uint32_t word = (uint32_t)exp2(uniform(0, 32));
        double tail = (word | 1) * 0x1p-33, p = word & 1 ? 1 - tail : tail;
        double wanted[] = {gsl_cdf_exponential_Pinv(p, 1), gsl_cdf_ugaussian_Pinv(p),
                           gsl_cdf_lognormal_Pinv(p, -sigma * sigma / 2, sigma),
                           1 + gsl_cdf_gaussian_Pinv(negative + (1 - negative) * p, sd)};
        for (int t = 0; t < 4; t++)
            assert_close(spk_quantile(tables[t], word), wanted[t], 1e-5 * (1 + fabs(wanted[t])));
    }
    for (int t = 0; t < 4; t++)
        free(tables[t]);
}

TESTS(cmocka_unit_test(the_tangent_is_the_difference_of_twins),
      cmocka_unit_test(spikes_depend_on_no_kernel_rank_or_pause),
      cmocka_unit_test(the_two_forms_agree_above_rheobase),
      cmocka_unit_test(quantiles_are_those_of_gsl))
