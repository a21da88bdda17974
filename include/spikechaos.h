/* spikechaos: Lyapunov spectra of spiking networks. This is its public C interface.
 *
 * Build with:  cc program.c $(pkg-config --cflags --libs spikechaos)
 *
 * A call that fails returns its status and leaves a message for spikechaos_error. Bad input never
 * prints or ends the program. Running out of memory, or a write error inside HDF5, ends the MPI
 * job. Only one thread may be in the library at a time. */
#ifndef SPIKECHAOS_H
#define SPIKECHAOS_H

#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The values are the program's exit codes. */
enum spikechaos_status {
    SPIKECHAOS_OK = 0,
    SPIKECHAOS_FAILED = 1,
    SPIKECHAOS_BAD_INPUT = 2,
    SPIKECHAOS_STOPPED = 75 /* with a checkpoint: the same call goes on from there */
};

struct spikechaos_input;
struct spikechaos_results;

const char *spikechaos_version(void);

/* Why the last call failed. The text is valid until the next call. */
const char *spikechaos_error(void);

/* Opens an input file and checks its form and its keys. Each run reads it again, with its tables,
 * and checks the rest. *input is NULL after a failure. These two need no MPI. */
enum spikechaos_status spikechaos_load(const char *path, struct spikechaos_input **input);

/* Overrides a key such as "neuron.rapidness", as --set does. An empty value removes the key. A
 * failure leaves the input as it was. */
enum spikechaos_status spikechaos_set(struct spikechaos_input *input, const char *key,
                                      const char *value);

/* Starts, resumes or extends the run in a directory, as "spikechaos run" does. All ranks of `comm`
 * call it with the same input, after MPI_Init, and all get the same status and results. *results is
 * NULL unless the status is SPIKECHAOS_OK. */
enum spikechaos_status spikechaos_run(const struct spikechaos_input *input, const char *directory,
                                      MPI_Comm comm, struct spikechaos_results **results);

/* The exponents in 1/s, largest first, and their standard errors. The results own both arrays. */
int spikechaos_exponent_count(const struct spikechaos_results *results);
const double *spikechaos_exponents(const struct spikechaos_results *results);
const double *spikechaos_standard_errors(const struct spikechaos_results *results);

/* A scalar result by its name in summary.json, such as "lambda_max" or "lambda_max_se". It is NaN
 * where the run does not determine it. */
enum spikechaos_status spikechaos_scalar(const struct spikechaos_results *results, const char *name,
                                         double *value);

/* The run's warnings as one text, which is empty if there are none. Show them to your user. */
const char *spikechaos_warnings(const struct spikechaos_results *results);

/* Both accept NULL. */
void spikechaos_free_input(struct spikechaos_input *input);
void spikechaos_free_results(struct spikechaos_results *results);

#ifdef __cplusplus
}
#endif

#endif
