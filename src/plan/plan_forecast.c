/* The real schedule is run on a model: after a staggered step, the last vectors have grown with the
 * first exponent that the step left in, since the last step that went higher. */
#include "plan/plan_forecast.h"

#include <math.h>

/* Above the mean, exponents fall off as this power of their number. It is a fit to the spectrum of
 * column-tenth.ini between exponents 64 and 2,000. */
static const double FALL = 0.4;
/* The last exponent of all lies this part beyond the decay of the synaptic currents. It is a fit to
 * fluxtubes-lif.ini with 300 neurons and a synaptic time constant of 2 ms. */
static const double TAIL = 1.2;
/* The model advances by this much stretching at a time, and no more often than this. */
static const double STRIDE = 0.1, MOST_STRIDES = 2e5;

/* Exponent number `count`, from 1: the spectrum's own, or one on a curve from its last to the mean.
 * Beyond the neurons come those of the synaptic currents, which decay fastest. */
static double exponent_at(const struct spk_short_spectrum *spectrum, int neurons, int count)
{
    int known = spectrum->columns;
    if (count <= known || spectrum->exponents[known - 1] == -INFINITY)
        return spectrum->exponents[(count < known ? count : known) - 1];
    if (count > neurons)
        return fmin(spectrum->exponents[known - 1],
                    -spectrum->contraction * (1 + TAIL * pow((double)count / neurons - 1, 2)));
    double above = fabs(spectrum->exponents[known - 1] - spectrum->mean);
    double bend = fmax(-1, (neurons - 2.0 * count) / fmax(1, neurons - 2.0 * known));
    return fmin(spectrum->exponents[known - 1],
                spectrum->mean + above * pow((double)known / count, FALL) * bend);
}

int spk_forecast_count(const struct spk_short_spectrum *spectrum, const struct spk_network *network,
                       enum spk_wanted wanted)
{
    int count = 0;
    for (double sum = 0; count < spk_network_variables(network) && sum >= 0;)
        sum = exponent_at(spectrum, network->neurons, ++count) +
              (wanted == SPK_WANT_DIMENSION ? sum : 0);
    return count;
}

struct model {
    const struct spk_short_spectrum *spectrum;
    int neurons;
    struct spk_schedule schedule;
    double loss; /* per s, of what is left of the last vectors */
    /* Of the last step that went to each level, or higher. */
    double times[SPK_MOST_LEVELS + 1], lengths[SPK_MOST_LEVELS + 1];
};

/* Returns the level at which it ends. */
static int take_step(struct model *model, int level, double time, double progress)
{
    struct spk_schedule *schedule = &model->schedule;
    double before = schedule->carried + schedule->accepted.growth, after = 0;
    for (;; level++) {
        int columns = schedule->sizes[level];
        bool whole = level == schedule->levels;
        after = whole ? 0
                      : fmin(before, model->lengths[level + 1] +
                                         (time - model->times[level + 1]) *
                                             exponent_at(model->spectrum, model->neurons, columns));
        double cancellation = whole ? exp(before + model->loss * (time - model->times[level])) : 1;
        if (spk_schedule_review(schedule, &(struct spk_outcome){columns, cancellation, exp(before),
                                                                exp(after), progress}) == columns)
            break;
    }
    for (int l = 0; l <= level; l++) {
        model->times[l] = time;
        model->lengths[l] = after;
    }
    return level;
}

static void follow_model(struct spk_load *load, struct model *model, double contraction,
                         double length, double stretches)
{
    struct spk_schedule *schedule = &model->schedule;
    double stride = fmin(length / 10, STRIDE / (fabs(model->spectrum->growth) + fabs(contraction)));
    double end = fmin(length * ceil(stretches), MOST_STRIDES * stride), start = 0, columns = 0;
    take_step(model, schedule->levels, 0, 0);
    for (int64_t n = 1; (double)n * stride < end; n++) {
        double time = (double)n * stride;
        struct spk_stretching stretching = {model->spectrum->growth * (time - model->times[0]),
                                            contraction * (time - model->times[schedule->levels])};
        enum spk_due_work due = spk_schedule_judge(schedule, stretching, false);
        if (time - start >= length) {
            take_step(model, schedule->levels, time, 1);
            start += length;
        } else if (due != SPK_DUE_NOTHING) {
            int level = take_step(model, due == SPK_DUE_WHOLE ? schedule->levels : 0, time,
                                  (time - start) / length);
            load->wholes += level == schedule->levels;
            load->leads += level < schedule->levels;
            columns += level < schedule->levels ? schedule->sizes[level] : 0;
        }
    }
    load->lead = columns / fmax(1, load->leads);
    load->wholes *= length * stretches / end;
    load->leads *= length * stretches / end;
}

void spk_forecast_steps(struct spk_load *load, const struct spk_short_spectrum *spectrum,
                        const struct spk_network *network, double length, double stretches)
{
    const struct spk_tangent_options *basis = &load->basis;
    load->wholes = load->leads = load->lead = 0;
    if (basis->columns == 0 || length * stretches == 0)
        return;
    /* The end of a stretch cuts an interval short, on average by half. */
    if (basis->columns <= spectrum->columns || basis->interval || basis->erasing) {
        load->wholes = fmax(0, spectrum->wholes * length - 0.5) * stretches;
        return;
    }
    int neurons = network->neurons;
    struct model model = {.spectrum = spectrum, .neurons = neurons};
    spk_schedule_create(&model.schedule,
                        spk_tangent_workload(basis, spk_network_variables(network)));
    /* Past the middle of the spectrum, the last vectors follow the most extreme neuron. */
    bool extreme = network->later_variables == 0 && 2 * basis->columns > neurons + 1;
    extreme |= network->stepwise && basis->columns > neurons;
    model.loss = extreme ? spectrum->contraction : -exponent_at(spectrum, neurons, basis->columns);
    follow_model(load, &model,
                 spk_traits_of(network).by_spike &&
                         spk_tangent_ends_in_bulk(neurons, basis->columns)
                     ? -spectrum->mean
                     : spectrum->contraction,
                 length, stretches);
}
