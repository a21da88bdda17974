#include "simulation/setup.h"

/* A network that has fallen silent is measured for this many more of its slowest time constant. */
static const double SILENT_TAUS = 1000;

double spk_setup_end(const struct spk_setup *setup, double silent_at)
{
    if (!isfinite(silent_at))
        return setup->duration;
    return fmin(setup->duration,
                silent_at + SILENT_TAUS * spk_network_slowest_tau(&setup->network));
}

struct spk_tangent_options spk_setup_tangent(const struct spk_setup *setup, bool second_half)
{
    int columns =
        setup->ends == SPK_ENDS_BOTH ? (setup->exponents + !second_half) / 2 : setup->exponents;
    enum spk_method fastest =
        columns >= SPK_LEAST_STAGGERED && setup->precision == SPK_DOUBLE && !setup->network.erasing
            ? SPK_LU
            : SPK_GRAM_SCHMIDT;
    return (struct spk_tangent_options){
        .columns = columns,
        .trailing = second_half || setup->ends == SPK_ENDS_TRAILING,
        .precision = setup->precision,
        .method = setup->method == SPK_METHOD_AUTO ? fastest : (enum spk_method)setup->method,
        .interval = setup->interval,
        .duration = setup->duration,
        .start = setup->start,
        .seed = setup->initial.seed,
        .erasing = setup->network.erasing,
    };
}

struct spk_batching spk_setup_batching(const struct spk_setup *setup,
                                       const struct spk_layout *layout)
{
    const struct spk_network *network = &setup->network;
    double fan_out = spk_network_fan_out(network, NULL);
    if (spk_network_has_windows(network))
        return spk_batching_of_windows(network->neurons, fan_out, layout ? layout->shape.rows : 1);
    return spk_batching_for(network->neurons, fan_out, layout);
}
