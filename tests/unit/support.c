#include "support.h"

#include <gsl/gsl_rng.h>

#include "base/text.h"
#include "linalg/blas.h"

static gsl_rng *generator;

const double THREE_CURRENTS[3] = {0.3, 0.15, 0.25};

void check_close(double got, double wanted, double tolerance, const char *what, const char *file,
                 int line)
{
    if (fabs(got - wanted) <= tolerance)
        return;
    print_error("%s:%d: %s is %.17g, not %.17g within %g\n", file, line, what, got, wanted,
                tolerance);
    /* The other ranks would wait for this one for ever. */
    if (spk_ranks(MPI_COMM_WORLD) > 1)
        MPI_Abort(MPI_COMM_WORLD, 1);
    _fail(file, line);
}

void reseed(unsigned long seed)
{
    gsl_rng_set(generator, seed);
}

double uniform(double low, double high)
{
    return low + (high - low) * gsl_rng_uniform(generator);
}

int whole(int low, int high)
{
    return low + (int)gsl_rng_uniform_int(generator, (unsigned long)high - (unsigned long)low + 1);
}

struct spk_network three_populations(int size, double probability)
{
    const int sizes[] = {size, 2, size / 2 + 1};
    const double rapidness[] = {1, 30, 6}, tau_ms[] = {20, 10, 7}, weights[] = {0.4, -2, -1.5};
    struct spk_network network = {
        .count = 3,
        .populations = spk_alloc(3, sizeof(struct spk_population)),
        .probability = spk_alloc(9, sizeof(double)),
        .weight = spk_alloc(9, sizeof(double)),
        .seed = 7,
    };
    for (int s = 0; s < 3; s++) {
        network.populations[s] = (struct spk_population){.name = spk_format("p%d", s),
                                                         .model = &spk_rapid_theta,
                                                         .first = network.neurons,
                                                         .size = sizes[s],
                                                         .tau_ms = tau_ms[s],
                                                         .current = THREE_CURRENTS[s],
                                                         .rate_hz = NAN};
        network.populations[s].parameters[SPK_THETA_RAPIDNESS] = rapidness[s];
        network.neurons += sizes[s];
    }
    for (int pair = 0; pair < 9; pair++) {
        network.probability[pair] = probability;
        network.weight[pair] = weights[pair % 3] / sqrt(10 + 3 * size * probability);
    }
    spk_network_survey(&network);
    return network;
}

const struct spk_kernels *kernels_to_test(int index)
{
    extern const struct spk_kernels spk_kernels_wide;
    if (spk_kernels_available(index))
        return spk_kernels_available(index);
    return spk_kernels_available(index - 1) ? &spk_kernels_wide : NULL;
}

bool next_shape(struct spk_shape *shape)
{
    int ranks = spk_ranks(MPI_COMM_WORLD);
    do
        shape->rows++;
    while (shape->rows <= ranks && ranks % shape->rows != 0);
    shape->columns = ranks / shape->rows;
    return shape->rows <= ranks;
}

int run_tests_under_mpi(const struct CMUnitTest *tests, size_t count)
{
    MPI_Init(NULL, NULL);
    spk_blas_start();
    generator = gsl_rng_alloc(gsl_rng_mt19937);
    int failed = _cmocka_run_group_tests("tests", tests, count, NULL, NULL);
    gsl_rng_free(generator);
    MPI_Finalize();
    return failed != 0;
}
