#include "input/setup.h"

/* A network at rest is measured for this many of its slowest time constant. */
static const double SILENT_TAUS = 1000;

struct spk_fields spk_revision_state(struct spk_revision *revision)
{
    return (struct spk_fields){{
        {SPK_VALUE("attempts", &revision->attempts)},
        {SPK_VALUE("earlier_steps", &revision->steps)},
        {SPK_VALUE("caution", &revision->caution)},
        {SPK_VALUE("spare_vectors", &revision->spare)},
        {SPK_VALUE("fires_from_s", &revision->from)},
        {SPK_VALUE("fires_to_s", &revision->to)},
        {SPK_VALUE("asked_s", &revision->duration)},
    }};
}

double spk_setup_end(const struct spk_setup *setup, double silent_at)
{
    return fmin(setup->duration,
                silent_at + SILENT_TAUS * spk_network_slowest_tau(&setup->network));
}

bool spk_setup_may_wake(const struct spk_setup *setup, double shorter)
{
    const struct spk_network *network = &setup->network;
    return setup->duration > shorter &&
           (spk_network_poisson_hz(network) > 0 || network->sources > 0 ||
            spk_signals_find(&network->signals, shorter) <
                spk_signals_find(&network->signals, setup->duration) ||
            spk_stimuli_find(&network->pulses, shorter) <
                spk_stimuli_find(&network->pulses, setup->duration) ||
            spk_stimuli_find(&network->steps, shorter) <
                spk_stimuli_find(&network->steps, setup->duration));
}

struct spk_tangent_options spk_setup_tangent(const struct spk_setup *setup, bool second)
{
    bool halves = setup->ends == SPK_ENDS_BOTH;
    int columns =
        halves ? (setup->exponents + !second) / 2 : setup->exponents + (int)setup->revision.spare;
    int caution = (int)setup->revision.caution;
    enum spk_method fastest =
        columns >= SPK_LEAST_STAGGERED && setup->precision == SPK_DOUBLE && !setup->network.erasing
            ? SPK_LU
            : SPK_GRAM_SCHMIDT;
    return (struct spk_tangent_options){
        .columns = columns,
        .trailing = halves ? second : setup->ends == SPK_ENDS_TRAILING,
        .precision = setup->precision,
        .method = setup->method == SPK_METHOD_AUTO ? fastest : (enum spk_method)setup->method,
        .interval = setup->interval ? setup->interval : caution == SPK_UTMOST_CAUTION,
        .duration = setup->duration,
        .start = setup->start,
        .seed = setup->initial.seed,
        .erasing = setup->network.erasing,
        .caution = caution,
    };
}
