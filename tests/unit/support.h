/* What the unit tests share. They may run on several ranks: every rank runs every test. */
#ifndef SPK_TESTS_SUPPORT_H
#define SPK_TESTS_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/grid.h"
#include "base/memory.h"
#include "kernels/kernels.h"
#include "models/survey.h"
#include "models/theta.h"

#define assert_close(got, wanted, tolerance)                                                       \
    check_close(got, wanted, tolerance, #got, __FILE__, __LINE__)

void check_close(double got, double wanted, double tolerance, const char *what, const char *file,
                 int line);

/* Seeded numbers, the same on every rank. */
void reseed(unsigned long seed);
double uniform(double low, double high);
int whole(int low, int high);

/* Three populations of different sizes and neurons, with pulses of both signs. */
struct spk_network three_populations(int size, double probability);
extern const double THREE_CURRENTS[3];

/* Those that this processor can run, then the wide ones in plain C; NULL after that. */
const struct spk_kernels *kernels_to_test(int index);

/* The grids of the ranks that the test runs on; false after the last. */
bool next_shape(struct spk_shape *shape);

int run_tests_under_mpi(const struct CMUnitTest *tests, size_t count);

#define TESTS(...)                                                                                 \
    int main(void)                                                                                 \
    {                                                                                              \
        const struct CMUnitTest tests[] = {__VA_ARGS__};                                           \
        return run_tests_under_mpi(tests, sizeof tests / sizeof *tests);                           \
    }

#endif
