#include "io/sonata.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"

struct group {
    struct spk_dataset times, ids;
    int64_t written;
    int start, end; /* of its spikes in the piece at hand */
};

/* The caller frees it. */
static char *place_of(const char *parent, const struct spk_population *population,
                      const char *child)
{
    char *name = spk_format("%s/%s%s", parent, population->name, child);
    char *own = name + strlen(parent) + 1;
    for (size_t i = 0; population->name[i]; i++)
        if (own[i] == '/')
            own[i] = '_';
    return name;
}

static struct group open_group(struct spk_store *store, const struct spk_population *population,
                               int64_t count)
{
    static const char *const sortings[] = {"none", "by_id", "by_time"};
    char *name = place_of("spikes", population, ""),
         *times = place_of("spikes", population, "/timestamps");
    char *ids = place_of("spikes", population, "/node_ids");
    spk_store_group(store, name);
    hid_t sorting = H5Tenum_create(H5T_NATIVE_UINT8);
    for (int i = 0; i < SPK_COUNT(sortings); i++)
        H5Tenum_insert(sorting, sortings[i], &(uint8_t){(uint8_t)i});
    spk_store_raw_attribute(store, name, "sorting", sorting, 0, &(uint8_t){2});
    spk_store_attribute(store, name, "neurons", SPK_INTEGER, &(int64_t){population->size});
    struct group group = {.times = spk_dataset_open(store, times, SPK_REAL, count, 0),
                          .ids = spk_dataset_open(store, ids, SPK_UNSIGNED, count, 0)};
    /* Of variable length, as other writers have it. */
    hid_t text = H5Tcopy(H5T_C_S1);
    H5Tset_size(text, H5T_VARIABLE);
    spk_store_raw_attribute(store, times, "units", text, 0, &(const char *){"ms"});
    H5Tclose(text);
    H5Tclose(sorting);
    free(name);
    free(times);
    free(ids);
    return group;
}

/* SONATA's readers take whatever is under /spikes for spikes, so the names lie beside it. */
static void write_names(struct spk_store *store, const struct spk_network *network)
{
    spk_store_group(store, "names");
    for (const struct spk_population *at = network->populations;
         at < network->populations + network->count; at++) {
        const char **names = spk_alloc((size_t)at->size, sizeof *names);
        struct spk_word *spares = spk_alloc((size_t)at->size, sizeof *spares);
        for (int i = 0; i < at->size; i++)
            names[i] = spk_neuron_name(network, at->first + i, &spares[i]);
        char *place = place_of("names", at, "");
        spk_store_write_texts(store, place, names, at->size);
        free(place);
        free(spares);
        free(names);
    }
}

static void write_piece(struct group *groups, const struct spk_network *network,
                        const struct spk_spike_piece *piece, struct spk_spike_piece *sorted)
{
    for (int s = 0; s < network->count; s++)
        groups[s].end = 0;
    for (int i = 0; i < piece->count; i++)
        groups[spk_network_population_of(network, (int)piece->neurons[i])].end++;
    for (int s = 0, start = 0; s < network->count; s++) {
        groups[s].start = start;
        start += groups[s].end;
        groups[s].end = groups[s].start;
    }
    for (int i = 0; i < piece->count; i++) {
        int s = spk_network_population_of(network, (int)piece->neurons[i]), at = groups[s].end++;
        sorted->times[at] = 1000 * piece->times[i];
        sorted->neurons[at] = piece->neurons[i] - network->populations[s].first;
    }
    for (struct group *group = groups; group < groups + network->count; group++) {
        int count = group->end - group->start;
        spk_dataset_rows(&group->times, group->written, count, sorted->times + group->start);
        spk_dataset_rows(&group->ids, group->written, count, sorted->neurons + group->start);
        group->written += count;
    }
}

void spk_sonata_write(struct spk_store *store, struct spk_spool *spool,
                      const struct spk_network *network, const int64_t *counts, double duration)
{
    spk_store_raw_attribute(store, "/", "magic", H5T_NATIVE_UINT32, 0, &(uint32_t){0x0A7A});
    spk_store_raw_attribute(store, "/", "version", H5T_NATIVE_UINT32, 2, (uint32_t[]){0, 1});
    spk_store_attribute(store, "/", "duration_ms", SPK_REAL, &(double){1000 * duration});
    if (network->names)
        write_names(store, network);
    spk_store_group(store, "spikes");
    struct group *groups = spk_alloc((size_t)network->count, sizeof *groups);
    for (int s = 0; s < network->count; s++)
        groups[s] = open_group(store, &network->populations[s], counts[s]);
    struct spk_spike_piece *pieces = spk_alloc(2, sizeof *pieces);
    for (int64_t first = 0; first < spool->count; first += SPK_SPOOL_PIECE) {
        spk_spool_read(spool, first, &pieces[0]);
        write_piece(groups, network, &pieces[0], &pieces[1]);
    }
    for (int s = 0; s < network->count; s++) {
        spk_dataset_close(&groups[s].times);
        spk_dataset_close(&groups[s].ids);
    }
    free(pieces);
    free(groups);
}
