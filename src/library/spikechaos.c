#include "spikechaos.h"

#include <gsl/gsl_errno.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/machine.h"
#include "base/memory.h"
#include "base/version.h"
#include "input/model_files.h"
#include "linalg/blas.h"
#include "run/run.h"
#include "run/stop.h"
#include "run/writers/results.h"

static const char *const SETTER = "spikechaos_set";

struct spikechaos_input {
    char *path;
    char **assignments;
    int count;
};

struct spikechaos_results {
    struct spk_results stored;
};

/* What a call borrows from its caller: numbers are read and written with a point, and GSL returns
 * its errors. */
struct borrowed {
    locale_t locale;
    gsl_error_handler_t *handler;
};

static struct borrowed borrow(void)
{
    return (struct borrowed){uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0)),
                             gsl_set_error_handler_off()};
}

static enum spikechaos_status give_back(struct borrowed borrowed, enum spk_status status)
{
    gsl_set_error_handler(borrowed.handler);
    freelocale(uselocale(borrowed.locale));
    return (enum spikechaos_status)status;
}

const char *spikechaos_version(void)
{
    return spk_version;
}

const char *spikechaos_error(void)
{
    return spk_message();
}

/* Frees the settings. */
static enum spk_status check(struct spk_settings *settings, enum spk_status status)
{
    if (status == SPK_OK)
        status = spk_keys_check(settings);
    if (status == SPK_OK)
        status = spk_check_model_name(settings);
    spk_settings_free(settings);
    return status;
}

enum spikechaos_status spikechaos_load(const char *path, struct spikechaos_input **input)
{
    struct borrowed borrowed = borrow();
    struct spk_settings settings = {0};
    enum spk_status status = check(&settings, spk_settings_read(&settings, path));
    *input = status == SPK_OK ? spk_alloc(1, sizeof **input) : NULL;
    if (*input)
        (*input)->path = spk_format("%s", path);
    return give_back(borrowed, status);
}

enum spikechaos_status spikechaos_set(struct spikechaos_input *input, const char *key,
                                      const char *value)
{
    struct borrowed borrowed = borrow();
    struct spk_settings settings = {.path = spk_format("%s", input->path)};
    char *assignment = spk_format("%s=%s", key, value);
    enum spk_status status = check(&settings, spk_settings_assign(&settings, SETTER, assignment));
    if (status == SPK_OK) {
        input->assignments =
            spk_resize(input->assignments, (size_t)input->count + 1, sizeof(char *));
        input->assignments[input->count++] = assignment;
    } else {
        free(assignment);
    }
    return give_back(borrowed, status);
}

/* On a shared file system the other ranks may see the file late, so they get rank 0's copy. */
static enum spk_status share_results(struct spk_results *results, const struct spk_input *input,
                                     const char *directory, MPI_Comm comm)
{
    bool leads = spk_rank(comm) == 0;
    char *path = spk_format("%s/results.h5", directory);
    enum spk_status status =
        spk_agree(comm, leads ? spk_results_read(results, path, input) : SPK_OK);
    free(path);
    SPK_TRY(status);
    int sizes[2] = {results->count, leads ? (int)strlen(results->warnings) + 1 : 0};
    MPI_Bcast(sizes, 2, MPI_INT, 0, comm);
    if (!leads)
        *results = (struct spk_results){
            .count = sizes[0],
            .exponents = spk_alloc((size_t)sizes[0], sizeof(double)),
            .errors = spk_alloc((size_t)sizes[0], sizeof(double)),
            .warnings = spk_alloc((size_t)sizes[1], 1),
        };
    MPI_Bcast(results->scalars, 2 * SPK_SCALAR_COUNT, MPI_DOUBLE, 0, comm);
    MPI_Bcast(results->exponents, results->count, MPI_DOUBLE, 0, comm);
    MPI_Bcast(results->errors, results->count, MPI_DOUBLE, 0, comm);
    MPI_Bcast(results->warnings, sizes[1], MPI_CHAR, 0, comm);
    return SPK_OK;
}

static enum spk_status run(const struct spikechaos_input *handle, const char *directory,
                           MPI_Comm comm, struct spk_results *results)
{
    struct spk_source source = {.path = handle->path,
                                .set = {(const char *const *)handle->assignments, handle->count},
                                .setter = SETTER};
    struct spk_run_options options = {
        .directory = directory,
        .kernels = spk_kernels_available(0),
        .deadline = spk_stop_deadline(spk_clock(), INFINITY, comm),
        .max_steps = INFINITY,
        .quiet = true,
        .silent = true,
    };
    struct spk_input input;
    enum spk_status status = spk_input_load(&input, &source, SPK_NEED_RUN, comm);
    if (status == SPK_OK)
        status = spk_run(&input, &options, comm);
    if (status == SPK_OK)
        status = share_results(results, &input, directory, comm);
    spk_input_free(&input);
    return status;
}

enum spikechaos_status spikechaos_run(const struct spikechaos_input *input, const char *directory,
                                      MPI_Comm comm, struct spikechaos_results **results)
{
    int started, ended;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    *results = NULL;
    if (!started || ended || comm == MPI_COMM_NULL) {
        spk_set_message("spikechaos_run needs a communicator, between MPI_Init and MPI_Finalize");
        return SPIKECHAOS_BAD_INPUT;
    }
    struct borrowed borrowed = borrow();
    struct spikechaos_results *found = spk_alloc(1, sizeof *found);
    MPI_Comm own;
    MPI_Comm_dup(comm, &own);
    MPI_Comm_set_errhandler(own, MPI_ERRORS_ARE_FATAL);
    spk_blas_start();
    enum spk_status status = run(input, directory, own, &found->stored);
    MPI_Comm_free(&own);
    if (status == SPK_OK)
        *results = found;
    else
        spikechaos_free_results(found);
    return give_back(borrowed, status);
}

int spikechaos_exponent_count(const struct spikechaos_results *results)
{
    return results->stored.count;
}

const double *spikechaos_exponents(const struct spikechaos_results *results)
{
    return results->stored.exponents;
}

const double *spikechaos_standard_errors(const struct spikechaos_results *results)
{
    return results->stored.errors;
}

enum spikechaos_status spikechaos_scalar(const struct spikechaos_results *results, const char *name,
                                         double *value)
{
    for (int s = 0; s < SPK_SCALAR_COUNT; s++) {
        const struct spk_scalar_name *names = &spk_scalar_names[s];
        bool is_error = names->error_name && !strcmp(name, names->error_name);
        if (is_error || !strcmp(name, names->name)) {
            *value = is_error ? results->stored.scalars[s].error : results->stored.scalars[s].value;
            return SPIKECHAOS_OK;
        }
    }
    *value = NAN;
    spk_set_message("there is no scalar result named '%.100s'", name);
    return SPIKECHAOS_BAD_INPUT;
}

const char *spikechaos_warnings(const struct spikechaos_results *results)
{
    return results->stored.warnings;
}

void spikechaos_free_input(struct spikechaos_input *input)
{
    if (!input)
        return;
    for (int i = 0; i < input->count; i++)
        free(input->assignments[i]);
    free(input->assignments);
    free(input->path);
    free(input);
}

void spikechaos_free_results(struct spikechaos_results *results)
{
    if (results)
        spk_results_free(&results->stored);
    free(results);
}
