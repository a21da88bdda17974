/* The model of a run's time and messages, and the choice of grid that follows from it. */
#include "plan/sizing.h"

#include <math.h>

#include "linalg/gram_schmidt.h"
#include "tangent/update.h"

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

/* Gram-Schmidt of the first `end` columns, projected out of the others, panel by panel. Returns the
 * time of `count` of them, in which every rank waits for the one with the most columns left. The
 * first panel of `tangent` vectors is nearly dependent, and gets two passes. */
static double gram_schmidt(struct spk_cost *cost, const struct spk_layout *layout, int end,
                           double count, bool tangent, const struct spk_speeds *speeds)
{
    int rows = layout->shape.rows, columns = layout->shape.columns;
    double time = 0, height = layout->height;
    for (int first = 0; first < end; first += layout->panel) {
        double panel = fmin(layout->panel, end - first), leaves = ceil(panel / SPK_STRIP);
        int strips_left = (int)ceil((layout->columns - first - panel) / layout->width);
        double left = fmin(ceil((double)strips_left / columns) * layout->width,
                           layout->columns - first - panel);
        double passes = tangent && first == 0 && panel > 1 ? 2 : 1;
        time += count * height * panel * (4 * left + 3 * passes * panel / columns) / speeds->flops;
        time += communicate(cost, speeds, columns, count * (ceil(panel / layout->width) + 1),
                            count * 16 * height * panel);
        time += communicate(cost, speeds, rows * columns, count * (passes * (2 * leaves - 1) + 1),
                            count * passes * 4 * panel * (panel + fmin(panel, SPK_STRIP)));
        time += communicate(cost, speeds, rows, count * ceil(left / SPK_PROJECTION_TILE),
                            count * 8 * panel * left);
    }
    time += communicate(cost, speeds, rows * columns, count, count * 8 * layout->columns);
    return time + count * speeds->turn * spk_layout_block(layout);
}

double spk_sizing_gram_schmidt_flops(const struct spk_layout *layout)
{
    struct spk_speeds counting = {.flops = 1, .bandwidth = INFINITY};
    return gram_schmidt(&(struct spk_cost){0}, layout, layout->columns, 1, false, &counting);
}

static void add_orthonormalisations(struct spk_cost *cost, const struct spk_input *input,
                                    const struct spk_layout *layout, const struct spk_load *load,
                                    const struct spk_speeds *speeds)
{
    double neurons = input->network.neurons;
    double relative = spk_factor_flops(input->params.method, neurons, layout->columns) /
                      spk_factor_flops(SPK_GRAM_SCHMIDT, neurons, layout->columns);
    if (speeds->method > 0)
        relative = speeds->method;
    double wholes =
        load->wholes * relative + load->closes * (input->params.method == SPK_LU ? 1 : relative);
    cost->orthonormalise = gram_schmidt(cost, layout, layout->columns, wholes, true, speeds) +
                           gram_schmidt(cost, layout, (int)load->lead, load->leads, true, speeds);
}

struct spk_cost spk_sizing_cost(const struct spk_input *input, struct spk_shape shape,
                                const struct spk_load *load, const struct spk_speeds *speeds)
{
    struct spk_cost cost = {0};
    double pulses = load->spikes * load->fan_out / shape.rows;
    cost.trajectory = load->spikes * speeds->spike + pulses * speeds->pulse;
    cost.trajectory += communicate(&cost, speeds, shape.rows, load->spikes, 40 * load->spikes);
    if (!load->with_basis || input->exponents == 0)
        return cost;

    struct spk_layout layout = spk_sizing_layout(input, shape);
    struct spk_batching batching = spk_batching_for(&input->network, &layout);
    double strips = spk_layout_strips(&layout, 0), own = strips * layout.width;
    double batches = load->spikes / batching.spikes + load->wholes + load->closes + load->leads;
    /* The pulses between a batch's own sources, which every rank applies. */
    double links =
        load->spikes * load->fan_out * load->spikes / batches / 2 / input->network.neurons;
    if (input->exponents > 1 && input->params.interval < 0)
        cost.trajectory += pulses * speeds->monitor;
    cost.tangent = pulses * own * speeds->entry;
    if (batching.sorted)
        cost.tangent += pulses * speeds->sort + links * own * speeds->entry;
    cost.tangent += communicate(&cost, speeds, shape.rows, batches * (strips + 5),
                                load->spikes * (8 * own + 4) + 10 * links);
    add_orthonormalisations(&cost, input, &layout, load, speeds);
    return cost;
}

struct spk_shape spk_sizing_grid(const struct spk_input *input, int ranks)
{
    /* Cortical networks are orthonormalised about ten times for each spike of every neuron. */
    struct spk_load load = {
        .spikes = input->network.neurons,
        .fan_out = spk_network_fan_out(&input->network, NULL),
        .wholes = 10,
        .with_basis = true,
    };
    struct spk_shape best = {1, ranks};
    double least = INFINITY;
    for (int rows = 1; rows <= ranks; rows++) {
        if (ranks % rows != 0)
            continue;
        struct spk_shape shape = {rows, ranks / rows};
        struct spk_cost cost = spk_sizing_cost(input, shape, &load, &spk_usual_speeds);
        double time = spk_cost_seconds(&cost);
        if (time < least && (rows == 1 || spk_sizing_is_indexable(input, shape))) {
            least = spk_sizing_is_indexable(input, shape) ? time : INFINITY;
            best = shape;
        }
    }
    return best;
}
