/* Prints the leading exponents of an input.
 *
 *     cc spectrum.c -o spectrum $(pkg-config --cflags --libs spikechaos)
 *     mpirun -n 2 ./spectrum INPUT.ini DIRECTORY COUNT
 */
#include <spikechaos.h>
#include <stdio.h>

static void print(const struct spikechaos_results *results)
{
    for (int k = 0; k < spikechaos_exponent_count(results); k++)
        printf("%.6f +- %.6f\n", spikechaos_exponents(results)[k],
               spikechaos_standard_errors(results)[k]);
    if (*spikechaos_warnings(results))
        fprintf(stderr, "%s\n", spikechaos_warnings(results));
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        fputs("usage: spectrum INPUT.ini DIRECTORY COUNT\n", stderr);
        return SPIKECHAOS_BAD_INPUT;
    }
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);

    struct spikechaos_input *input;
    struct spikechaos_results *results = NULL;
    enum spikechaos_status status = spikechaos_load(argv[1], &input);
    if (status == SPIKECHAOS_OK)
        status = spikechaos_set(input, "lyapunov.exponents", argv[3]);
    if (status == SPIKECHAOS_OK)
        status = spikechaos_run(input, argv[2], MPI_COMM_WORLD, &results);

    if (rank == 0 && status == SPIKECHAOS_OK)
        print(results);
    else if (rank == 0)
        fprintf(stderr, "%s\n", spikechaos_error());
    spikechaos_free_results(results);
    spikechaos_free_input(input);
    MPI_Finalize();
    return (int)status;
}
