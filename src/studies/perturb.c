/* The distance between twin trajectories over time. */
#include "studies/experiments.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "studies/twins.h"

/* Between these, a distance is well above rounding errors and still grows as a tangent vector. */
static const double SHORTEST = 1e-11, LONGEST = 1e-4;
static const double MOST_DISTANCES = 2e7;

static bool is_linear(double distance)
{
    return distance > SHORTEST && distance < LONGEST;
}

/* Fills samples + 1 distances. */
static enum spk_status run_trial(struct spk_twins *twins, const struct spk_perturb_options *options,
                                 int trial, double *distances)
{
    const struct spk_experiment *experiment = twins->experiment;
    bool displaced = options->kind == SPK_DISPLACEMENT;
    spk_twins_start(twins, trial, displaced ? options->size : 0);
    if (displaced && is_linear(options->size))
        spk_twins_run_renormalised(twins, experiment->setup->basis_warmup.spikes,
                                   experiment->setup->basis_warmup.time);
    spk_twins_begin(twins);
    if (!displaced && !spk_twins_lose_pulses(twins, trial, options->kind == SPK_SKIPPED_SPIKE))
        return spk_fail(SPK_BAD_INPUT, "%s: no spike has a target, so no pulse can be lost",
                        experiment->input->settings.path);
    double start = twins->first.clock;
    distances[0] = twins->distance;
    for (int s = 1; s <= options->samples; s++) {
        spk_twins_run(twins, INFINITY, start + experiment->setup->duration * s / options->samples);
        distances[s] = twins->distance;
    }
    return SPK_OK;
}

/* Each trial counts up to and with its first sample outside the linear range. A ratio of sums over
 * such stretches has no bias from where they end. */
static struct spk_estimate divergence_rate(const struct spk_perturb_options *options,
                                           const double *distances, double step)
{
    if (options->kind != SPK_DISPLACEMENT || !is_linear(options->size))
        return (struct spk_estimate){NAN, NAN};
    double(*stretches)[2] = spk_alloc((size_t)options->trials, sizeof *stretches);
    for (int t = 0; t < options->trials; t++, distances += options->samples + 1) {
        int end = 1;
        while (end < options->samples && is_linear(distances[end]))
            end++;
        stretches[t][0] = log(distances[end] / distances[0]);
        stretches[t][1] = end * step;
    }
    struct spk_estimate rate = spk_column_ratio(stretches[0], options->trials, 2, 0, 1);
    free(stretches);
    return rate;
}

static void list_distances(const struct spk_perturb_options *options, const double *distances,
                           double step, struct spk_sheet *sheet)
{
    size_t trials = (size_t)options->trials, stride = (size_t)options->samples + 1;
    double *values = spk_alloc(trials, sizeof *values);
    for (size_t s = 0; s < stride; s++) {
        for (size_t t = 0; t < trials; t++)
            values[t] = distances[t * stride + s];
        gsl_sort(values, 1, trials);
        spk_sheet_put(sheet, "time_s", (double)s * step);
        spk_sheet_put_estimate(sheet, "distance", spk_column_mean(values, options->trials, 1, 0));
        spk_sheet_put(sheet, "median", gsl_stats_median_from_sorted_data(values, 1, trials));
        spk_sheet_end_row(sheet);
    }
    free(values);
}

enum spk_status spk_perturb(struct spk_experiment *experiment,
                            const struct spk_perturb_options *options,
                            struct spk_findings *findings)
{
    int width = options->samples + 1;
    if ((double)options->trials * width > MOST_DISTANCES)
        return spk_fail(SPK_BAD_INPUT, "--trials times --samples: the limit is %g", MOST_DISTANCES);
    if (experiment->share.rows < 2 && !experiment->driven)
        return spk_fail(SPK_BAD_INPUT, "%s: one neuron can only be shifted along the flow",
                        experiment->input->settings.path);
    double *distances = spk_findings_array(findings, "distances", options->trials, width);
    struct spk_twins twins;
    spk_twins_create(&twins, experiment);
    enum spk_status status = SPK_OK;
    for (int t = spk_rank(experiment->comm); t < options->trials && status == SPK_OK;
         t += spk_ranks(experiment->comm)) {
        spk_experiment_progress(experiment, "trials", (double)t / options->trials);
        status = run_trial(&twins, options, t, distances + (size_t)t * (size_t)width);
    }
    spk_twins_free(&twins);
    SPK_TRY(spk_agree(experiment->comm, status));
    spk_sum(experiment->comm, distances, options->trials * width);

    double step = experiment->setup->duration / options->samples;
    struct spk_sheet *summary = &findings->summary;
    list_distances(options, distances, step, spk_findings_table(findings, ""));
    spk_sheet_put(summary, "trials", options->trials);
    spk_sheet_put_estimate(summary, "first_distance",
                           spk_column_mean(distances, options->trials, width, 0));
    spk_sheet_put_estimate(summary, "last_distance",
                           spk_column_mean(distances, options->trials, width, options->samples));
    spk_sheet_put_estimate(summary, "divergence_rate", divergence_rate(options, distances, step));
    return SPK_OK;
}
