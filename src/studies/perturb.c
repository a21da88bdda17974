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
/* A sample this close to the perturbation, in s, is taken just after it. */
static const double TIE = 1e-12;

static bool is_linear(double distance)
{
    return distance > SHORTEST && distance < LONGEST;
}

/* The perturbation of a trial: its time among the samples, and the distance just after it. Both are
 * NaN if it was not made. */
enum {
    ONSET_TIME,
    ONSET_DISTANCE,
    ONSET_WIDTH
};

/* It then has a place on the clock of the measurement. */
static bool is_aimed(const struct spk_perturb_options *options)
{
    return options->neuron >= 0 || !isnan(options->at);
}

/* The window engine can displace the built-in neurons only between two windows. */
static double aimed_time(const struct spk_experiment *experiment,
                         const struct spk_perturb_options *options)
{
    double time = isnan(options->at) ? 0 : options->at;
    return options->kind == SPK_DISPLACEMENT
               ? spk_trajectory_round_down(&experiment->trajectory, time)
               : time;
}

/* False if there is no pulse to lose. */
static bool part(struct spk_twins *twins, const struct spk_perturb_options *options, int trial)
{
    struct spk_experiment *experiment = twins->experiment;
    bool displaced = options->kind == SPK_DISPLACEMENT, aimed = is_aimed(options);
    experiment->trajectory.censor = (struct spk_censor){0};
    if (displaced && is_linear(options->size) && !aimed) {
        spk_twins_start_turned(twins, trial, options->size);
        return true;
    }
    spk_experiment_start(experiment, trial, aimed);
    if (aimed)
        spk_experiment_run_to(experiment, aimed_time(experiment, options));
    if (displaced && options->neuron >= 0)
        spk_twins_push(twins, options->neuron, options->size);
    else
        spk_twins_part(twins, trial, displaced ? options->size : 0);
    struct spk_quarry quarry = {options->neuron,
                                aimed
                                    ? (struct spk_warmup){INFINITY, experiment->setup->duration}
                                    : (struct spk_warmup){10.0 * experiment->share.rows, INFINITY},
                                options->kind == SPK_SKIPPED_SPIKE};
    return displaced || spk_twins_lose_pulses(twins, trial, &quarry);
}

/* Fills samples + 1 distances, which are 0 before the perturbation. */
static void run_trial(struct spk_twins *twins, const struct spk_perturb_options *options, int trial,
                      double *onset, double *distances)
{
    double duration = twins->experiment->setup->duration;
    onset[ONSET_TIME] = onset[ONSET_DISTANCE] = NAN;
    if (!part(twins, options, trial))
        return;
    double start = is_aimed(options) ? 0 : twins->first.clock;
    onset[ONSET_TIME] = twins->first.clock - start;
    onset[ONSET_DISTANCE] = twins->distance;
    for (int s = 0; s <= options->samples; s++) {
        double time = duration * s / options->samples;
        if (time > onset[ONSET_TIME] + TIE)
            spk_twins_run(twins, INFINITY, start + time);
        distances[s] = time < onset[ONSET_TIME] - TIE ? 0 : twins->distance;
    }
}

/* Each trial counts up to and with its first sample outside the linear range. A ratio of sums over
 * such stretches has no bias from where they end. */
static struct spk_estimate divergence_rate(const struct spk_perturb_options *options,
                                           const double *onsets, const double *distances,
                                           double step)
{
    if (options->kind != SPK_DISPLACEMENT || !is_linear(options->size))
        return (struct spk_estimate){NAN, NAN};
    double(*stretches)[2] = spk_alloc((size_t)options->trials, sizeof *stretches);
    for (int t = 0; t < options->trials;
         t++, distances += options->samples + 1, onsets += ONSET_WIDTH) {
        int end = 1;
        while (end < options->samples &&
               (end * step <= onsets[ONSET_TIME] + TIE || is_linear(distances[end])))
            end++;
        stretches[t][0] = log(distances[end] / onsets[ONSET_DISTANCE]);
        stretches[t][1] = end * step - onsets[ONSET_TIME];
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

/* Moves those that were made to the front, and returns their number. */
static int keep_made(double *onsets, int trials)
{
    int made = 0;
    for (int t = 0; t < trials; t++)
        if (!isnan(onsets[t * ONSET_WIDTH]))
            memmove(onsets + made++ * ONSET_WIDTH, onsets + t * ONSET_WIDTH,
                    ONSET_WIDTH * sizeof *onsets);
    return made;
}

static enum spk_status refuse_no_loss(const struct spk_experiment *experiment,
                                      const struct spk_perturb_options *options)
{
    const char *path = experiment->input->settings.path;
    if (options->neuron < 0)
        return spk_fail(SPK_BAD_INPUT, "%s: no spike has a target%s, so no pulse can be lost", path,
                        is_aimed(options) ? " from --at-ms on" : "");
    return spk_fail(
        SPK_BAD_INPUT,
        "--neuron: %s sends no pulse between %g ms and the end of any trial, so none "
        "can be lost",
        spk_neuron_name(experiment->share.network, options->neuron, &(struct spk_word){0}),
        1000 * aimed_time(experiment, options));
}

static enum spk_status report(const struct spk_experiment *experiment,
                              const struct spk_perturb_options *options, double *onsets,
                              const double *distances, struct spk_findings *findings)
{
    int width = options->samples + 1, made = keep_made(onsets, options->trials);
    if (made < (is_aimed(options) ? 1 : options->trials))
        return refuse_no_loss(experiment, options);
    double step = experiment->setup->duration / options->samples;
    struct spk_sheet *summary = &findings->summary;
    list_distances(options, distances, step, spk_findings_table(findings, ""));
    if (options->neuron >= 0)
        spk_sheet_put_neuron(summary, "neuron", experiment->share.network, options->neuron);
    if (is_aimed(options)) {
        spk_sheet_put(summary, "at_ms", 1000 * aimed_time(experiment, options));
        spk_sheet_put(summary, "perturbed_trials", made);
    }
    spk_sheet_put(summary, "trials", options->trials);
    spk_sheet_put_estimate(summary, "first_distance",
                           spk_column_mean(onsets, made, ONSET_WIDTH, ONSET_DISTANCE));
    spk_sheet_put_estimate(summary, "last_distance",
                           spk_column_mean(distances, options->trials, width, options->samples));
    spk_sheet_put_estimate(summary, "divergence_rate",
                           divergence_rate(options, onsets, distances, step));
    return SPK_OK;
}

static void tell_of_rounding(const struct spk_experiment *experiment,
                             const struct spk_perturb_options *options)
{
    double time = aimed_time(experiment, options);
    if (!(fabs(time - options->at) > TIE) || spk_rank(experiment->comm) != 0)
        return;
    char *text =
        spk_format("--at-ms: leaky neurons, and neurons with delays, can be displaced only "
                   "between two windows; the last such time is %.9g ms",
                   1000 * time);
    spk_notice(text);
    free(text);
}

enum spk_status spk_perturb(struct spk_experiment *experiment,
                            const struct spk_perturb_options *options,
                            struct spk_findings *findings)
{
    int width = options->samples + 1;
    if ((double)options->trials * width > MOST_DISTANCES)
        return spk_fail(SPK_BAD_INPUT, "--trials times --samples: the limit is %g", MOST_DISTANCES);
    experiment->driven |= is_aimed(options);
    if (spk_network_variables(experiment->share.network) < 2 && !experiment->driven)
        return spk_fail(SPK_BAD_INPUT, "%s: one neuron can only be shifted along the flow",
                        experiment->input->settings.path);
    tell_of_rounding(experiment, options);
    double *distances = spk_findings_array(findings, "distances", options->trials, width);
    double *onsets = spk_alloc((size_t)options->trials * ONSET_WIDTH, sizeof *onsets);
    struct spk_twins twins;
    spk_twins_create(&twins, experiment);
    for (int t = spk_rank(experiment->comm); t < options->trials;
         t += spk_ranks(experiment->comm)) {
        spk_experiment_progress(experiment, "trials", (double)t / options->trials);
        run_trial(&twins, options, t, onsets + t * ONSET_WIDTH,
                  distances + (size_t)t * (size_t)width);
        if (!is_aimed(options) && isnan(onsets[t * ONSET_WIDTH]))
            break;
    }
    spk_twins_free(&twins);
    spk_sum(experiment->comm, onsets, options->trials * ONSET_WIDTH);
    spk_sum(experiment->comm, distances, options->trials * width);
    enum spk_status status = report(experiment, options, onsets, distances, findings);
    free(onsets);
    return status;
}
