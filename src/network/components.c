#include "network/components.h"

#include <math.h>
#include <stdlib.h>

#include "base/grid.h"
#include "base/memory.h"

/* The expected number of neurons without inputs or without targets that is taken for none. */
static const double NEGLIGIBLE = 1e-6;
/* Weights that add up to less than this have cancelled, but for rounding. */
static const double NO_WEIGHT = 1e-12;

/* The neurons of a random graph that take part. */
struct census {
    const struct spk_network *network;
    const double *counts;
};

static double count_of(struct census census, int s)
{
    return census.counts ? census.counts[s] : census.network->populations[s].size;
}

/* The expected number of synapses that a neuron of `own` has with `other`. */
static double degree(struct census census, int own, int other, bool inward)
{
    const struct spk_network *network = census.network;
    int to = inward ? own : other, from = inward ? other : own;
    double partners = count_of(census, other) - (own == other);
    return fabs(network->weight[to * network->count + from]) > NO_WEIGHT && partners > 0
               ? -partners * log1p(-spk_network_reach(network, to, from))
               : 0;
}

/* How many populations one reaches by projections that are sure to have a synapse. */
static int count_reached(struct census census, int first, bool inward)
{
    int total = census.network->count, count = 1;
    int *queue = spk_alloc(2 * (size_t)total, sizeof *queue), *seen = queue + total;
    queue[0] = first;
    seen[first] = 1;
    for (int next = 0; next < count; next++)
        for (int other = 0, own = queue[next]; other < total; other++)
            if (!seen[other] &&
                count_of(census, own) * degree(census, own, other, inward) > -log(NEGLIGIBLE)) {
                seen[other] = 1;
                queue[count++] = other;
            }
    free(queue);
    return count;
}

bool spk_components_surely_one(const struct spk_network *network, const double *counts)
{
    if (!spk_network_is_random(network) || network->motifs.present)
        return false;
    struct census census = {network, counts};
    double loose = 0;
    int present = 0, first = 0;
    for (int own = network->count - 1; own >= 0; own--) {
        if (count_of(census, own) == 0)
            continue;
        present++;
        first = own;
        for (int inward = 0; inward < 2; inward++) {
            double synapses = 0;
            for (int other = 0; other < network->count; other++)
                synapses += degree(census, own, other, inward);
            loose += count_of(census, own) * exp(-synapses);
        }
    }
    return loose < NEGLIGIBLE && count_reached(census, first, false) == present &&
           count_reached(census, first, true) == present;
}

/* Pulses that reach a target at the same instant add up. Only those of a table can cancel, and
 * there they are neighbours. Those of a model file need not add up at all. */
static bool has_effect(const struct spk_network *network, const struct spk_targets *targets,
                       const struct spk_fan *fan, int e)
{
    if (network->stepwise)
        return network->weightless || targets->weights[e] != 0;
    if (!targets->delays)
        return fabs(spk_fan_weight(fan, e - (int)(fan->rows - targets->rows))) > NO_WEIGHT;
    double sum = targets->weights[e];
    for (int step = -1; step <= 1; step += 2)
        for (int i = e + step;
             i >= 0 && i < targets->count && targets->rows[i] == targets->rows[e] &&
             targets->delays[i] == targets->delays[e];
             i += step)
            sum += targets->weights[i];
    return fabs(sum) > NO_WEIGHT;
}

/* Tarjan's search, without recursion. A neuron's targets are drawn again whenever the search comes
 * back to it, so the graph is never stored. */
struct search {
    const struct spk_network *network;
    struct spk_graph *graph;
    const unsigned char *presence;
    struct spk_components *found; /* of_neuron is -1 until it is known */
    int32_t *order;               /* in which the neurons were reached, from 1 */
    int32_t *open, open_count;    /* reached, but not yet in a component */
    struct frame {
        int32_t neuron, next; /* among its targets */
        int32_t earliest;     /* the least order of an open neuron that it reaches */
    } * path;
    int depth, reached;
};

static void enter(struct search *search, int neuron)
{
    search->order[neuron] = ++search->reached;
    search->open[search->open_count++] = neuron;
    search->path[search->depth++] = (struct frame){neuron, 0, search->reached};
}

/* Returns the next target that has not been reached, or -1. It is looked at again afterwards. */
static int scan(struct search *search, struct frame *frame)
{
    struct spk_components *found = search->found;
    unsigned char presence = search->presence[frame->neuron];
    struct spk_targets targets = spk_graph_targets(search->graph, frame->neuron);
    int first = 0;
    for (const struct spk_fan *fan = targets.fans; fan < targets.fans + targets.fan_count;
         first += fan++->count)
        for (; frame->next < first + fan->count; frame->next++) {
            int target = targets.rows[frame->next], component = found->of_neuron[target];
            if (target == frame->neuron || !has_effect(search->network, &targets, fan, frame->next))
                continue;
            if (!search->order[target])
                return target;
            if (component >= 0 && found->inputs[component] < presence)
                found->inputs[component] = presence;
            else if (component < 0 && search->order[target] < frame->earliest)
                frame->earliest = search->order[target];
        }
    return -1;
}

static void leave(struct search *search)
{
    struct frame frame = search->path[--search->depth];
    if (frame.earliest < search->order[frame.neuron]) {
        struct frame *parent = &search->path[search->depth - 1];
        parent->earliest = frame.earliest < parent->earliest ? frame.earliest : parent->earliest;
        return;
    }
    do
        search->found->of_neuron[search->open[--search->open_count]] = search->found->count;
    while (search->open[search->open_count] != frame.neuron);
    search->found->count++;
}

static void search_graph(struct spk_components *found, struct spk_graph *graph,
                         const unsigned char *presence, const struct spk_network *network)
{
    int neurons = network->neurons;
    struct search search = {
        .network = network,
        .graph = graph,
        .presence = presence,
        .found = found,
        .order = spk_alloc((size_t)neurons, sizeof *search.order),
        .open = spk_alloc((size_t)neurons, sizeof *search.open),
        .path = spk_alloc((size_t)neurons, sizeof *search.path),
    };
    memset(found->of_neuron, -1, (size_t)neurons * sizeof *found->of_neuron);
    for (int root = 0; root < neurons; root++) {
        if (!search.order[root])
            enter(&search, root);
        while (search.depth > 0) {
            struct frame *frame = &search.path[search.depth - 1];
            int target = presence[frame->neuron] == SPK_LASTING ? scan(&search, frame) : -1;
            if (target >= 0)
                enter(&search, target);
            else
                leave(&search);
        }
    }
    /* Every target has its component by now, so these scans only note the input. */
    for (int neuron = 0; neuron < neurons; neuron++)
        if (presence[neuron] == SPK_PASSING)
            scan(&search, &(struct frame){.neuron = neuron});
    free(search.order);
    free(search.open);
    free(search.path);
}

void spk_components_find(struct spk_components *components, const struct spk_share *share,
                         struct spk_graph *graph, const unsigned char *presence, MPI_Comm comm)
{
    const struct spk_network *network = share->network;
    spk_components_free(components);
    components->of_neuron = spk_alloc((size_t)network->neurons, sizeof(int32_t));
    components->inputs = spk_alloc((size_t)network->neurons, 1);
    if (spk_rank(comm) == 0 && share->parts == 1) {
        search_graph(components, graph, presence, network);
    } else if (spk_rank(comm) == 0) {
        struct spk_share whole;
        spk_share_create(&whole, network, 0, 1);
        struct spk_graph *all = spk_graph_create(&whole, spk_graph_kernels(graph));
        search_graph(components, all, presence, network);
        spk_graph_free(all);
        spk_share_free(&whole);
    }
    MPI_Bcast(&components->count, 1, MPI_INT, 0, comm);
    MPI_Bcast(components->of_neuron, network->neurons, MPI_INT32_T, 0, comm);
    MPI_Bcast(components->inputs, components->count, MPI_UNSIGNED_CHAR, 0, comm);
    components->firing = components->count;
    for (int neuron = 0; neuron < network->neurons; neuron++)
        components->firing -= presence[neuron] != SPK_LASTING;
}

void spk_components_free(struct spk_components *components)
{
    free(components->of_neuron);
    free(components->inputs);
    *components = (struct spk_components){0};
}
