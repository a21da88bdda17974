#include "engine/spikes/spikes.h"

struct spk_batching spk_spikes_batching(const struct spk_network *network,
                                        const struct spk_layout *layout)
{
    double neurons = network->neurons, fan_out = fmax(1, spk_network_fan_out(network, NULL));
    /* Sorting pays when a row is wide, and gets a pulse or more in a batch. */
    bool wide = layout && layout->width >= 8 && fan_out * SPK_MOST_BATCH_SPIKES >= neurons;
    if (!layout || (layout->shape.rows == 1 && !wide))
        return (struct spk_batching){false, (int)fmax(16, fmin(32768 / fan_out, 1024))};
    /* Enough pulses for each row, few sources that depend on each other, and a bounded log. */
    double spikes = fmax(512, fmin(24 * neurons / fan_out, SPK_MOST_BATCH_SPIKES));
    spikes = fmin(spikes, fmin(neurons / 4, 2.5e6 * layout->shape.rows / fan_out));
    return (struct spk_batching){true, (int)fmax(16, spikes)};
}

/* What the voltage form, or unlike neurons, add if a run may need it. */
static double state_bytes(const struct spk_network *network)
{
    bool own = spk_network_is_driven(network) || !spk_network_has_like_neurons(network),
         needed = own || network->form == SPK_FORM_VOLTAGE;
    for (int s = 0; s < network->count; s++)
        needed |= network->populations[s].parameters[SPK_OWN_CURRENT] <= 0;
    /* The state and its factor; entries for the flow; parameters; a slice of pulses as it is
     * sorted. */
    return needed ? network->neurons * (32 + 40 + (own ? 48.0 : 0) +
                                        (spk_network_poisson_hz(network) > 0 ? 170 : 0))
                  : 0;
}

struct spk_needs spk_spikes_needs(const struct spk_network *network,
                                  const struct spk_demand *demand)
{
    const struct spk_layout *layout = demand->layout;
    double spikes = demand->pace.spikes * demand->time,
           pulses = spikes * demand->pace.fan_out / demand->parts;
    struct spk_needs needs = {.state_bytes = state_bytes(network),
                              .spikes = spikes,
                              .pulses = pulses + spk_network_poisson_hz(network) * demand->time /
                                                     demand->parts,
                              .trajectory = {spikes, 64 * spikes}};
    if (!layout)
        return needs;
    struct spk_batching batching = spk_spikes_batching(network, layout);
    double strips = spk_layout_strips(layout, 0), own = strips * layout->width;
    double batches = spikes / batching.spikes + demand->intervals + demand->blocks;
    /* The pulses between a batch's own sources, which every rank applies. */
    double links = pulses * demand->parts * spikes / fmax(1, batches) / 2 / network->neurons;
    needs.batch_bytes =
        ((layout->columns > 1 ? 24.0 : 0) + (batching.sorted ? 12 : 0)) * layout->height +
        (batching.sorted ? 27 : 12) * batching.spikes * spk_network_fan_out(network, NULL) /
            demand->parts;
    needs.monitored = layout->columns > 1 && demand->monitored ? pulses : 0;
    needs.sorted = batching.sorted ? pulses : 0;
    needs.entries = (pulses + (batching.sorted ? links : 0)) * own;
    needs.tangent = (struct spk_messages){
        batches * (strips + 4), spikes * (double)spk_number_size(layout->precision) * own +
                                    sizeof(struct spk_link) * links};
    return needs;
}
