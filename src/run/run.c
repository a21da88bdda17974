#include "run/run.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/machine.h"
#include "input/record.h"
#include "linalg/blas.h"
#include "plan/sizing.h"
#include "run/outputs.h"
#include "run/progress.h"
#include "run/stop.h"

/* The ranks look for a reason to stop after about this many seconds of work. */
static const double WORK_BETWEEN_LOOKS = 0.01;
/* Until one has been timed, ScaLAPACK is taken to do this many operations a second on a rank. */
static const double CAUTIOUS_FLOPS = 5e9;

struct job {
    const struct spk_input *input;
    const struct spk_run_options *options;
    struct spk_directory directory;
    struct spk_grid grid;
    struct spk_engine engine;
    struct spk_progress progress;
    struct spk_stopper stopper;
};

static void print_report(const struct job *job, const struct spk_report *report)
{
    if (job->grid.rank != 0 || job->options->silent)
        return;
    spk_progress_clear(&job->progress);
    for (int w = 0; w < report->warning_count; w++)
        spk_warn("%s", report->warnings[w]);
    char *prose = spk_report_prose(report);
    printf("%sResults are in %s\n", prose, job->directory.path);
    free(prose);
}

/* The checkpoint comes first: the results can always be made again from it. */
static enum spk_status save(struct job *job, enum spk_stop stop)
{
    struct spk_engine *engine = &job->engine;
    double start = spk_clock();
    SPK_TRY(spk_directory_save_checkpoint(&job->directory, engine));
    double seconds = spk_clock() - start, bytes = spk_checkpoint_size(engine);
    if (engine->stage == SPK_STAGE_MEASUREMENT) {
        engine->seconds.io += seconds;
        engine->seconds.total += seconds;
    }
    if (!spk_engine_finished(engine))
        spk_progress_note(&job->progress, "checkpoint: %s written in %s, read back in %s",
                          spk_bytes_word(bytes).text,
                          spk_duration_word(seconds - job->directory.read_back_seconds).text,
                          spk_duration_word(job->directory.read_back_seconds).text);
    struct spk_report report;
    spk_report_create(&report, engine, spk_stop_reason(stop));
    enum spk_status status = spk_outputs_write(&job->directory, engine, &report);
    if (status == SPK_OK && stop != SPK_STOP_TO_SAVE)
        print_report(job, &report);
    spk_report_free(&report);
    spk_stopper_saved(&job->stopper, bytes);
    return status;
}

static double guess_long_step(const struct job *job)
{
    if (!spk_engine_before_long_step(&job->engine))
        return 0;
    return spk_factor_flops(job->engine.tangent.factor.method, job->input->network.neurons,
                            job->input->exponents) /
           (CAUTIOUS_FLOPS * spk_ranks(job->grid.all));
}

/* Steps until the run is finished or has to be saved. Every job makes at least one step. */
static enum spk_status work(struct job *job, double last_step, enum spk_stop *stop)
{
    struct spk_engine *engine = &job->engine;
    *stop = SPK_STOP_NONE;
    for (double next_look = 0; *stop == SPK_STOP_NONE;) {
        bool was_long = guess_long_step(job) > WORK_BETWEEN_LOOKS;
        SPK_TRY(spk_engine_step(engine));
        if (spk_engine_finished(engine))
            return SPK_OK;
        double long_step = guess_long_step(job);
        if ((double)engine->steps >= last_step) {
            *stop = SPK_STOP_STEPS;
        } else if (engine->work >= next_look || was_long || long_step > WORK_BETWEEN_LOOKS) {
            next_look = engine->work + WORK_BETWEEN_LOOKS;
            spk_progress_update(&job->progress, engine);
            /* Saving is where the ranks learn that the spikes could not be written. */
            if (engine->spool.error)
                job->stopper.every = 0;
            *stop = spk_stopper_look(&job->stopper, spk_checkpoint_size(engine),
                                     long_step > WORK_BETWEEN_LOOKS ? long_step : 0);
        }
    }
    return SPK_OK;
}

static enum spk_status work_and_save(struct job *job, const char *stop_file)
{
    double last_step = (double)job->engine.steps + job->options->max_steps;
    enum spk_stop stop;
    do {
        SPK_TRY(work(job, last_step, &stop));
        SPK_TRY(save(job, stop));
    } while (stop == SPK_STOP_TO_SAVE);
    /* The request has been met, and must not stop the next job too. */
    if (job->grid.rank == 0 && (stop == SPK_STOP_FILE || stop == SPK_STOP_NONE))
        unlink(stop_file);
    return stop == SPK_STOP_NONE ? SPK_OK : spk_fail(SPK_STOPPED, "%s", spk_stop_reason(stop));
}

static enum spk_status go_on(struct job *job, bool resumed)
{
    const struct spk_input *input = job->input;
    SPK_TRY(spk_directory_check_room(&job->directory, &job->engine));
    SPK_TRY(spk_directory_copy_tables(&job->directory, input));
    struct spk_progress heading = {.shown = !job->options->quiet && job->grid.rank == 0};
    spk_progress_note(&heading, "%s %s: %d neurons, %d exponents, grid %dx%d, %s kernel",
                      resumed ? "resuming" : "starting", job->directory.path,
                      input->network.neurons, input->exponents, job->grid.shape.rows,
                      job->grid.shape.columns, job->options->kernels->name);
    if (input->exponents > 1 && !job->options->silent)
        spk_blas_check(job->grid.all);
    char *stop_file = spk_format("%s/stop", job->directory.path);
    job->stopper = (struct spk_stopper){
        .comm = job->grid.all,
        .stop_files = {stop_file, job->options->outer_stop_file},
        .deadline = job->options->deadline,
        .every = input->params.checkpoint_every,
        .warning = input->params.checkpoint_warning,
    };
    spk_stopper_start(&job->stopper);
    spk_progress_start(&job->progress, &job->engine, job->options->quiet);
    enum spk_status status = work_and_save(job, stop_file);
    spk_progress_clear(&job->progress);
    free(stop_file);
    return status;
}

/* A job that died after its last checkpoint has left the results unwritten. */
static enum spk_status show_finished(struct job *job)
{
    struct spk_report report;
    spk_report_create(&report, &job->engine, NULL);
    enum spk_status status = SPK_OK;
    if (!spk_outputs_are_final(&job->directory, &job->engine))
        status = spk_outputs_write(&job->directory, &job->engine, &report);
    if (status == SPK_OK)
        print_report(job, &report);
    spk_report_free(&report);
    return status;
}

/* The results of the shorter run must not pass for those of the longer one. */
static enum spk_status mark_unfinished(struct job *job)
{
    if (!spk_outputs_are_final(&job->directory, &job->engine))
        return SPK_OK;
    struct spk_report report;
    spk_report_create(&report, &job->engine, NULL);
    enum spk_status status = spk_outputs_write(&job->directory, &job->engine, &report);
    spk_report_free(&report);
    return status;
}

static enum spk_status use_engine(struct job *job, const char *checkpoint)
{
    bool records = job->input->params.record_spikes && job->grid.rank == 0;
    SPK_TRY(spk_agree(job->grid.all,
                      records ? spk_spool_open(&job->engine.spool, job->directory.path) : SPK_OK));
    if (!checkpoint)
        return go_on(job, false);
    SPK_TRY(spk_checkpoint_read(&job->engine, checkpoint));
    if (spk_engine_finished(&job->engine))
        return show_finished(job);
    SPK_TRY(mark_unfinished(job));
    return go_on(job, true);
}

/* Decides whether the input can go on from a checkpoint, and what the engine then does not need. */
static enum spk_status accept_checkpoint(const struct job *job,
                                         const struct spk_checkpoint_header *header, unsigned *omit)
{
    const struct spk_input *input = job->input;
    if (spk_record_compare(input, header->physics) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT,
                        "%s. A resume cannot change that: choose another directory than %s, or add "
                        "--fresh to start again.",
                        spk_message(), job->directory.path);
    if (input->params.duration < header->measured)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: run.duration_s: %s has measured %s s already, and cannot be shortened "
                        "to %s s",
                        spk_input_origin(input, "run.duration_s"), job->directory.path,
                        spk_real_word(header->measured).text,
                        spk_real_word(input->params.duration).text);
    if (header->stage != SPK_STAGE_CALIBRATION)
        *omit |= SPK_OMIT_CALIBRATION;
    if (header->reached >= input->params.duration)
        *omit |= SPK_OMIT_BASIS;
    return SPK_OK;
}

static enum spk_status use_directory(struct job *job, struct spk_shape shape, MPI_Comm comm)
{
    const char *checkpoint = NULL;
    struct spk_checkpoint_header header;
    unsigned omit = 0;
    if (job->options->fresh)
        SPK_TRY(spk_directory_clear(&job->directory, job->input));
    else
        SPK_TRY(spk_directory_find_checkpoint(&job->directory, &checkpoint, &header));
    if (checkpoint) {
        enum spk_status status = accept_checkpoint(job, &header, &omit);
        free(header.physics);
        SPK_TRY(status);
    }
    if (checkpoint && !(omit & SPK_OMIT_BASIS))
        SPK_TRY(spk_sizing_check(job->input, shape, comm));
    spk_grid_create(&job->grid, comm, shape);
    spk_engine_create(&job->engine, job->input, &job->grid, job->options->kernels, omit);
    enum spk_status status = use_engine(job, checkpoint);
    spk_engine_free(&job->engine);
    spk_grid_free(&job->grid);
    return status;
}

static struct spk_shape shape_for(const struct spk_input *input,
                                  const struct spk_run_options *options, MPI_Comm comm)
{
    return options->shape.rows ? options->shape : spk_sizing_grid(input, spk_ranks(comm));
}

enum spk_status spk_run(const struct spk_input *input, const struct spk_run_options *options,
                        MPI_Comm comm)
{
    struct spk_shape shape = shape_for(input, options, comm);
    if (options->fresh)
        SPK_TRY(spk_directory_allow_fresh(comm));
    /* A new run that cannot fit is refused before anything is made or deleted. */
    if (options->fresh || !spk_directory_has_checkpoint(options->directory, comm))
        SPK_TRY(spk_sizing_check(input, shape, comm));
    struct job job = {.input = input, .options = options};
    enum spk_status status = spk_directory_open(&job.directory, options->directory, comm);
    if (status == SPK_OK)
        status = use_directory(&job, shape, comm);
    spk_directory_close(&job.directory);
    return status;
}

enum spk_status spk_run_calibration(const struct spk_input *input,
                                    const struct spk_run_options *options, MPI_Comm comm,
                                    double *currents)
{
    struct spk_input alone = *input;
    alone.exponents = 0;
    struct spk_shape shape = shape_for(&alone, options, comm);
    SPK_TRY(spk_sizing_check(&alone, shape, comm));
    struct spk_grid grid;
    struct spk_engine engine;
    struct spk_progress progress;
    spk_grid_create(&grid, comm, shape);
    spk_engine_create(&engine, &alone, &grid, options->kernels, 0);
    spk_progress_start(&progress, &engine, options->quiet || engine.calibration.done);
    enum spk_status status = SPK_OK;
    while (status == SPK_OK && engine.stage == SPK_STAGE_CALIBRATION) {
        spk_progress_update(&progress, &engine);
        status = spk_engine_step(&engine);
    }
    spk_progress_clear(&progress);
    memcpy(currents, engine.trajectory.currents, (size_t)input->network.count * sizeof *currents);
    spk_engine_free(&engine);
    spk_grid_free(&grid);
    return status;
}
