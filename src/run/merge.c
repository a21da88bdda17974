#include "run/merge.h"

#include <stdlib.h>
#include <string.h>

#include "input/record.h"
#include "input/variant.h"
#include "io/file.h"
#include "run/job.h"
#include "run/writers/outputs.h"

struct half {
    const char *directory;
    char *checkpoint;
    struct spk_input input;
    struct spk_simulation simulation; /* without its basis */
};

static enum spk_status load_input(struct half *half, enum spk_ends end)
{
    const char *const *names = spk_key_named("lyapunov.ends")->words;
    char *path = spk_format("%s/resolved.ini", half->directory);
    half->checkpoint = spk_format("%s/checkpoint.h5", half->directory);
    enum spk_status status =
        spk_file_exists(path) && spk_file_exists(half->checkpoint)
            ? spk_input_load(&half->input, &(struct spk_source){.path = path}, SPK_NEED_RUN,
                             MPI_COMM_SELF)
            : spk_fail(
                  SPK_BAD_INPUT,
                  "%s is not a run's directory: merge needs its resolved.ini and its checkpoint.h5",
                  half->directory);
    free(path);
    SPK_TRY(status);
    if (half->input.setup.ends != end)
        return spk_fail(
            SPK_BAD_INPUT,
            "%s: lyapunov.ends is %s, not %s. Give the leading run first, then the trailing one.",
            half->directory, names[half->input.setup.ends], names[end]);
    if (half->input.setup.start == SPK_START_RANDOM)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: lyapunov.basis is random, so the halves are not orthogonal "
                        "complements and their exponents do not join. Both need orthogonal.",
                        half->directory);
    return SPK_OK;
}

/* `whole` is the leading half's input, made into that of a full run. */
static enum spk_status compare_inputs(const struct half halves[2], const struct spk_input *whole)
{
    const struct spk_input *leading = &halves[0].input, *trailing = &halves[1].input;
    struct spk_input other = spk_variant_of(trailing);
    char *physics = spk_record_physics(whole);
    enum spk_status status =
        spk_variant_change(&other, "lyapunov.ends=both,lyapunov.exponents=all");
    if (status == SPK_OK)
        status = spk_record_compare_runs(&other, physics, halves[0].directory);
    free(physics);
    spk_variant_free(&other);
    SPK_TRY(status);
    if (leading->setup.duration != trailing->setup.duration)
        return spk_fail(SPK_BAD_INPUT,
                        "run.duration_s is %s in %s, but %s. Extend the shorter run.",
                        spk_real_word(leading->setup.duration).text, halves[0].directory,
                        spk_real_word(trailing->setup.duration).text);
    if (leading->setup.exponents + trailing->setup.exponents != leading->setup.network.neurons)
        return spk_fail(SPK_BAD_INPUT,
                        "lyapunov.exponents: %d leading and %d trailing ones do not make up "
                        "the network's %d, so the bases are not complementary",
                        leading->setup.exponents, trailing->setup.exponents,
                        leading->setup.network.neurons);
    return SPK_OK;
}

/* Recorded spikes pass through a file in `spool_directory`, unless that is NULL. */
static enum spk_status load_simulation(struct half *half, const struct spk_grid *grid,
                                       const struct spk_kernels *kernels,
                                       const char *spool_directory)
{
    struct spk_checkpoint_header header;
    SPK_TRY(spk_checkpoint_peek(half->checkpoint, grid->all, &header));
    free(header.physics);
    half->input.setup.revision = header.revision;
    half->input.setup.records_spikes &= spool_directory != NULL;
    spk_simulation_create(&half->simulation, &half->input.setup, grid, kernels,
                          SPK_OMIT_CALIBRATION | SPK_OMIT_BASIS);
    if (half->input.setup.records_spikes)
        SPK_TRY(spk_spool_open(&half->simulation.spool, spool_directory));
    bool closed = header.reached > 0 && header.measured == header.reached;
    if (closed)
        SPK_TRY(spk_checkpoint_read(&half->simulation, half->checkpoint));
    if (closed && header.reached == spk_simulation_end(&half->simulation))
        return SPK_OK;
    return spk_fail(SPK_BAD_INPUT,
                    "%s is not finished: it has measured %g s of %g s. Its run command goes on.",
                    half->directory, header.measured, half->input.setup.duration);
}

static enum spk_status write_whole(struct half halves[2], const struct spk_input *whole,
                                   struct spk_directory *directory,
                                   const struct spk_run_options *options)
{
    struct spk_simulation *first = &halves[0].simulation, *second = &halves[1].simulation;
    if (first->activity.digest != second->activity.digest)
        return spk_fail(SPK_BAD_INPUT,
                        "%s and %s did not have the same spikes: their spike_digest differs",
                        halves[0].directory, halves[1].directory);
    if (options->fresh)
        SPK_TRY(spk_directory_clear(directory, whole));
    SPK_TRY(spk_directory_copy_tables(directory, whole));
    first->setup = &whole->setup;
    struct spk_report report;
    spk_report_create(&report, first, second, NULL);
    report.peak_memory = NAN; /* that of the two jobs is not known here */
    enum spk_status status = spk_outputs_write(directory, whole, first, second, &report);
    if (status == SPK_OK)
        spk_job_print(&report, directory->path);
    spk_report_free(&report);
    return status;
}

static enum spk_status join(struct half halves[2], const struct spk_input *whole,
                            const struct spk_run_options *options)
{
    struct spk_grid grid;
    struct spk_directory directory;
    spk_grid_create(&grid, MPI_COMM_SELF, (struct spk_shape){1, 1});
    enum spk_status status = spk_directory_open(&directory, options->directory, grid.all);
    if (status == SPK_OK && !options->fresh)
        status = spk_directory_refuse_files(&directory);
    for (int h = 0; h < 2 && status == SPK_OK; h++)
        status =
            load_simulation(&halves[h], &grid, options->kernels, h == 0 ? directory.path : NULL);
    if (status == SPK_OK)
        status = write_whole(halves, whole, &directory, options);
    for (int h = 0; h < 2; h++)
        if (halves[h].simulation.setup)
            spk_simulation_free(&halves[h].simulation);
    spk_directory_close(&directory);
    spk_grid_free(&grid);
    return status;
}

static enum spk_status merge(struct half halves[2], const struct spk_run_options *options)
{
    for (int h = 0; h < 2; h++) {
        SPK_TRY(load_input(&halves[h], h == 0 ? SPK_ENDS_LEADING : SPK_ENDS_TRAILING));
        if (spk_file_same(options->directory, halves[h].directory))
            return spk_fail(SPK_BAD_INPUT, "-o: %s is one of the halves; choose another directory",
                            options->directory);
    }
    struct spk_input whole = spk_variant_of(&halves[0].input);
    enum spk_status status =
        spk_variant_change(&whole, "lyapunov.ends=both,lyapunov.exponents=all");
    if (status == SPK_OK)
        status = compare_inputs(halves, &whole);
    if (status == SPK_OK)
        status = join(halves, &whole, options);
    spk_variant_free(&whole);
    return status;
}

enum spk_status spk_merge(const char *leading, const char *trailing,
                          const struct spk_run_options *options)
{
    struct half halves[2] = {{.directory = leading}, {.directory = trailing}};
    enum spk_status status = merge(halves, options);
    for (int h = 0; h < 2; h++) {
        spk_input_free(&halves[h].input);
        free(halves[h].checkpoint);
    }
    return status;
}
