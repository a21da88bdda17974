/* The table of a registered model makes its keys, its columns and its checks. */
#include "support.h"

#include <unistd.h>

#include "input/record.h"
#include "io/file.h"

enum {
    GAIN = SPK_COMMON_PARAMETERS,
    RESET
};

static const char *fault_of_gain(double gain)
{
    return gain == 7 ? "is unlucky" : NULL;
}

/* It shares a name with the leaky neuron, with another place, default and range. */
static const struct spk_parameter PARAMETERS[] = {{"gain", NULL, 0, 10, fault_of_gain},
                                                  {"reset", "-1", -2, 2, NULL}};
static const struct spk_model OTHER = {
    .name = "other", .parameter_count = 2, .parameters = PARAMETERS, .variable_count = 1};

static enum spk_status load(struct spk_input *input, const char *assignment)
{
    static const char *const files[][2] = {
        {"in.ini", "[network]\nmodel = populations\npopulations = p.csv\ncells = c.csv\n"
                   "edges = e.csv\n[drive]\ncurrent = 1\n"},
        {"p.csv", "name,neurons,model,gain\nA,2,lif,\nB,2,other,3\n"},
        {"c.csv", "neuron,reset,gain\n0,0.5,\n1,,\n2,1.5,\n3,,4\n"},
        {"e.csv", "source,target,weight\n0,2,-0.1\n"}};
    char folder[] = "/tmp/spikechaos-XXXXXX", *paths[SPK_COUNT(files)];
    assert_non_null(mkdtemp(folder));
    for (int f = 0; f < SPK_COUNT(files); f++) {
        paths[f] = spk_format("%s/%s", folder, files[f][0]);
        assert_int_equal(spk_file_write(paths[f], files[f][1]), SPK_OK);
    }
    spk_model_register(&OTHER);
    struct spk_source source = {.path = paths[0], .set = {&assignment, assignment != NULL}};
    enum spk_status status = spk_input_load(input, &source, SPK_NEED_DRIVE, MPI_COMM_WORLD);
    for (int f = 0; f < SPK_COUNT(files); f++) {
        unlink(paths[f]);
        free(paths[f]);
    }
    rmdir(folder);
    return status;
}

static void values_reach_the_places_that_each_model_has_for_them(void **state)
{
    (void)state;
    struct spk_input input;
    assert_int_equal(load(&input, NULL), SPK_OK);
    const struct spk_network *network = &input.setup.network;
    assert_ptr_equal(network->populations[1].model, &OTHER);
    int leaky_reset = spk_model_place(&spk_leaky, "reset");
    const double resets[] = {0.5, 0, 1.5, -1}, gains[] = {3, 4};
    for (int i = 0; i < 2; i++) {
        assert_close(spk_neuron_parameter(network, 0, i, leaky_reset), resets[i], 0);
        assert_close(spk_neuron_parameter(network, 1, 2 + i, RESET), resets[2 + i], 0);
        assert_close(spk_neuron_parameter(network, 1, 2 + i, GAIN), gains[i], 0);
    }
    char *text = spk_record_as_input(&input, NULL);
    assert_non_null(strstr(text, "model = lif other\n"));
    assert_non_null(strstr(text, "reset = 0 -1\ngain = 3\n"));
    free(text);
    spk_input_free(&input);
}

static void each_model_checks_its_own_values(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"neuron.gain=7", "neuron.gain: 7, for population B, is unlucky"},
        {"neuron.gain=11", "neuron.gain: 11 is out of range"},
        {"neuron.gain=A:1", "for population A, has no effect with neuron.model = lif"},
        {"neuron.reset=1.5", "for population A, must lie below the threshold"},
        {"neuron.reset=-3", "for population B, is out of range for neuron.model = other"},
        {"neuron.gian=1", "did you mean neuron.gain?"},
        {"neuron.model=B:rapid-theta", "for neuron 2, needs neuron.model = lif or other"},
    };
    for (int c = 0; c < SPK_COUNT(cases); c++) {
        struct spk_input input;
        assert_int_equal(load(&input, cases[c][0]), SPK_BAD_INPUT);
        if (!strstr(spk_message(), cases[c][1]))
            fail_msg("%s", spk_message());
        spk_input_free(&input);
    }
}

TESTS(cmocka_unit_test(values_reach_the_places_that_each_model_has_for_them),
      cmocka_unit_test(each_model_checks_its_own_values))
