/* A Poincare section with local exponents. The few tangent vectors are orthonormalised around every
 * point, far too often for the distributed basis, so they have a plain Gram-Schmidt of their own.
 */
#include "studies/experiments.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/text.h"
#include "studies/twins.h"
#include "tangent/tangent.h"

enum {
    PIECES = 16, /* trajectories that share the duration */
    MOST_COLUMNS = 32,
    MOST_FLOWS = 8, /* entries for the flow that are applied together */
};

/* The numbers of a point, or the sums of a pixel. Each column's ln growth follows. */
enum {
    FIRST_PHASE, /* for a pixel, the count */
    SECOND_PHASE,
    INTERVAL,
    GROWTHS,
};

/* The pieces start this close to one state, since a small network can have several attractors. */
static const double NUDGE = 1e-6;
static const double MOST_NUMBERS = 5e7;

struct section {
    struct spk_experiment *experiment;
    const struct spk_section_options *options;
    int rows, columns; /* of the basis */
    int width;         /* of a point or pixel */
    double *basis;     /* [rows][columns] */
    struct spk_jacobian jacobian;
    struct spk_applier applier;
    struct spk_snapshot start; /* of a look ahead */
    double ranges[2][2];       /* of the maps, along x and y */
    double *pixels;
    double *points; /* [PIECES][quota] */
    int quota;
    double found[PIECES], spikes[PIECES];
    double growths[PIECES * MOST_COLUMNS]; /* [PIECES][columns] */
};

static double overlap(const struct section *section, int a, int b)
{
    const double *entries = section->basis, *speeds = section->experiment->speeds;
    double sum = 0;
    for (int row = 0; row < section->rows; row++, entries += section->columns)
        sum += speeds[row] * speeds[row] * entries[a] * entries[b];
    return sum;
}

/* Adds ln of the triangle's diagonal to `growths`. */
static void orthonormalise(struct section *section, double *growths)
{
    double *end = section->basis + (size_t)section->rows * (size_t)section->columns;
    for (int j = 0; j < section->columns; j++) {
        for (int i = 0; i < j; i++) {
            double along = overlap(section, i, j);
            for (double *entries = section->basis; entries < end; entries += section->columns)
                entries[j] -= along * entries[i];
        }
        double factor = 1 / sqrt(overlap(section, j, j));
        for (double *entries = section->basis; entries < end; entries += section->columns)
            entries[j] *= factor;
        growths[j] -= log(factor);
    }
}

static void start_basis(struct section *section, int piece)
{
    const struct spk_experiment *experiment = section->experiment;
    const struct spk_setup *setup = experiment->setup;
    double *column = spk_alloc((size_t)section->rows, sizeof *column);
    for (int j = 0; j < section->columns; j++) {
        spk_start_column(setup->start, setup->initial.seed + (uint64_t)piece,
                         experiment->trajectory.space.share, j, column);
        for (int row = 0; row < section->rows; row++)
            section->basis[(size_t)row * (size_t)section->columns + (size_t)j] =
                column[row] / experiment->speeds[row];
    }
    free(column);
}

static int pixel_of(const struct section *section, int axis, double phase)
{
    const double *range = section->ranges[axis];
    int pixels = section->options->pixels;
    return (int)fmax(0, fmin((phase - range[0]) / (range[1] - range[0]) * pixels, pixels - 1));
}

/* The trigger has just fired, and the basis was orthonormal before. */
static void add_point(struct section *section, int piece, double interval, double *growths)
{
    double point[GROWTHS + MOST_COLUMNS] = {
        spk_experiment_phase(section->experiment, section->options->pair[0]),
        spk_experiment_phase(section->experiment, section->options->pair[1]), interval};
    orthonormalise(section, point + GROWTHS);
    int place = pixel_of(section, 1, point[SECOND_PHASE]) * section->options->pixels +
                pixel_of(section, 0, point[FIRST_PHASE]);
    double *pixel = section->pixels + (size_t)place * (size_t)section->width;
    pixel[FIRST_PHASE]++;
    for (int k = INTERVAL; k < section->width; k++)
        pixel[k] += point[k];
    for (int j = 0; j < section->columns; j++)
        growths[j] += point[GROWTHS + j];
    if (section->found[piece] < section->quota)
        memcpy(section->points + (size_t)(piece * section->quota + (int)section->found[piece]) *
                                     (size_t)section->width,
               point, (size_t)section->width * sizeof *point);
    section->found[piece]++;
}

/* Carries the basis through the batch, and returns a bound on how far that stretches and squeezes
 * it. There is one only spike by spike. */
static double apply(struct section *section)
{
    struct spk_batch *batch = &section->experiment->batch;
    bool by_spike = section->experiment->trajectory.engine->by_spike;
    if (by_spike || batch->journal.passes > 0) {
        spk_jacobian_build(&section->jacobian, batch);
        spk_apply(&section->applier, &section->jacobian, false,
                  (struct spk_strips){SPK_DOUBLE, section->columns, 1, section->basis, 0});
    }
    double bound = by_spike ? 1 : INFINITY;
    for (int s = 0; s < batch->count; s++) {
        struct spk_events events = spk_batch_events(batch, s);
        double most = 1, least = 1;
        for (int e = 0; e < events.count; e++) {
            most = fmax(most, events.slopes[e] + fabs(spk_events_coupling(&events, e)));
            least = fmin(least, events.slopes[e]);
        }
        bound *= most / least;
    }
    spk_batch_drop(batch, batch->count);
    return bound;
}

/* An engine that halts for spikes only after a cycle looks ahead for the next, and is then sent to
 * the time just after it. */
static bool advance_to_spike(struct section *section, struct spk_stretch *stretch)
{
    struct spk_experiment *experiment = section->experiment;
    struct spk_trajectory *trajectory = &experiment->trajectory;
    struct spk_batch *batch = &experiment->batch;
    struct spk_stretch part = *stretch;
    spk_snapshot_take(&section->start, trajectory);
    if (!spk_experiment_advance(experiment, &part, 1, NULL) || experiment->runaway)
        return false;
    double until = batch->count == 0
                       ? INFINITY
                       : batch->spikes->time * (1 + 8 * DBL_EPSILON) + 1e-8 * trajectory->cycle;
    if (until < spk_trajectory_clock(trajectory)) {
        spk_batch_drop(batch, batch->count);
        spk_snapshot_restore(&section->start, trajectory);
        part = (struct spk_stretch){{INFINITY, until}, true, stretch->fired, false};
        spk_experiment_advance(experiment, &part, 1, NULL);
        part.over = false;
    }
    stretch->fired = part.fired;
    stretch->over = part.over;
    return true;
}

static bool has_fired(const struct spk_batch *batch, int neuron)
{
    for (int s = 0; s < batch->count; s++)
        if (!batch->spikes[s].is_flow && batch->spikes[s].neuron == neuron)
            return true;
    return false;
}

/* As spk_experiment_run. Returns the spikes. */
static double follow(struct section *section, int piece, struct spk_warmup limit, bool with_points,
                     double *growths)
{
    struct spk_experiment *experiment = section->experiment;
    struct spk_trajectory *trajectory = &experiment->trajectory;
    struct spk_batch *batch = &experiment->batch;
    struct spk_stretch stretch = {.limit = limit, .to_norm = true};
    double last = spk_trajectory_clock(trajectory), bound = 1;
    bool by_spike = trajectory->engine->by_spike;
    batch->journal.wanted = true;
    while (with_points && !by_spike ? advance_to_spike(section, &stretch)
                                    : spk_experiment_advance(experiment, &stretch, 1, NULL)) {
        const struct spk_spike *entry = batch->count > 0 ? &batch->spikes[batch->count - 1] : NULL;
        if (experiment->runaway)
            break;
        if (by_spike && (!entry || (entry->is_flow && batch->count < MOST_FLOWS && !stretch.over)))
            continue;
        bool is_point = with_points && has_fired(batch, section->options->trigger);
        double time = by_spike ? entry->time : spk_trajectory_clock(trajectory);
        if (!spk_trajectory_in_norm(trajectory))
            spk_trajectory_advance_to_norm(trajectory, 1, -INFINITY, NULL, batch);
        if (is_point || bound > 1e3) {
            orthonormalise(section, growths);
            bound = 1;
        }
        bound *= apply(section);
        if (is_point)
            add_point(section, piece, time - last, growths);
        last = time;
    }
    spk_batch_drop(batch, batch->count);
    batch->journal.wanted = false;
    orthonormalise(section, growths);
    return stretch.fired;
}

/* NULL for a neuron that has a phase. Else its first variable stands in for one. */
static const char *variable_of(const struct section *section, int axis)
{
    const struct spk_network *network = section->experiment->share.network;
    const struct spk_model *model =
        network->populations[spk_network_population_of(network, section->options->pair[axis])]
            .model;
    return model->description ? model->variables->symbol : NULL;
}

/* A variable's range is what it covers in the time of one piece. */
static void find_ranges(struct section *section)
{
    struct spk_experiment *experiment = section->experiment;
    double seen[2][2] = {{INFINITY, -INFINITY}, {INFINITY, -INFINITY}};
    struct spk_stretch stretch = {.limit = {INFINITY, experiment->setup->duration / PIECES},
                                  .over = !variable_of(section, 0) && !variable_of(section, 1)};
    if (!stretch.over)
        spk_experiment_start(experiment, 0, true);
    while (spk_experiment_advance(experiment, &stretch, 1, NULL)) {
        spk_batch_drop(&experiment->batch, experiment->batch.count);
        for (int axis = 0; axis < 2; axis++) {
            double value = spk_experiment_phase(experiment, section->options->pair[axis]);
            seen[axis][0] = fmin(seen[axis][0], value);
            seen[axis][1] = fmax(seen[axis][1], value);
        }
    }
    for (int axis = 0; axis < 2; axis++) {
        double width = seen[axis][1] - seen[axis][0], margin = width > 0 ? width / 20 : 1;
        section->ranges[axis][0] = variable_of(section, axis) ? seen[axis][0] - margin : -SPK_PI;
        section->ranges[axis][1] = variable_of(section, axis) ? seen[axis][1] + margin : SPK_PI;
    }
}

static void run_piece(struct section *section, int piece)
{
    struct spk_experiment *experiment = section->experiment;
    double duration = experiment->setup->duration / PIECES, ignored[MOST_COLUMNS] = {0};
    double *growths = section->growths + piece * section->columns;
    double *nudge = spk_alloc((size_t)section->rows, sizeof *nudge);
    spk_experiment_settle(experiment, 0);
    spk_experiment_direction(experiment, piece, 0, NULL, nudge);
    spk_experiment_displace(experiment, nudge, NUDGE);
    free(nudge);
    start_basis(section, piece);
    orthonormalise(section, ignored);
    struct spk_warmup warmup =
        spk_warmup_for(&experiment->trajectory, experiment->setup->basis_warmup);
    follow(section, piece, warmup, false, ignored);
    spk_warmup_end(&experiment->trajectory, warmup, SPK_EPOCH_MEASUREMENT);
    section->spikes[piece] =
        follow(section, piece, (struct spk_warmup){INFINITY, duration}, true, growths);
    for (int j = 0; j < section->columns; j++)
        growths[j] /= duration;
}

static struct spk_word numbered(const char *name, int column)
{
    struct spk_word word;
    snprintf(word.text, sizeof word.text, "%s_%d", name, column + 1);
    return word;
}

static void list_points(const struct section *section, struct spk_sheet *sheet)
{
    for (int p = 0; p < PIECES * section->quota; p++) {
        const double *point = section->points + (size_t)p * (size_t)section->width;
        if (p % section->quota >= section->found[p / section->quota] ||
            sheet->rows == (size_t)section->options->points)
            continue;
        spk_sheet_put(sheet, "phase_x", point[FIRST_PHASE]);
        spk_sheet_put(sheet, "phase_y", point[SECOND_PHASE]);
        spk_sheet_put(sheet, "interval_s", point[INTERVAL]);
        for (int j = 0; j < section->columns; j++)
            spk_sheet_put(sheet, numbered("local_exponent", j).text,
                          point[GROWTHS + j] / point[INTERVAL]);
        spk_sheet_end_row(sheet);
    }
}

static void draw_maps(const struct section *section, struct spk_findings *findings)
{
    int side = section->options->pixels;
    for (int j = -1; j < section->columns; j++) {
        double *map = spk_findings_array(
            findings, j < 0 ? "counts" : numbered("local_exponent", j).text, side, side);
        const double *pixel = section->pixels;
        for (int p = 0; p < side * side; p++, pixel += section->width)
            map[p] = j < 0 ? pixel[FIRST_PHASE] : pixel[GROWTHS + j] / pixel[INTERVAL];
    }
}

static enum spk_status report(struct section *section, struct spk_findings *findings)
{
    MPI_Comm comm = section->experiment->comm;
    const struct spk_network *network = &section->experiment->setup->network;
    int side = section->options->pixels;
    spk_sum(comm, section->pixels, side * side * section->width);
    spk_sum(comm, section->points, PIECES * section->quota * section->width);
    spk_sum(comm, section->found, PIECES);
    spk_sum(comm, section->spikes, PIECES);
    spk_sum(comm, section->growths, PIECES * section->columns);
    double points = PIECES * spk_column_mean(section->found, PIECES, 1, 0).value;
    if (points == 0)
        return spk_fail(SPK_BAD_INPUT,
                        "--trigger: neuron %s did not fire; choose another, or a "
                        "longer run.duration_s",
                        spk_neuron_name(network, section->options->trigger, &(struct spk_word){0}));
    spk_sheet_put(&findings->summary, "spikes",
                  rint(PIECES * spk_column_mean(section->spikes, PIECES, 1, 0).value));
    spk_sheet_put(&findings->summary, "points", rint(points));
    spk_sheet_put_neuron(&findings->summary, "trigger", network, section->options->trigger);
    spk_sheet_put_neuron(&findings->summary, "neuron_x", network, section->options->pair[0]);
    spk_sheet_put_neuron(&findings->summary, "neuron_y", network, section->options->pair[1]);
    static const char *const names[2][3] = {{"variable_x", "x_from", "x_to"},
                                            {"variable_y", "y_from", "y_to"}};
    for (int axis = 0; axis < 2; axis++) {
        if (!variable_of(section, axis))
            continue;
        spk_sheet_put_text(&findings->summary, names[axis][0], variable_of(section, axis));
        spk_sheet_put(&findings->summary, names[axis][1], section->ranges[axis][0]);
        spk_sheet_put(&findings->summary, names[axis][2], section->ranges[axis][1]);
    }
    for (int j = 0; j < section->columns; j++)
        spk_sheet_put_estimate(&findings->summary, numbered("lambda", j).text,
                               spk_column_mean(section->growths, PIECES, section->columns, j));
    list_points(section, spk_findings_table(findings, ""));
    draw_maps(section, findings);
    return SPK_OK;
}

enum spk_status spk_take_section(struct spk_experiment *experiment,
                                 const struct spk_section_options *options,
                                 struct spk_findings *findings)
{
    int columns = experiment->setup->exponents, width = GROWTHS + columns;
    int quota = (options->points + PIECES - 1) / PIECES;
    size_t pixels = (size_t)options->pixels * (size_t)options->pixels;
    const struct spk_network *network = &experiment->setup->network;
    if (network->delays.count > 0 || network->erasing)
        return spk_fail(
            SPK_BAD_INPUT, "%s: %s", experiment->input->settings.path,
            network->delays.count == 0
                ? "pulses or resets can erase perturbations in this network, so a section would "
                  "have local exponents of minus infinity"
                : "a section shows a state by its phases, which leave out the spikes in "
                  "flight; it needs a network without delays");
    if (experiment->setup->ends == SPK_ENDS_TRAILING || spk_input_needs_pilot(experiment->input))
        return spk_fail(SPK_BAD_INPUT,
                        "%s: a section takes a given number of leading exponents; set "
                        "lyapunov.exponents to a number, and lyapunov.ends to leading",
                        experiment->input->settings.path);
    if (columns > MOST_COLUMNS)
        return spk_fail(SPK_BAD_INPUT, "%s: lyapunov.exponents: a section takes at most %d, not %d",
                        spk_input_origin(experiment->input, "lyapunov.exponents"), MOST_COLUMNS,
                        columns);
    if (((double)pixels + options->points) * width > MOST_NUMBERS)
        return spk_fail(SPK_BAD_INPUT, "--pixels and --points: the limit is %g numbers in all",
                        MOST_NUMBERS);
    int rows = experiment->trajectory.space.share->rows;
    struct section section = {
        .experiment = experiment,
        .options = options,
        .rows = rows,
        .columns = columns,
        .width = width,
        .basis = spk_alloc((size_t)rows * (size_t)columns, sizeof(double)),
        .jacobian = {.space = &experiment->trajectory.space, .order = SPK_BY_SPIKE},
        .pixels = spk_alloc(pixels * (size_t)width, sizeof(double)),
        .points = spk_alloc((size_t)PIECES * (size_t)quota * (size_t)width, sizeof(double)),
        .quota = quota,
    };
    find_ranges(&section);
    for (int piece = spk_rank(experiment->comm); piece < PIECES;
         piece += spk_ranks(experiment->comm)) {
        spk_experiment_progress(experiment, "section", (double)piece / PIECES);
        run_piece(&section, piece);
    }
    enum spk_status status = report(&section, findings);
    spk_jacobian_free(&section.jacobian);
    spk_applier_free(&section.applier);
    spk_snapshot_free(&section.start);
    free(section.basis);
    free(section.pixels);
    free(section.points);
    return status;
}
