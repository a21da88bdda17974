#include "run/pilots.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "input/variant.h"
#include "run/needs/pilot_size.h"
#include "run/writers/results.h"

/* Each pilot has up to this many times the exponents of the last. */
static const double WIDENING = 3;
/* A bound on the dimension that is within this factor of a pilot's count is used as it is. */
static const double NEAR = 1.3;
static const double MOST_WARMUP_SPIKES = 10;

static char *pilot_path(const char *directory, int round)
{
    return spk_format("%s/exponent-pilot-%d", directory, round);
}

/* Later exponents are no larger than the last one, so the sum cannot take longer than this to
 * vanish.
 */
static double bound_on_dimension(const struct spk_results *results)
{
    double sum = 0, last = results->exponents[results->count - 1];
    for (int k = 0; k < results->count; k++)
        sum += results->exponents[k];
    return last < 0 ? results->count + fmax(0, sum) / -last : INFINITY;
}

/* The run's number of exponents; or, negated, that of the next pilot. */
static int judge(const struct spk_input *input, enum spk_wanted wanted,
                 const struct spk_results *results)
{
    const struct spk_estimate *scalars = results->scalars, *dimension = &scalars[SPK_KAPLAN_YORKE];
    double needed = scalars[SPK_POSITIVE_EXPONENTS].value + scalars[SPK_NEUTRAL_EXPONENTS].value;
    double bound = INFINITY;
    if (wanted == SPK_WANT_DIMENSION) {
        bound = isnan(needed) ? INFINITY : bound_on_dimension(results);
        needed = dimension->value + 3 * fmax(0, dimension->error);
    }
    if (isnan(needed) && bound <= NEAR * results->count)
        needed = bound;
    if (!isnan(needed))
        return spk_count_with_margin(input, needed);
    double next = ceil(fmin(WIDENING * results->count, bound));
    return next < spk_network_variables(&input->setup.network)
               ? -(int)next
               : spk_network_variables(&input->setup.network);
}

static enum spk_status read_verdict(const struct spk_input *pilot, enum spk_wanted wanted,
                                    const char *directory, int *verdict, double *currents)
{
    struct spk_results results;
    char *path = spk_format("%s/results.h5", directory);
    enum spk_status status = spk_results_read(&results, path, pilot);
    if (status == SPK_OK) {
        *verdict = judge(pilot, wanted, &results);
        memcpy(currents, results.currents,
               (size_t)spk_setup_currents(&pilot->setup) * sizeof *currents);
    }
    spk_results_free(&results);
    free(path);
    return status;
}

/* *verdict comes as the negated count of this pilot, and leaves as judge() gives it. */
static enum spk_status run_pilot(struct spk_input *pilot, enum spk_wanted wanted,
                                 const struct spk_run_options *options, MPI_Comm comm, int *verdict,
                                 double *currents)
{
    SPK_TRY(spk_variant_change(pilot, "lyapunov.exponents=%d", -*verdict));
    SPK_TRY(spk_run(pilot, options, comm));
    SPK_TRY(spk_agree(comm, spk_rank(comm) == 0
                                ? read_verdict(pilot, wanted, options->directory, verdict, currents)
                                : SPK_OK));
    MPI_Bcast(verdict, 1, MPI_INT, 0, comm);
    MPI_Bcast(currents, spk_setup_currents(&pilot->setup), MPI_DOUBLE, 0, comm);
    pilot->setup.calibrated = currents;
    return SPK_OK;
}

enum spk_status spk_pilots_run(struct spk_input *variant, const struct spk_run_options *options,
                               MPI_Comm comm, double *currents)
{
    struct spk_input pilot = spk_variant_of(variant);
    pilot.setup.wanted = SPK_WANT_ALL;
    double time = spk_count_pilot_time(variant);
    enum spk_status status =
        spk_variant_change(&pilot,
                           "run.duration_s=%.17g,lyapunov.warmup_s=%.17g,lyapunov.warmup_spikes=,"
                           "run.record_spikes=no,lyapunov.block_exponents=all,lyapunov.vectors=0",
                           time, time);
    if (status == SPK_OK && pilot.params.warmup_spikes > MOST_WARMUP_SPIKES)
        status = spk_variant_change(&pilot, "run.warmup_spikes=%g", MOST_WARMUP_SPIKES);
    char *stop_file = spk_format("%s/stop", options->directory);
    struct spk_run_options own = *options;
    own.fresh = false;
    own.silent = true;
    own.outer_stop_file = options->outer_stop_file ? options->outer_stop_file : stop_file;
    int verdict = -(int)fmin(SPK_FIRST_PILOT_COUNT, spk_network_variables(&variant->setup.network));
    for (int round = 1; status == SPK_OK && verdict < 0; round++) {
        char *path = pilot_path(options->directory, round);
        own.directory = path;
        status = run_pilot(&pilot, variant->setup.wanted, &own, comm, &verdict, currents);
        free(path);
    }
    if (status == SPK_STOPPED && spk_rank(comm) == 0)
        unlink(stop_file);
    free(stop_file);
    spk_variant_free(&pilot);
    return status == SPK_OK ? spk_variant_change(variant, "lyapunov.exponents=%.0f",
                                                 fmax(verdict, variant->params.vectors))
                            : status;
}
