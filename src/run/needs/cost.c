#include "run/needs/cost.h"

#include <math.h>

#include "base/memory.h"
#include "linalg/sampled.h"

/* Round figures for one AVX2 core, near what 'spikechaos bench' measures (see docs/performance.md).
 * Only their ratios choose the default grid; `plan` measures the core's own. */
const struct spk_speeds spk_usual_speeds = {
    .spike = 2e-7,
    .pulse = 5e-9,
    .monitor = 2e-9,
    .sort = 6e-9,
    .entry = 1.5e-10,
    .turn = 4e-9,
    .flops = 30e9,
};

/* These are assumed. The networks have 100 and 10 Gbit/s, and the second carries TCP. */
const struct spk_link spk_shared_memory = {2e-6, 2e9}, spk_infiniband = {2e-6, 12e9},
                      spk_ethernet = {25e-6, 1.2e9};

/* In pulses, the work with windows: for a pulse that is added up with others, and for one that is
 * replayed; for a neuron in one window, in the same two cases. */
static const double SUMMED_PULSE = 2, REPLAYED_PULSE = 15, SUMMED_NEURON = 0.5,
                    REPLAYED_NEURON = 15;
/* In spikes, the work for the pulses of one spike that have the same delay. */
static const double VOLLEY = 0.2;

/* A cost as it is added up. */
struct account {
    struct spk_cost cost;
    const struct spk_site *site;
    const struct spk_speeds *speeds;
};

enum group {
    DOWN,   /* a grid column */
    ACROSS, /* a grid row */
    ALL,
};

/* Counts `calls` collectives in a group, with `bytes` in all, and returns their time. */
static double communicate(struct account *account, enum group group, double calls, double bytes)
{
    const struct spk_site *site = account->site;
    int rows = site->shape.rows, columns = site->shape.columns;
    int ranks = group == DOWN ? rows : group == ACROSS ? columns : rows * columns;
    if (ranks == 1)
        return 0;
    account->cost.messages += calls;
    account->cost.bytes += bytes;
    double per_node = spk_placement_per_node(site->placement);
    double nodes = fmin(ranks, site->placement.nodes);
    if (group == DOWN && site->placement.block % rows == 0)
        nodes = 1;
    else if (group == DOWN && site->placement.block == per_node)
        nodes = fmin(nodes, fmax(2, ceil(rows / per_node)));
    /* The groups of a node share its link. */
    double sharers = group == ACROSS ? fmin(rows, per_node) : 1;
    double far_hops = ceil(log2(nodes)), near_hops = ceil(log2(ranks)) - far_hops;
    return calls * (near_hops * spk_shared_memory.latency + far_hops * site->network.latency) +
           2 * (1 - nodes / ranks) * bytes / spk_shared_memory.bandwidth +
           2 * (1 - 1 / nodes) * sharers * bytes / site->network.bandwidth;
}

/* Some factorisations of one kind. */
struct steps {
    enum spk_method method;
    int end, reach; /* as in struct spk_factor */
    double count;
};

/* Returns their time, in which every rank waits for the one with the most columns left. The first
 * panel of `tangent` vectors is nearly dependent, and gets two passes of Gram-Schmidt. */
static double factorise(struct account *account, const struct spk_layout *layout,
                        struct steps steps, bool tangent)
{
    const struct spk_speeds *speeds = account->speeds;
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
            time += communicate(account, DOWN, 2 * count, count * size * panel * panel);
        time += communicate(account, ACROSS, count * (ceil(panel / layout->width) + 1),
                            count * 2 * size * height * panel);
        time += communicate(account, ALL, count * (lu ? 3 : passes * (2 * leaves - 1) + 1),
                            count * passes * size * panel *
                                (lu ? panel : (panel + fmin(panel, SPK_STRIP)) / 2));
        time += communicate(account, DOWN, count * ceil(left / SPK_PROJECTION_TILE),
                            count * size * panel * left);
    }
    time += communicate(account, ALL, count, count * 8 * steps.reach);
    return time + count * speeds->turn * spk_layout_block(layout);
}

double spk_cost_gram_schmidt_flops(const struct spk_layout *layout)
{
    struct account counting = {.site = &SPK_ONE_RANK, .speeds = &(struct spk_speeds){.flops = 1}};
    return factorise(&counting, layout,
                     (struct steps){SPK_GRAM_SCHMIDT, layout->columns, layout->columns, 1}, false);
}

static void add_orthonormalisations(struct account *account, const struct spk_setup *setup,
                                    const struct spk_layout *layout, const struct spk_load *load)
{
    const struct spk_speeds *speeds = account->speeds;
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
        account->cost.orthonormalise += factorise(account, layout, kinds[k], true);
}

/* For a network that is followed from spike to spike. */
static void add_spikes(struct account *account, const struct spk_setup *setup,
                       const struct spk_load *load)
{
    const struct spk_speeds *speeds = account->speeds;
    struct spk_cost *cost = &account->cost;
    struct spk_shape shape = account->site->shape;
    double spikes = load->pace.spikes * load->time,
           pulses = spikes * load->pace.fan_out / shape.rows;
    double outside = spk_network_poisson_hz(&setup->network) * load->time / shape.rows;
    cost->trajectory = spikes * speeds->spike + (pulses + outside) * speeds->pulse +
                       communicate(account, DOWN, spikes, 64 * spikes);
    if (load->basis.columns == 0)
        return;

    struct spk_layout layout = spk_sizing_layout(setup, &load->pace, shape);
    struct spk_batching batching = spk_setup_batching(setup, &layout);
    double strips = spk_layout_strips(&layout, 0), own = strips * layout.width;
    double batches =
        spikes / batching.spikes + load->wholes + load->closes + load->heads + load->leads;
    /* The pulses between a batch's own sources, which every rank applies. */
    double links = pulses * shape.rows * spikes / fmax(1, batches) / 2 / setup->network.neurons;
    if (layout.columns > 1 && setup->interval == 0)
        cost->trajectory += pulses * speeds->monitor;
    cost->tangent = pulses * own * speeds->entry;
    if (batching.sorted)
        cost->tangent += pulses * speeds->sort + links * own * speeds->entry;
    cost->tangent += communicate(account, DOWN, batches * (strips + 5),
                                 spikes * ((double)spk_number_size(layout.precision) * own + 4) +
                                     (load->basis.trailing ? 16 : 10) * links);
}

/* Of so many equal parts of some spikes, those that are not empty. */
static double with_spikes(double parts, double spikes)
{
    return parts > 0 ? -parts * expm1(-spikes / parts) : 0;
}

static void add_windows(struct account *account, const struct spk_network *network,
                        const struct spk_timing *timing, const struct spk_load *load)
{
    int parts = account->site->shape.rows;
    double spikes = load->pace.spikes * load->time, fan_out = load->pace.fan_out / parts;
    double windows = load->time / timing->window, rounds = windows / timing->round;
    double pulses = spikes * fan_out + spk_network_poisson_hz(network) * load->time / parts;
    double work =
        pulses * (timing->adds_up ? SUMMED_PULSE : REPLAYED_PULSE) +
        windows * network->neurons / parts * (timing->adds_up ? SUMMED_NEURON : REPLAYED_NEURON);
    double volleys = fmin(network->delays.count, fan_out);
    account->cost.trajectory =
        spikes * (1 + VOLLEY * volleys) * account->speeds->spike + work * account->speeds->pulse;
    if (timing->at_once)
        account->cost.trajectory +=
            communicate(account, DOWN, spikes + windows, 64 * (spikes + windows));
    else
        account->cost.trajectory += communicate(account, DOWN, rounds + with_spikes(rounds, spikes),
                                                4 * parts * rounds + 24 * spikes);
    /* After a batch the ranks add up its pulses, and settle how long its spikes are in flight. */
    double batches = load->time / spk_pace_batch_time(network, timing, &load->pace, parts);
    account->cost.trajectory += communicate(account, DOWN, batches, 16 * batches);
    if (network->delays.count > 0)
        account->cost.trajectory +=
            communicate(account, DOWN, with_spikes(batches, spikes), 4 * spikes);
}

/* The tangent vectors of a network with windows. An event is a pulse, or a neuron's flow through
 * the longest batch. */
static void add_journal(struct account *account, const struct spk_setup *setup,
                        const struct spk_timing *timing, const struct spk_load *load)
{
    const struct spk_speeds *speeds = account->speeds;
    struct spk_cost *cost = &account->cost;
    struct spk_layout layout = spk_sizing_layout(setup, &load->pace, account->site->shape);
    int parts = layout.shape.rows;
    double neurons = setup->network.neurons;
    double strips = spk_layout_strips(&layout, 0), own = strips * layout.width;
    double spikes = load->pace.spikes * load->time, pulses = spikes * load->pace.fan_out;
    double events = (pulses + neurons * load->time / timing->window / timing->most_legs) / parts;
    double span = spk_pace_batch_time(&setup->network, timing, &load->pace, parts);
    double batches = load->time / span + (load->closes + load->heads) / 2;
    double links = pulses * spikes / fmax(1, batches) / 2 / neurons;
    double sources = (spikes + batches * load->pace.flights) * own;
    cost->trajectory += events * speeds->monitor;
    cost->tangent = events * speeds->sort + ((events + links) * own + sources) * speeds->entry;
    cost->tangent +=
        communicate(account, DOWN, batches * (strips + 1) + with_spikes(batches, links),
                    (double)spk_number_size(layout.precision) * sources + 24 * links);
    if (setup->interval == 0)
        cost->tangent += communicate(account, ALL, batches, 8 * batches);
}

struct spk_cost spk_cost_of(const struct spk_setup *setup, const struct spk_site *site,
                            const struct spk_load *load, const struct spk_speeds *speeds)
{
    struct account account = {.site = site, .speeds = speeds};
    if (spk_network_has_windows(&setup->network)) {
        struct spk_timing timing = spk_timing_expect(&setup->network);
        add_windows(&account, &setup->network, &timing, load);
        if (load->basis.columns > 0)
            add_journal(&account, setup, &timing, load);
    } else {
        add_spikes(&account, setup, load);
    }
    if (load->basis.columns > 0) {
        struct spk_layout layout = spk_sizing_layout(setup, &load->pace, site->shape);
        add_orthonormalisations(&account, setup, &layout, load);
    }
    return account.cost;
}

struct spk_shape spk_default_grid(const struct spk_setup *setup, struct spk_placement placement)
{
    /* Cortical networks are orthonormalised about ten times for each spike of every neuron. */
    struct spk_load load = {
        .pace = spk_pace_guess(&setup->network),
        .wholes = 10,
        .basis = spk_setup_tangent(setup, false),
    };
    load.time = setup->network.neurons / load.pace.spikes;
    struct spk_shape best = {1, placement.ranks};
    double least = INFINITY;
    for (int rows = 1; rows <= placement.ranks; rows++) {
        if (placement.ranks % rows != 0)
            continue;
        struct spk_site site = {{rows, placement.ranks / rows}, placement, spk_ethernet};
        struct spk_cost cost = spk_cost_of(setup, &site, &load, &spk_usual_speeds);
        if (spk_cost_seconds(&cost) < least &&
            spk_sizing_is_indexable(setup, &load.pace, site.shape)) {
            least = spk_cost_seconds(&cost);
            best = site.shape;
        }
    }
    return best;
}
