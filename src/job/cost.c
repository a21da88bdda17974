/* The model of a run's time and messages, and the choice of grid that follows from it. */
#include "job/sizing.h"

#include <math.h>

#include "base/memory.h"
#include "linalg/sampled.h"
#include "lyapunov/update.h"

/* The first seven are round figures for one AVX2 core, near what 'spikechaos bench' measures (see
 * docs/performance.md). The last two are assumed, for a cluster's interconnect. Only their ratios
 * choose the default grid; `plan` measures the core's own. */
const struct spk_speeds spk_usual_speeds = {
    .spike = 2e-7,
    .pulse = 5e-9,
    .monitor = 2e-9,
    .sort = 6e-9,
    .entry = 1.5e-10,
    .turn = 4e-9,
    .flops = 30e9,
    .latency = 2e-6,
    .bandwidth = 2e9,
};

/* Counts `calls` collectives among `ranks`, with `bytes` in all, and returns their time. */
static double communicate(struct spk_cost *cost, const struct spk_speeds *speeds, int ranks,
                          double calls, double bytes)
{
    if (ranks == 1)
        return 0;
    cost->messages += calls;
    cost->bytes += bytes;
    return calls * speeds->latency * ceil(log2(ranks)) +
           2 * (1 - 1.0 / ranks) * bytes / speeds->bandwidth;
}

/* Some factorisations of one kind. */
struct steps {
    enum spk_method method;
    int end, reach; /* as in struct spk_factor */
    double count;
};

/* Returns their time, in which every rank waits for the one with the most columns left. The first
 * panel of `tangent` vectors is nearly dependent, and gets two passes of Gram-Schmidt. */
static double factorise(struct spk_cost *cost, const struct spk_layout *layout, struct steps steps,
                        bool tangent, const struct spk_speeds *speeds)
{
    int rows = layout->shape.rows, columns = layout->shape.columns;
    double time = 0, height = layout->height, count = steps.count;
    double size = (double)spk_number_size(layout->precision);
    bool lu = steps.method == SPK_LU;
    for (int first = 0; first < steps.end; first += layout->panel) {
        double panel = fmin(layout->panel, steps.end - first), leaves = ceil(panel / SPK_STRIP);
        int strips_left = (int)ceil((steps.reach - first - panel) / layout->width);
        double left =
            fmin(ceil((double)strips_left / columns) * layout->width, steps.reach - first - panel);
        double passes = tangent && first == 0 && panel > 1 && !lu ? 2 : 1;
        double sampled =
            steps.method == SPK_SAMPLED ? spk_sampled_part(height * rows, first + (int)panel) : 1;
        double per_column = lu ? 2 : 2 + 2 * sampled, within = (lu ? 4 : 3) * passes / columns;
        time += count * height * panel * (per_column * left + within * panel) / speeds->flops;
        if (sampled < 1)
            time += communicate(cost, speeds, rows, 2 * count, count * size * panel * panel);
        time += communicate(cost, speeds, columns, count * (ceil(panel / layout->width) + 1),
                            count * 2 * size * height * panel);
        time += communicate(
            cost, speeds, rows * columns, count * (lu ? 3 : passes * (2 * leaves - 1) + 1),
            count * passes * size * panel * (lu ? panel : (panel + fmin(panel, SPK_STRIP)) / 2));
        time += communicate(cost, speeds, rows, count * ceil(left / SPK_PROJECTION_TILE),
                            count * size * panel * left);
    }
    time += communicate(cost, speeds, rows * columns, count, count * 8 * steps.reach);
    return time + count * speeds->turn * spk_layout_block(layout);
}

double spk_sizing_gram_schmidt_flops(const struct spk_layout *layout)
{
    struct spk_speeds counting = {.flops = 1, .bandwidth = INFINITY};
    return factorise(&(struct spk_cost){0}, layout,
                     (struct steps){SPK_GRAM_SCHMIDT, layout->columns, layout->columns, 1}, false,
                     &counting);
}

static void add_orthonormalisations(struct spk_cost *cost, const struct spk_setup *setup,
                                    const struct spk_layout *layout, const struct spk_load *load,
                                    const struct spk_speeds *speeds)
{
    int all = layout->columns, head = (int)fmin(setup->block_exponents, all);
    double neurons = spk_network_variables(&setup->network), relative = 1;
    if (load->basis.method == SPK_HOUSEHOLDER)
        relative = speeds->method > 0 ? speeds->method
                                      : spk_factor_flops(SPK_HOUSEHOLDER, neurons, all) /
                                            spk_factor_flops(SPK_GRAM_SCHMIDT, neurons, all);
    enum spk_method panels = load->basis.method == SPK_LU ? SPK_LU : SPK_GRAM_SCHMIDT;
    const struct steps kinds[] = {
        {panels, all, all, load->wholes * relative},
        {SPK_GRAM_SCHMIDT, all, all, load->closes * relative},
        {SPK_GRAM_SCHMIDT, head, head, load->heads},
        {SPK_SAMPLED, (int)load->lead, all, load->leads},
    };
    for (int k = 0; k < SPK_COUNT(kinds); k++)
        cost->orthonormalise += factorise(cost, layout, kinds[k], true, speeds);
}

struct spk_cost spk_sizing_cost(const struct spk_setup *setup, struct spk_shape shape,
                                const struct spk_load *load, const struct spk_speeds *speeds)
{
    struct spk_cost cost = {0};
    double pulses = load->spikes * load->fan_out / shape.rows;
    cost.trajectory = load->spikes * speeds->spike + pulses * speeds->pulse;
    cost.trajectory += communicate(&cost, speeds, shape.rows, load->spikes, 64 * load->spikes);
    if (load->basis.columns == 0)
        return cost;

    struct spk_layout layout = spk_sizing_layout(setup, shape);
    struct spk_batching batching = spk_setup_batching(setup, &layout);
    double strips = spk_layout_strips(&layout, 0), own = strips * layout.width;
    double batches =
        load->spikes / batching.spikes + load->wholes + load->closes + load->heads + load->leads;
    /* The pulses between a batch's own sources, which every rank applies. */
    double links =
        load->spikes * load->fan_out * load->spikes / batches / 2 / setup->network.neurons;
    if (layout.columns > 1 && setup->interval == 0)
        cost.trajectory += pulses * speeds->monitor;
    cost.tangent = pulses * own * speeds->entry;
    if (batching.sorted)
        cost.tangent += pulses * speeds->sort + links * own * speeds->entry;
    cost.tangent +=
        communicate(&cost, speeds, shape.rows, batches * (strips + 5),
                    load->spikes * ((double)spk_number_size(layout.precision) * own + 4) +
                        (load->basis.trailing ? 16 : 10) * links);
    add_orthonormalisations(&cost, setup, &layout, load, speeds);
    return cost;
}

struct spk_shape spk_sizing_grid(const struct spk_setup *setup, int ranks)
{
    /* Cortical networks are orthonormalised about ten times for each spike of every neuron. */
    struct spk_load load = {
        .spikes = setup->network.neurons,
        .fan_out = spk_network_fan_out(&setup->network, NULL),
        .wholes = 10,
        .basis = spk_setup_tangent(setup, false),
    };
    struct spk_shape best = {1, ranks};
    double least = INFINITY;
    for (int rows = 1; rows <= ranks; rows++) {
        if (ranks % rows != 0)
            continue;
        struct spk_shape shape = {rows, ranks / rows};
        struct spk_cost cost = spk_sizing_cost(setup, shape, &load, &spk_usual_speeds);
        double time = spk_cost_seconds(&cost);
        if (time < least && (rows == 1 || spk_sizing_is_indexable(setup, shape))) {
            least = spk_sizing_is_indexable(setup, shape) ? time : INFINITY;
            best = shape;
        }
    }
    return best;
}
