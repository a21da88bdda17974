/* The public interface. It runs in an empty directory that has the input first.ini. */
#include "support.h"

#include "io/file.h"
#include "spikechaos.h"

static void assert_refused(enum spikechaos_status status, const char *cause)
{
    assert_int_equal(status, SPIKECHAOS_BAD_INPUT);
    assert_non_null(strstr(spikechaos_error(), cause));
}

static void bad_input_is_a_status_and_a_message(void **state)
{
    (void)state;
    struct spikechaos_input *input;
    struct spikechaos_results *results;
    assert_refused(spikechaos_load("missing.ini", &input), "missing.ini");
    assert_null(input);
    assert_int_equal(spikechaos_load("first.ini", &input), SPIKECHAOS_OK);
    assert_refused(spikechaos_set(input, "neuron.rapidnes", "3"), "did you mean neuron.rapidness");
    assert_refused(spikechaos_set(input, "run.duration_s", "long"),
                   "spikechaos_set: run.duration_s");
    assert_refused(spikechaos_set(input, "neuron.model", "leaky"), "is not one of");
    assert_int_equal(spikechaos_set(input, "lyapunov.exponents", "51"), SPIKECHAOS_OK);
    assert_refused(spikechaos_run(input, "none", MPI_COMM_WORLD, &results),
                   "the network's 50 neurons");
    assert_null(results);
    assert_refused(spikechaos_run(input, "none", MPI_COMM_NULL, &results), "communicator");
    spikechaos_free_results(results);
    spikechaos_free_input(input);
}

/* The odd and the even ranks have a run each. Rank 0's is left for a comparison with the program.
 */
static void two_communicators_run_side_by_side(void **state)
{
    (void)state;
    int odd = spk_rank(MPI_COMM_WORLD) % 2;
    MPI_Comm comm;
    MPI_Comm_split(MPI_COMM_WORLD, odd, 0, &comm);
    struct spikechaos_input *input;
    struct spikechaos_results *results;
    assert_int_equal(spikechaos_load("first.ini", &input), SPIKECHAOS_OK);
    assert_int_equal(spikechaos_set(input, "lyapunov.exponents", odd ? "3" : "all"), SPIKECHAOS_OK);
    assert_int_equal(spikechaos_run(input, odd ? "odd" : "even", comm, &results), SPIKECHAOS_OK);
    int count = spikechaos_exponent_count(results);
    assert_int_equal(count, odd ? 3 : 50);
    double value, sum = 0;
    assert_int_equal(spikechaos_scalar(results, "lambda_max", &value), SPIKECHAOS_OK);
    assert_close(spikechaos_exponents(results)[0], value, 0);
    assert_int_equal(spikechaos_scalar(results, "lambda_max_se", &value), SPIKECHAOS_OK);
    assert_close(spikechaos_standard_errors(results)[0], value, 0);
    for (int k = 0; k < count; k++)
        sum += spikechaos_exponents(results)[k];
    assert_int_equal(spikechaos_scalar(results, "lambda_mean", &value), SPIKECHAOS_OK);
    if (!odd)
        assert_close(sum / count, value, 1e-6);
    assert_string_equal(spikechaos_warnings(results), "");
    assert_refused(spikechaos_scalar(results, "lambda", &value), "lambda");
    spikechaos_free_results(results);
    spikechaos_free_input(input);
    MPI_Comm_free(&comm);
}

static void a_model_file_takes_its_parameters(void **state)
{
    (void)state;
    static const char *const keys[][2] = {
        {"neuron.model", "decay.model"}, {"neuron.rapidness", ""},  {"drive.current", ""},
        {"drive.rate_hz", ""},           {"network.coupling", "0"}, {"parameters.tau", "8"},
        {"lyapunov.exponents", "1"},     {"run.duration_s", "0.1"}};
    if (spk_rank(MPI_COMM_WORLD) > 0)
        return;
    assert_int_equal(spk_file_write("decay.model",
                                    "[equations]\ndv/dt = -v / tau\n[synapse pulse]\n"
                                    "v += weight\n[parameters]\ntau = 5\n"),
                     SPK_OK);
    struct spikechaos_input *input;
    struct spikechaos_results *results;
    assert_int_equal(spikechaos_load("first.ini", &input), SPIKECHAOS_OK);
    for (size_t k = 0; k < sizeof keys / sizeof *keys; k++)
        assert_int_equal(spikechaos_set(input, keys[k][0], keys[k][1]), SPIKECHAOS_OK);
    if (spikechaos_run(input, "decay", MPI_COMM_SELF, &results) != SPIKECHAOS_OK)
        fail_msg("%s", spikechaos_error());
    assert_close(spikechaos_exponents(results)[0], -1000.0 / 8, 1e-4);
    spikechaos_free_results(results);
    spikechaos_free_input(input);
}

TESTS(cmocka_unit_test(bad_input_is_a_status_and_a_message),
      cmocka_unit_test(a_model_file_takes_its_parameters),
      cmocka_unit_test(two_communicators_run_side_by_side))
