/* A report's spectrum: the exponents that are sound, over the stretch of time that they describe.
 */
#include "run/report/report.h"

#include <math.h>

/* In single precision the mean exponent may miss the sum rule by this much, in 1/s, and by this
 * much growth over the whole run. In double, the sum may miss it by this part of the largest
 * magnitude. */
static const double SINGLE_MISS = 0.01, SINGLE_GROWTH_MISS = 1e-3, DOUBLE_MISS = 1e-4;

static bool misses_sum_rule(const struct spk_spectrum *spectrum, enum spk_precision precision)
{
    double scale = 1 / spectrum->duration;
    for (int j = 0; j < spectrum->count; j++)
        scale = fmax(scale, fabs(spectrum->exponents[j].value));
    return fabs(spectrum->log_det_residual) >
           (precision == SPK_SINGLE
                ? spectrum->count * (SINGLE_MISS + SINGLE_GROWTH_MISS / spectrum->duration)
                : DOUBLE_MISS * scale);
}

/* An erased vector stands for minus infinity only if no other direction could take its place. */
static void keep_survivors(struct spk_report *report, int variables)
{
    const struct spk_simulation *simulation = report->simulation;
    struct spk_history *history = &report->history;
    int alive = spk_history_sort_out(history),
        wanted = (int)fmin(history->columns, simulation->setup->exponents);
    bool generic = simulation->basis.start != SPK_START_IDENTITY;
    report->all_erased = generic && alive == 0 && simulation->tangent.first_fate == SPK_VANISHED;
    if (generic && alive < wanted && history->columns < variables && !report->all_erased)
        report->lost_vectors = wanted - alive;
    spk_history_cut(history, 0, wanted - report->lost_vectors);
}

static void choose_stretch(struct spk_report *report, struct spk_spectrum_frame frame)
{
    const struct spk_setup *setup = report->simulation->setup;
    struct spk_history *history = &report->history;
    if (history->count > 1 && history->times[0] == setup->revision.from)
        spk_history_start_at(history, 0);
    bool in_doubt = frame.least_neutral < frame.most_neutral;
    if (frame.first == 0 && frame.most_neutral > 0 && setup->start != SPK_START_IDENTITY &&
        (setup->lead > 0 || in_doubt))
        spk_spectrum_skip_transient(history, frame.block_length);
}

/* How many exponents at the spectrum's lower end are not sound, or at the upper end of a trailing
 * run. Two halves that are further apart than their errors are not one spectrum. */
static int count_unsound(const struct spk_report *report, const struct spk_simulation *trailing)
{
    const struct spk_simulation *simulation = report->simulation;
    const struct spk_spectrum *spectrum = &report->spectrum;
    int sound = simulation->basis.columns - (int)simulation->tangent.spoilt;
    bool apart =
        report->misses_sum_rule && fabs(report->residual) > spectrum->count * spectrum->mean.error;
    if (trailing && simulation->tangent.spoilt == 0 && trailing->tangent.spoilt == 0 && !apart)
        return 0;
    return (int)fmax(0, spectrum->count - sound);
}

/* Without a neutral exponent among them, there is no telling which of them is transverse. */
static void drop_unsettled(struct spk_spectrum *spectrum)
{
    spectrum->largest = spectrum->transverse = spectrum->entropy = spectrum->dimension =
        (struct spk_estimate){NAN, NAN};
    spectrum->positive = NAN;
}

/* Until its trailing half is finished, a run with both ends shows the leading one alone. */
void spk_report_find_spectrum(struct spk_report *report)
{
    const struct spk_simulation *simulation = report->simulation;
    const struct spk_simulation *trailing =
        report->finished && report->second && report->second->basis.trailing ? report->second
                                                                             : NULL;
    struct spk_history *history = &report->history;
    struct spk_spectrum *spectrum = &report->spectrum;
    struct spk_spectrum_frame frame = {.variables =
                                           spk_network_variables(&simulation->setup->network),
                                       .least_neutral = (int)simulation->structure.neutral.least,
                                       .most_neutral = (int)simulation->structure.neutral.most,
                                       .block_length = simulation->block_length};
    frame.first = simulation->basis.trailing
                      ? spk_history_assemble(history, NULL, &simulation->history, frame.variables)
                      : spk_history_assemble(history, &simulation->history,
                                             trailing ? &trailing->history : NULL, frame.variables);
    if (simulation->basis.erasing)
        keep_survivors(report, frame.variables);
    choose_stretch(report, frame);
    spk_spectrum_create(spectrum, history, frame);
    report->residual = spectrum->log_det_residual;
    report->misses_sum_rule = misses_sum_rule(spectrum, simulation->basis.precision);
    report->spoilt = count_unsound(report, trailing);
    if (report->spoilt > 0) {
        int skipped = simulation->basis.trailing ? report->spoilt : 0;
        spk_history_cut(history, skipped, spectrum->count - report->spoilt);
        frame.first += skipped;
        spk_spectrum_free(spectrum);
        spk_spectrum_create(spectrum, history, frame);
    }
    if (spectrum->unsettled && simulation->setup->lead > 0 && !spk_spectrum_is_chaotic(spectrum))
        drop_unsettled(spectrum);
}
