/* Two states are in one tube if every neuron has fired equally often from both, after as many
 * spikes as the unperturbed network fires in run.duration_s. */
#include "studies/experiments.h"

#include <gsl/gsl_roots.h>
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "studies/twins.h"

enum {
    STABILITY_TRIALS = 16
};

static const double SEPARATION = 1e-8;
/* Unless it is given, a section reaches this many radii from its middle. */
static const double EXTENT = 4;

static enum spk_status check_stable(struct spk_experiment *experiment,
                                    struct spk_findings *findings)
{
    double rates[STABILITY_TRIALS] = {0},
           duration = spk_trajectory_round_up(&experiment->trajectory, experiment->setup->duration);
    struct spk_twins twins;
    spk_twins_create(&twins, experiment);
    for (int t = spk_rank(experiment->comm); t < STABILITY_TRIALS;
         t += spk_ranks(experiment->comm)) {
        spk_twins_start_turned(&twins, t, SEPARATION);
        rates[t] = spk_twins_run_renormalised(&twins, INFINITY, duration) / duration;
    }
    spk_twins_free(&twins);
    spk_sum(experiment->comm, rates, STABILITY_TRIALS);
    struct spk_estimate rate = spk_column_mean(rates, STABILITY_TRIALS, 1, 0);
    spk_sheet_put_estimate(&findings->summary, "lambda_max_transverse", rate);
    if (rate.value < 0)
        return SPK_OK;
    if (experiment->setup->network.formless)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: the network is chaotic (small distances grow at %.3g +- %.2g /s), and "
                        "only a stable one has flux tubes; %s",
                        experiment->input->settings.path, rate.value, rate.error,
                        experiment->setup->network.stepwise
                            ? "'spikechaos locate crit --key' finds where chaos ends"
                            : "a shorter neuron.tau_syn_ms may make it so");
    return spk_fail(SPK_BAD_INPUT,
                    "%s: neuron.rapidness: the network is chaotic (small distances grow at %.3g +- "
                    "%.2g /s), and only a stable one has flux tubes; 'spikechaos locate crit' "
                    "finds the rapidness at which chaos ends",
                    spk_input_origin(experiment->input, "neuron.rapidness"), rate.value,
                    rate.error);
}

/* A state, and the tube that it is in. Between runs the experiment holds it. */
struct reference {
    struct spk_experiment *experiment;
    struct spk_snapshot state;
    double spikes;
    uint64_t tube;
    double *axes[2];
};

static void find_reference(struct reference *reference, int trial)
{
    struct spk_experiment *experiment = reference->experiment;
    spk_experiment_start(experiment, trial, false);
    spk_snapshot_take(&reference->state, &experiment->trajectory);
    reference->tube = spk_experiment_run(experiment, INFINITY, experiment->setup->duration);
    reference->spikes = (double)(experiment->trajectory.spikes - reference->state.spikes);
    spk_snapshot_restore(&reference->state, &experiment->trajectory);
}

static uint64_t tube_at(struct reference *reference, const double *difference, double factor)
{
    spk_experiment_displace(reference->experiment, difference, factor);
    uint64_t tube = spk_experiment_run(reference->experiment, reference->spikes, INFINITY);
    spk_snapshot_restore(&reference->state, &reference->experiment->trajectory);
    return tube;
}

struct sample {
    const struct spk_numbers *sizes;
    const double *separated; /* the fraction, for each size */
};

/* The slope of the log-likelihood of P = 1 - exp(-size / radius), by ln(radius). */
static double score(double log_radius, void *context)
{
    const struct sample *sample = context;
    double sum = 0;
    for (int i = 0; i < sample->sizes->count; i++) {
        double x = sample->sizes->values[i] / exp(log_radius);
        sum += x * (1 - sample->separated[i] + sample->separated[i] / -expm1(x));
    }
    return sum;
}

/* NaN if all trials separated, or none. */
static double likeliest_radius(const double *separated, const void *sizes)
{
    gsl_function function = {score, &(struct sample){sizes, separated}};
    gsl_root_fsolver *solver = gsl_root_fsolver_alloc(gsl_root_fsolver_bisection);
    bool inside = GSL_FN_EVAL(&function, -50) > 0 && GSL_FN_EVAL(&function, 50) < 0;
    if (inside)
        gsl_root_fsolver_set(solver, &function, -50, 50);
    for (int halving = 0; inside && halving < 60; halving++)
        gsl_root_fsolver_iterate(solver);
    double radius = inside ? exp(gsl_root_fsolver_root(solver)) : NAN;
    gsl_root_fsolver_free(solver);
    return radius;
}

static double measure_radius(struct reference *reference, const struct spk_tube_options *options,
                             struct spk_findings *findings)
{
    struct spk_experiment *experiment = reference->experiment;
    int count = options->sizes.count;
    double *separated = spk_findings_array(findings, "separated", options->trials, count);
    for (int t = spk_rank(experiment->comm); t < options->trials;
         t += spk_ranks(experiment->comm)) {
        spk_experiment_progress(experiment, "radius", (double)t / options->trials);
        find_reference(reference, t);
        for (int i = 0; i < count; i++) {
            spk_experiment_direction(experiment, t, i, NULL, reference->axes[0]);
            separated[t * count + i] =
                tube_at(reference, reference->axes[0], options->sizes.values[i]) != reference->tube;
        }
    }
    spk_sum(experiment->comm, separated, options->trials * count);
    struct spk_estimate radius =
        spk_jackknife(separated, options->trials, count, likeliest_radius, &options->sizes);
    spk_sheet_put_estimate(&findings->summary, "radius", radius);
    struct spk_sheet *sheet = spk_findings_table(findings, "");
    for (int i = 0; i < count; i++) {
        spk_sheet_put(sheet, "size", options->sizes.values[i]);
        spk_sheet_put_estimate(sheet, "separated",
                               spk_column_mean(separated, options->trials, count, i));
        spk_sheet_put(sheet, "fit", -expm1(-options->sizes.values[i] / radius.value));
        spk_sheet_end_row(sheet);
    }
    return radius.value;
}

static int by_tube(const void *first, const void *second, void *tubes)
{
    uint64_t a = ((uint64_t *)tubes)[*(const int *)first];
    uint64_t b = ((uint64_t *)tubes)[*(const int *)second];
    return (a > b) - (a < b);
}

/* Numbers the tubes from 0, in no meaningful order, and returns how many there are. */
static int label_tubes(uint64_t *tubes, int count, double *labels)
{
    int *order = spk_alloc((size_t)count, sizeof *order), label = 0;
    for (int i = 0; i < count; i++)
        order[i] = i;
    qsort_r(order, (size_t)count, sizeof *order, by_tube, tubes);
    for (int i = 1; i < count; i++) {
        label += tubes[order[i]] != tubes[order[i - 1]];
        labels[order[i]] = label;
    }
    free(order);
    return label + 1;
}

static void cut_section(struct reference *reference, int pixels, double extent,
                        struct spk_findings *findings)
{
    struct spk_experiment *experiment = reference->experiment;
    int count = pixels * pixels;
    uint64_t *tubes = spk_alloc((size_t)count, sizeof *tubes);
    int rows = experiment->trajectory.space.share->rows;
    double *point = spk_alloc((size_t)rows, sizeof *point);
    find_reference(reference, 0);
    spk_experiment_direction(experiment, 0, 0, NULL, reference->axes[0]);
    spk_experiment_direction(experiment, 0, 1, reference->axes[0], reference->axes[1]);
    for (int p = spk_rank(experiment->comm); p < count; p += spk_ranks(experiment->comm)) {
        spk_experiment_progress(experiment, "section", (double)p / count);
        int line = p / pixels;
        double x = (2 * (p % pixels) + 1.0) / pixels - 1, y = (2 * line + 1.0) / pixels - 1;
        for (int row = 0; row < rows; row++)
            point[row] = x * reference->axes[0][row] + y * reference->axes[1][row];
        tubes[p] = tube_at(reference, point, extent);
    }
    MPI_Allreduce(MPI_IN_PLACE, tubes, count, MPI_UINT64_T, MPI_SUM, experiment->comm);
    spk_sheet_put(&findings->summary, "extent", extent);
    spk_sheet_put(
        &findings->summary, "tubes_in_section",
        label_tubes(tubes, count, spk_findings_array(findings, "section", pixels, pixels)));
    free(point);
    free(tubes);
}

enum spk_status spk_find_flux_tubes(struct spk_experiment *experiment,
                                    const struct spk_tube_options *options,
                                    struct spk_findings *findings)
{
    size_t rows = (size_t)experiment->trajectory.space.share->rows;
    if (experiment->share.rows - experiment->setup->network.sources < 3)
        return spk_fail(SPK_BAD_INPUT, "%s: flux tubes need at least 3 neurons",
                        experiment->input->settings.path);
    if ((double)options->trials * options->sizes.count > 1e7)
        return spk_fail(SPK_BAD_INPUT, "--trials times the number of --sizes: the limit is 1e7");
    SPK_TRY(check_stable(experiment, findings));
    struct reference reference = {
        .experiment = experiment,
        .axes = {spk_alloc(rows, sizeof(double)), spk_alloc(rows, sizeof(double))}};
    double radius = measure_radius(&reference, options, findings);
    if (isfinite(radius) && options->pixels > 0)
        cut_section(&reference, options->pixels,
                    isnan(options->extent) ? EXTENT * radius : options->extent, findings);
    spk_snapshot_free(&reference.state);
    free(reference.axes[0]);
    free(reference.axes[1]);
    if (isfinite(radius))
        return SPK_OK;
    return spk_fail(SPK_BAD_INPUT, "--sizes: either every trial separated or none did, so the "
                                   "radius lies outside them; give a wider range");
}
