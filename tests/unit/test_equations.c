/* Neurons from model files: the suite of every model, and the parts of the integrator. */
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>

#include "conformance.h"
#include "engine/trajectory.h"
#include "models/equations.h"
#include "models/equations/crossing.h"
#include "models/leaky.h"

#define ENDING "[parameters]\ncurrent = 0\nk = 0.2\n[start]\nv = rand()\n"

enum {
    CONDUCTANCES,
    DEPRESSING,
    RESET_BY_STATE,
    DRIVEN,
    OSCILLATOR,
    REPEATING,
    KICKED,
    DEAF,
    EXPONENTIAL,
    FUNCTIONS,
    MODELS,
};

static const char *const TEXTS[MODELS] = {
    [CONDUCTANCES] =
        "[equations]\n"
        "dge/dt = -ge / 2\n"
        "dv/dt = (1 + current - v + ge * (3 - v) - gi * (v + 1)) / 12 (unless refractory)\n"
        "dgi/dt = -gi / 4\n"
        "[spike]\nthreshold = v > 1\nrefractory = 5 * k\n[reset]\nv = k\n"
        "[synapse excitatory]\nge += weight\n[synapse inhibitory]\ngi -= weight * (1 - gi / 9)\n"
        "[scale]\nge = 3\nv = 0.5\n" ENDING,
    [DEPRESSING] = "[equations]\n"
                   "dv/dt = (1 + current - v + q) / 10 (unless refractory)\n"
                   "dq/dt = -q / 3\ndx/dt = (1 - x) / 30\nused = (0.4 + k * v) * x\n"
                   "[spike]\nthreshold = v > 1\nrefractory = 1.5\n[reset]\nx -= used\nv = 0\n"
                   "[synapse any]\nq += weight * used_pre * (2 + x_pre)\n" ENDING "x = 1\n",
    [RESET_BY_STATE] =
        "[equations]\n"
        "dv/dt = (1.3 + current - v - w + q) / 10 (unless refractory)\n"
        "dw/dt = (k * v - w) / 15\ndq/dt = -q / 2\n"
        "[spike]\nthreshold = v > 1 + w / 2\nrefractory = 2.2\n"
        "[reset]\nv = v / 3 - w\nw += 0.1 + v / 10\n[synapse any]\nq += weight\n" ENDING,
    [DRIVEN] =
        "[equations]\n"
        "dv/dt = (1 + current - v + q + sin(t / 2)) / 10 + 0.02 * xi (unless refractory)\n"
        "dq/dt = -q / (3 + cos(t)) + 0.05 * xi_q\n"
        "[spike]\nthreshold = v + k * sin(t) > 1\nrefractory = 1\n[reset]\nv = 0\nq += k * cos(t)\n"
        "[synapse any]\nq += weight * (1 + k * sin(t + q_pre))\n" ENDING,
    /* It has no reset, and often crosses again within its refractory time. */
    [OSCILLATOR] = "[equations]\n"
                   "dv/dt = k * (1 - v**2 - u**2) * v - (1 + current / 3) * u\n"
                   "du/dt = k * (1 - v**2 - u**2) * u + (1 + current / 3) * v + q\n"
                   "dq/dt = -q\n"
                   "[spike]\nthreshold = v > 0.1\nrefractory = 5.5\n[synapse any]\nq += weight / 5 "
                   "* u_pre\n" ENDING "u = -1\n",
    /* It fires in bursts, at the ends of its refractory times. */
    [REPEATING] =
        "[equations]\n"
        "dv/dt = (1.3 + current - v - w + q) / 6\ndw/dt = -w / 12\ndq/dt = -q / 2\n"
        "[spike]\nthreshold = v > 1\nrefractory = 1.7\nrepeat = yes\n[reset]\nw += 2 * k\n"
        "[synapse any]\nq += weight\n" ENDING,
    [KICKED] = "[equations]\n"
               "dv/dt = (1.2 + current - v - w) / 10\ndw/dt = (v - w) / 40\n"
               "[spike]\nthreshold = v > 1\n[reset]\nv = -1\nw += k / 2\n"
               "[synapse any]\nv += weight * (1 + w_pre)\n" ENDING,
    [DEAF] = "[equations]\n"
             "dv/dt = (1.2 + current - v) / 10 (unless refractory)\n"
             "[spike]\nthreshold = v > 1\nrefractory = 10 * k\n[reset]\nv = 0\n"
             "[synapse any]\nv += weight\n" ENDING,
    [EXPONENTIAL] = "[equations]\n"
                    "dv/dt = (1 + current - v + k * exp((v - 0.7) / k) - w + q) / 8\n"
                    "dw/dt = (k * v - w) / 25\ndq/dt = -q / 2\n"
                    "[spike]\nthreshold = v > 0.7 + 25 * k\n[reset]\nv = 0\nw += 0.1\n"
                    "[synapse any]\nq += weight\n" ENDING,
    [FUNCTIONS] =
        "[equations]\n"
        "dv/dt = (current + 1.2 / exprel(v - 0.3) + tanh(q) - log(1 + u**2) / sqrt(2 + v**2)) / 9\n"
        "du/dt = (exprel(2 * v - 1) - u * (1 + u**2)**k / (2 + current) - 2**u) / 6\n"
        "dq/dt = -q / 2 / (1 + k)\n"
        "[spike]\nthreshold = v**3 + v > 2\n[reset]\nv = 0\n[synapse any]\nq += weight\n" ENDING,
};

static struct spk_model *models[MODELS];

__attribute__((destructor)) static void free_models(void)
{
    for (int m = 0; m < MODELS; m++)
        if (models[m])
            spk_equations_free(models[m]);
}

static void give(struct spk_population *population, int m)
{
    if (!models[m]) {
        struct spk_description *description = spk_alloc(1, sizeof *description);
        if (spk_description_parse(description, TEXTS[m], "test") != SPK_OK)
            fail_msg("%s", spk_message());
        models[m] = spk_equations_create(description, "test");
    }
    population->model = models[m];
    if (models[m]->description->carried_count > 0)
        population->poisson_hz = 0;
    population->parameters[spk_model_place(models[m], "k")] = uniform(0.18, 0.22);
}

#define SUBJECT(name, model)                                                                       \
    static void equip_##name(struct spk_population *population, int trial)                         \
    {                                                                                              \
        (void)trial;                                                                               \
        give(population, model);                                                                   \
    }                                                                                              \
    static struct subject name = {equip_##name, true, true};

SUBJECT(conductances, CONDUCTANCES)
SUBJECT(depressing, DEPRESSING)
SUBJECT(reset_by_state, RESET_BY_STATE)
SUBJECT(driven, DRIVEN)
SUBJECT(oscillator, OSCILLATOR)
SUBJECT(repeating, REPEATING)
SUBJECT(kicked, KICKED)
SUBJECT(deaf, DEAF)
SUBJECT(exponential, EXPONENTIAL)
SUBJECT(functions, FUNCTIONS)

/* The second population is a source, a leaky neuron or the rapid theta neuron that it was. */
static void mix_them(struct spk_population *population, int trial)
{
    if (strcmp(population->name, "p1") != 0) {
        give(population, population->first == 0 ? CONDUCTANCES : RESET_BY_STATE);
    } else if (trial % 6 < 2) {
        population->model = &spk_poisson_source;
        population->rate_hz = 150;
    } else if (trial % 6 < 4) {
        population->model = &spk_leaky;
        population->parameters[SPK_LEAKY_TAU_SYN_MS] = trial < 6 ? 2 : 0;
        population->parameters[SPK_LEAKY_REFRACTORY_MS] = 1;
    }
}

static struct subject mixed = {mix_them, true, false};

/* The expressions as they were read, for GSL's integrator. */
struct plain {
    const struct spk_description *description;
    const double *state;
    double current, k, *values;
};

static double value_of(void *self, enum spk_node_kind kind, int index)
{
    const struct plain *plain = self;
    if (kind == SPK_NODE_PARAMETER)
        return strcmp(plain->description->parameters[index].name, "k") ? plain->current : plain->k;
    return kind == SPK_NODE_VARIABLE ? plain->state[index] : 0;
}

static int find_rates(double time, const double *state, double *rates, void *self)
{
    struct plain *plain = self;
    (void)time;
    plain->state = state;
    spk_nodes_evaluate(&plain->description->graph, value_of, plain, plain->values);
    for (int v = 0; v < plain->description->variable_count; v++)
        rates[v] = plain->values[plain->description->variables[v].rate];
    return GSL_SUCCESS;
}

/* A neuron that is too weakly driven to fire, after 3 ms. */
static void go_by_series(const struct spk_network *network, const struct spk_kernels *kernels,
                         double *state)
{
    struct spk_share share;
    struct spk_trajectory trajectory;
    struct spk_batch batch = {0};
    int d = network->populations->model->variable_count;
    spk_share_create(&share, network, 0, 1);
    spk_trajectory_create(&trajectory, &share, kernels, MPI_COMM_SELF);
    spk_trajectory_start(&trajectory, (double[]){-0.5},
                         &(struct spk_initial_state){.states = state, .width = d});
    while (spk_trajectory_advance(&trajectory, 9, 0.003, NULL, &batch) != SPK_HALT_TIME)
        spk_batch_drop(&batch, batch.count);
    for (int v = 0; v < d; v++)
        spk_trajectory_read(&trajectory, spk_reading_of_variable(v), 0, 1, &state[v]);
    spk_batch_free(&batch);
    spk_trajectory_free(&trajectory);
    spk_share_free(&share);
}

static void the_series_agree_with_a_plain_integrator_and_on_all_kernels(void **unused)
{
    (void)unused;
    const int tried[] = {CONDUCTANCES, EXPONENTIAL, FUNCTIONS, FUNCTIONS};
    reseed(5);
    for (int trial = 0; trial < 48; trial++) {
        struct spk_population population = {.name = "one", .size = 1};
        struct spk_network network = {1, 1, &population,
                                      .tolerance = pow(10, -4 - 3 * (trial / 4 % 4))};
        give(&population, tried[trial % 4]);
        spk_network_survey(&network);
        const struct spk_description *description = population.model->description;
        double start[3] = {uniform(0.2, 0.55), uniform(0, 0.3), uniform(0, 0.3)}, wanted[3],
               first[3], time = 0;
        struct plain plain = {description, NULL, -0.5,
                              population.parameters[spk_model_place(population.model, "k")],
                              spk_alloc((size_t)description->graph.count, sizeof(double))};
        gsl_odeiv2_system system = {find_rates, NULL, 3, &plain};
        gsl_odeiv2_driver *driver =
            gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rk8pd, 0.01, 1e-15, 0);
        assert_int_equal(
            gsl_odeiv2_driver_apply(driver, &time, 3, memcpy(wanted, start, sizeof start)),
            GSL_SUCCESS);
        gsl_odeiv2_driver_free(driver);
        free(plain.values);
        go_by_series(&network, kernels_to_test(0), memcpy(first, start, sizeof start));
        for (int v = 0; v < 3; v++)
            assert_close(first[v], wanted[v], 3 * network.tolerance); /* for several steps */
        for (int k = 1; kernels_to_test(k); k++) {
            go_by_series(&network, kernels_to_test(k), memcpy(wanted, start, sizeof start));
            assert_memory_equal(wanted, first, sizeof first);
        }
    }
}

/* The polynomials are products of known roots, some of them all but double. */
static void the_first_crossing_is_found_among_close_ones(void **unused)
{
    (void)unused;
    reseed(6);
    for (int trial = 0; trial < 500; trial++) {
        double c[9] = {1}, first = INFINITY, root = 0;
        for (int n = 0, count = whole(1, 5); n < count; n++) {
            root = n == 1 && trial % 2 ? root + 1e-3 : uniform(-1, 2);
            first = root > 0 && root < 1 ? fmin(first, root) : first;
            for (int k = 8; k >= 0; k--)
                c[k] = (k > 0 ? c[k - 1] : 0) - root * c[k];
        }
        for (int k = 8; k >= 0; k--)
            c[k] *= c[0] > 0 ? -1 : 1;
        double got = spk_first_crossing(c, 8);
        assert_true(got == first || fabs(got - first) < 1e-7);
    }
}

TESTS(CONFORMANCE(&conductances), CONFORMANCE(&depressing), CONFORMANCE(&reset_by_state),
      CONFORMANCE(&driven), CONFORMANCE(&oscillator), CONFORMANCE(&repeating), CONFORMANCE(&kicked),
      CONFORMANCE(&deaf), CONFORMANCE(&exponential), CONFORMANCE(&functions), CONFORMANCE(&mixed),
      cmocka_unit_test(the_series_agree_with_a_plain_integrator_and_on_all_kernels),
      cmocka_unit_test(the_first_crossing_is_found_among_close_ones))
