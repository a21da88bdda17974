#include "bench/plain.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "models/theta.h"

/* A run of one source's targets with the same population and weight. */
struct bundle {
    size_t first;
    int count, population;
    double weight;
};

struct spk_plain {
    const struct spk_network *network;
    const struct spk_theta *neurons;
    double origin, log_det;
    size_t *first_bundle; /* [neurons + 1] */
    struct bundle *bundles;
    int32_t *targets;
    struct spk_due *heap;
    int *places; /* [neurons] in the heap */
};

static void store_graph(struct spk_plain *plain, struct spk_graph *graph)
{
    size_t bundles = 0, edges = 0, bundle_capacity = 0, edge_capacity = 0;
    plain->first_bundle = spk_alloc((size_t)plain->network->neurons + 1, sizeof(size_t));
    for (int source = 0; source < plain->network->neurons; source++) {
        struct spk_targets targets = spk_graph_targets(graph, source);
        plain->targets = spk_reserve(plain->targets, &edge_capacity, edges + (size_t)targets.count,
                                     sizeof(int32_t));
        memcpy(plain->targets + edges, targets.rows, (size_t)targets.count * sizeof(int32_t));
        for (const struct spk_fan *fan = targets.fans; fan < targets.fans + targets.fan_count;
             fan++) {
            int alike = fan->weights ? 1 : fan->count;
            for (int e = 0; e < fan->count; e += alike, edges += (size_t)alike) {
                plain->bundles = spk_reserve(plain->bundles, &bundle_capacity, bundles + 1,
                                             sizeof(struct bundle));
                plain->bundles[bundles++] = (struct bundle){
                    edges, alike, spk_network_population_of(plain->network, fan->rows[e]),
                    spk_fan_weight(fan, e)};
            }
        }
        plain->first_bundle[source + 1] = bundles;
    }
}

static void put(struct spk_plain *plain, int place, struct spk_due entry)
{
    plain->heap[place] = entry;
    plain->places[entry.row] = place;
}

static void reschedule(struct spk_plain *plain, struct spk_due entry, int size)
{
    const struct spk_due *heap = plain->heap;
    int place = plain->places[entry.row];
    for (; place > 0 && spk_due_precedes(entry, heap[(place - 1) / 2]); place = (place - 1) / 2)
        put(plain, place, heap[(place - 1) / 2]);
    for (int child = 2 * place + 1; child < size; place = child, child = 2 * place + 1) {
        child += child + 1 < size && spk_due_precedes(heap[child + 1], heap[child]);
        if (!spk_due_precedes(heap[child], entry))
            break;
        put(plain, place, heap[child]);
    }
    put(plain, place, entry);
}

struct spk_plain *spk_plain_create(const struct spk_trajectory *trajectory)
{
    struct spk_plain *plain = spk_alloc(1, sizeof *plain);
    plain->network = trajectory->share->network;
    plain->neurons = trajectory->neurons.own;
    plain->origin = trajectory->origin;
    store_graph(plain, trajectory->graph);
    plain->heap = spk_alloc((size_t)plain->network->neurons, sizeof *plain->heap);
    plain->places = spk_alloc((size_t)plain->network->neurons, sizeof *plain->places);
    for (int i = 0; i < plain->network->neurons; i++) {
        plain->places[i] = i;
        reschedule(plain, (struct spk_due){trajectory->neurons.times[i], i}, i + 1);
    }
    return plain;
}

void spk_plain_free(struct spk_plain *plain)
{
    free(plain->first_bundle);
    free(plain->bundles);
    free(plain->targets);
    free(plain->heap);
    free(plain->places);
    free(plain);
}

struct spk_spike spk_plain_fire(struct spk_plain *plain)
{
    int size = plain->network->neurons, source = plain->heap[0].row;
    double now = plain->heap[0].time, product = 1;
    struct spk_spike spike = {.time = plain->origin + now, .neuron = source, .row = source};
    double period = plain->neurons[spk_network_population_of(plain->network, source)].period;
    reschedule(plain, (struct spk_due){now + period, source}, size);
    for (size_t b = plain->first_bundle[source]; b < plain->first_bundle[source + 1]; b++) {
        const struct bundle *bundle = &plain->bundles[b];
        for (int e = 0; e < bundle->count; e++) {
            int target = plain->targets[bundle->first + (size_t)e];
            double wait = plain->heap[plain->places[target]].time - now, slope;
            wait =
                spk_theta_pulse(&plain->neurons[bundle->population], wait, bundle->weight, &slope);
            reschedule(plain, (struct spk_due){now + wait, target}, size);
            product *= slope;
            if (product < 1e-100 || product > 1e100) {
                plain->log_det += log(product);
                product = 1;
            }
        }
        spike.pulses += bundle->count;
    }
    plain->log_det += log(product);
    return spike;
}

double spk_plain_log_det(const struct spk_plain *plain)
{
    return plain->log_det;
}
