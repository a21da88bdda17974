#include "dynamics/components.h"

#include <math.h>
#include <stdlib.h>

#include "base/grid.h"
#include "base/memory.h"

/* The expected number of neurons without inputs or without targets that is taken for none. */
static const double NEGLIGIBLE = 1e-6;

/* The expected number of synapses that a neuron of `own` has with `other`. */
static double degree(const struct spk_network *network, int own, int other, bool inward)
{
    int pair = inward ? own * network->count + other : other * network->count + own;
    int partners = network->populations[other].size - (own == other);
    return network->weight[pair] != 0 && partners > 0
               ? -partners * log1p(-spk_network_reach(network, pair / network->count,
                                                      pair % network->count))
               : 0;
}

/* Whether population 0 reaches all others by projections that are sure to have a synapse. */
static bool reaches_all(const struct spk_network *network, bool inward)
{
    int *queue = spk_alloc(2 * (size_t)network->count, sizeof *queue),
        *seen = queue + network->count;
    int count = seen[0] = 1;
    for (int next = 0; next < count; next++)
        for (int other = 0, own = queue[next]; other < network->count; other++)
            if (!seen[other] &&
                network->populations[own].size * degree(network, own, other, inward) >
                    -log(NEGLIGIBLE)) {
                seen[other] = 1;
                queue[count++] = other;
            }
    free(queue);
    return count == network->count;
}

bool spk_components_surely_one(const struct spk_network *network)
{
    if (!spk_network_is_random(network) || network->motifs.present)
        return false;
    double loose = 0;
    for (int inward = 0; inward < 2; inward++)
        for (int own = 0; own < network->count; own++) {
            double synapses = 0;
            for (int other = 0; other < network->count; other++)
                synapses += degree(network, own, other, inward);
            loose += network->populations[own].size * exp(-synapses);
        }
    return loose < NEGLIGIBLE && reaches_all(network, false) && reaches_all(network, true);
}

/* Tarjan's search, without recursion. A neuron's targets are drawn again whenever the search comes
 * back to it, so the graph is never stored. */
struct search {
    struct spk_graph *graph;
    struct spk_components *found; /* of_neuron is -1 until it is known */
    int32_t *order;               /* in which the neurons were reached, from 1 */
    int32_t *open, open_count;    /* reached, but not yet in a component */
    struct frame {
        int32_t neuron, next; /* among its targets */
        int32_t earliest;     /* the least order of an open neuron that it reaches */
    } * path;
    int depth, reached;
    bool *has_input; /* by component */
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
    struct spk_targets targets = spk_graph_targets(search->graph, frame->neuron);
    int first = 0;
    for (const struct spk_fan *fan = targets.fans; fan < targets.fans + targets.fan_count;
         first += fan++->count)
        for (; frame->next < first + fan->count; frame->next++) {
            int target = targets.rows[frame->next];
            if (spk_fan_weight(fan, frame->next - first) == 0)
                continue;
            if (!search->order[target])
                return target;
            if (search->found->of_neuron[target] >= 0)
                search->has_input[search->found->of_neuron[target]] = true;
            else if (search->order[target] < frame->earliest)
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

static void search_graph(struct spk_components *found, struct spk_graph *graph, int neurons)
{
    struct search search = {
        .graph = graph,
        .found = found,
        .order = spk_alloc((size_t)neurons, sizeof *search.order),
        .open = spk_alloc((size_t)neurons, sizeof *search.open),
        .path = spk_alloc((size_t)neurons, sizeof *search.path),
        .has_input = spk_alloc((size_t)neurons, sizeof *search.has_input),
    };
    memset(found->of_neuron, -1, (size_t)neurons * sizeof *found->of_neuron);
    for (int root = 0; root < neurons; root++) {
        if (!search.order[root])
            enter(&search, root);
        while (search.depth > 0) {
            int target = scan(&search, &search.path[search.depth - 1]);
            if (target >= 0)
                enter(&search, target);
            else
                leave(&search);
        }
    }
    for (int c = 0; c < found->count; c++)
        found->sources += !search.has_input[c];
    free(search.order);
    free(search.open);
    free(search.path);
    free(search.has_input);
}

struct spk_components spk_components_find(const struct spk_trajectory *trajectory, MPI_Comm comm)
{
    const struct spk_network *network = trajectory->share->network;
    if (spk_components_surely_one(network))
        return (struct spk_components){1, 1, NULL};
    struct spk_components found = {.of_neuron =
                                       spk_alloc((size_t)network->neurons, sizeof(int32_t))};
    if (spk_rank(comm) == 0 && trajectory->share->parts == 1) {
        search_graph(&found, trajectory->graph, network->neurons);
    } else if (spk_rank(comm) == 0) {
        struct spk_share whole;
        spk_share_create(&whole, network, 0, 1);
        struct spk_graph *graph = spk_graph_create(&whole, trajectory->kernels);
        search_graph(&found, graph, network->neurons);
        spk_graph_free(graph);
        spk_share_free(&whole);
    }
    MPI_Bcast(&found.count, 1, MPI_INT, 0, comm);
    MPI_Bcast(&found.sources, 1, MPI_INT, 0, comm);
    if (found.count > 1)
        MPI_Bcast(found.of_neuron, network->neurons, MPI_INT32_T, 0, comm);
    else
        spk_components_free(&found);
    return found;
}

void spk_components_free(struct spk_components *components)
{
    free(components->of_neuron);
    components->of_neuron = NULL;
}

enum {
    ALIVE,  /* it has a neuron that goes on firing */
    DRIVEN, /* from outside, or by a neuron of another component that does */
    MARK_COUNT,
};

static void mark_driven(const struct spk_share *share, const int32_t *of_neuron,
                        int (*marks)[MARK_COUNT])
{
    const struct spk_network *network = share->network;
    for (int s = 0; s < share->count; s++)
        for (int neuron = share->slices[s].first;
             neuron < share->slices[s].first + share->slices[s].size; neuron++)
            marks[of_neuron[neuron]][DRIVEN] |= spk_neuron_poisson_hz(network, s, neuron) > 0;
    const struct spk_stimuli tables[] = {network->pulses, network->steps};
    for (int t = 0; t < SPK_COUNT(tables); t++)
        for (const struct spk_stimulus *item = tables[t].items;
             item < tables[t].items + tables[t].count; item++) {
            const struct spk_slice *slice = item->neuron < 0
                                                ? &share->slices[item->population]
                                                : &(struct spk_slice){item->neuron, 1, 0};
            for (int i = 0; i < slice->size; i++)
                marks[of_neuron[slice->first + i]][DRIVEN] = 1;
        }
}

static void mark_reached(const struct spk_trajectory *trajectory, const int32_t *of_neuron,
                         int source, int (*marks)[MARK_COUNT])
{
    struct spk_targets targets = spk_graph_targets(trajectory->graph, source);
    for (const struct spk_fan *fan = targets.fans; fan < targets.fans + targets.fan_count; fan++)
        for (int e = 0; e < fan->count; e++) {
            int component = of_neuron[spk_share_neuron(trajectory->share, fan->rows[e])];
            marks[component][DRIVEN] |=
                component != of_neuron[source] && spk_fan_weight(fan, e) != 0;
        }
}

int spk_components_count_neutral(const struct spk_components *components,
                                 const struct spk_trajectory *trajectory, const double *last_spikes,
                                 double since)
{
    const struct spk_share *share = trajectory->share;
    if (!spk_trajectory_may_rest(trajectory))
        return components->sources;
    if (isfinite(trajectory->silent_at))
        return 0;
    if (components->count == 1)
        return !spk_network_is_driven(share->network);
    int(*marks)[MARK_COUNT] = spk_alloc((size_t)components->count, sizeof *marks), neutral = 0;
    unsigned char *fired = spk_alloc((size_t)share->total, 1);
    for (int row = 0; row < share->rows; row++) {
        int neuron = spk_share_neuron(share, row);
        fired[neuron] = last_spikes[row] > since;
        marks[components->of_neuron[neuron]][ALIVE] |=
            fired[neuron] || trajectory->neurons.model->fires_alone(&trajectory->neurons, row);
    }
    MPI_Allreduce(MPI_IN_PLACE, fired, share->total, MPI_UNSIGNED_CHAR, MPI_MAX, trajectory->comm);
    mark_driven(share, components->of_neuron, marks);
    for (int source = 0; source < share->total; source++)
        if (fired[source])
            mark_reached(trajectory, components->of_neuron, source, marks);
    MPI_Allreduce(MPI_IN_PLACE, marks, components->count * MARK_COUNT, MPI_INT, MPI_MAX,
                  trajectory->comm);
    for (int c = 0; c < components->count; c++)
        neutral += marks[c][ALIVE] && !marks[c][DRIVEN];
    free(fired);
    free(marks);
    return neutral;
}
