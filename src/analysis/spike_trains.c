#include "analysis/spike_trains.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "analysis/runs.h"
#include "base/memory.h"
#include "base/text.h"

/* An id below this is written exactly as a double. */
static const int64_t EXACT_IDS = 1000000000000000;

static int compare_ids(const void *first, const void *second)
{
    int64_t a = *(const int64_t *)first, b = *(const int64_t *)second;
    return (a > b) - (a < b);
}

static int population_named(const struct spk_network *network, const char *name)
{
    int s = 0;
    while (s < network->count && strcmp(network->populations[s].name, name) != 0)
        s++;
    return s;
}

/* Another simulator's file may lack a silent population, or its silent last neurons. */
static enum spk_status add_populations(struct spk_spike_trains *trains,
                                       const struct spk_spike_file *file)
{
    struct spk_network *network = &trains->network;
    for (const struct spk_spike_group *group = file->groups; group < file->groups + file->count;
         group++) {
        int s = population_named(network, group->name);
        if (s == SPK_MAX_POPULATIONS)
            return spk_fail(SPK_BAD_INPUT, "the limit is %d populations", SPK_MAX_POPULATIONS);
        if (group->neurons == 0 && group->count == 0)
            continue;
        if (s == network->count)
            network->populations[network->count++].name = spk_format("%s", group->name);
        if (group->neurons > network->populations[s].size)
            network->populations[s].size = (int)group->neurons;
        if (group->neurons == 0 && !trains->ids[s])
            trains->ids[s] = spk_alloc(0, sizeof(int64_t));
    }
    return SPK_OK;
}

/* Makes a population of the ids that occur in any run. */
static void list_ids(struct spk_spike_trains *trains, int s, const struct spk_runs *runs)
{
    struct spk_population *population = &trains->network.populations[s];
    size_t count = 0, kept = 0;
    for (const struct spk_spike_file *file = runs->files; file < runs->files + runs->count; file++)
        for (int g = 0; g < file->count; g++) {
            const struct spk_spike_group *group = &file->groups[g];
            if (group->count == 0 || strcmp(group->name, population->name) != 0)
                continue;
            trains->ids[s] = spk_resize(trains->ids[s], count + group->count, sizeof(int64_t));
            memcpy(trains->ids[s] + count, group->ids, group->count * sizeof(int64_t));
            count += group->count;
        }
    int64_t *ids = trains->ids[s];
    qsort(ids, count, sizeof *ids, compare_ids);
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || ids[i] != ids[kept - 1])
            ids[kept++] = ids[i];
    trains->ids[s] = spk_resize(ids, kept, sizeof *ids);
    population->size = (int)fmin((double)kept, SPK_MOST_RECORDED + 1);
}

static int64_t id_of(const struct spk_spike_trains *trains, int neuron)
{
    int s = spk_network_population_of(&trains->network, neuron);
    int place = neuron - trains->network.populations[s].first;
    return trains->ids[s] ? trains->ids[s][place] : place;
}

static enum spk_status number_neurons(struct spk_spike_trains *trains, const struct spk_runs *runs,
                                      bool tells)
{
    struct spk_network *network = &trains->network;
    int64_t largest = -1;
    for (int s = 0; s < network->count; s++) {
        struct spk_population *population = &network->populations[s];
        if (trains->ids[s])
            list_ids(trains, s, runs);
        if ((double)network->neurons + population->size > SPK_MOST_RECORDED)
            return spk_fail(SPK_BAD_INPUT, "%s: the ids reach past the limit of %d neurons",
                            runs->paths[0], SPK_MOST_RECORDED);
        population->first = network->neurons;
        network->neurons += population->size;
        if (trains->ids[s] && trains->ids[s][population->size - 1] > largest)
            largest = trains->ids[s][population->size - 1];
    }
    bool listed = true;
    for (int r = 0; r < runs->count; r++)
        listed &= runs->files[r].has_silent_ids;
    if (largest >= 0 && tells && !listed)
        spk_notice("the neurons are the ids that occur, so mean rates leave out those that never "
                   "fire");
    if (largest >= EXACT_IDS)
        trains->id_texts = spk_alloc((size_t)network->neurons, sizeof *trains->id_texts);
    for (int i = 0; trains->id_texts && i < network->neurons; i++)
        snprintf(trains->id_texts[i], sizeof *trains->id_texts, "%lld",
                 (long long)id_of(trains, i));
    return SPK_OK;
}

void spk_spike_trains_name(const struct spk_spike_trains *trains, int neuron,
                           struct spk_sheet *sheet)
{
    int s = spk_network_population_of(&trains->network, neuron);
    spk_sheet_put_text(sheet, "population", trains->network.populations[s].name);
    if (trains->id_texts)
        spk_sheet_put_text(sheet, "node_id", trains->id_texts[neuron]);
    else
        spk_sheet_put(sheet, "node_id", (double)id_of(trains, neuron));
    if (trains->names)
        spk_sheet_put_text(sheet, "name", trains->names[neuron] ? trains->names[neuron] : "");
}

/* Runs are pooled by population and id, which must then stand for the same neuron in all. */
static enum spk_status take_names(struct spk_spike_trains *trains,
                                  const struct spk_spike_group *group)
{
    int s = population_named(&trains->network, group->name);
    if (!group->names || trains->ids[s])
        return SPK_OK;
    if (!trains->names)
        trains->names = spk_alloc((size_t)trains->network.neurons, sizeof *trains->names);
    char **names = trains->names + trains->network.populations[s].first;
    for (int i = 0; i < group->neurons; i++) {
        const char *name = group->names + (size_t)i * group->name_size;
        if (names[i] && strcmp(names[i], name) != 0)
            return spk_fail(SPK_BAD_INPUT,
                            "neuron %d of population %s is '%s', but '%s' in an earlier file, so "
                            "the runs are not of one network",
                            i, group->name, name, names[i]);
        if (!names[i])
            names[i] = spk_format("%s", name);
    }
    return SPK_OK;
}

/* Puts each spike's neuron in the place of its id. */
static void find_neurons(const struct spk_spike_trains *trains, struct spk_spike_group *group)
{
    int s = population_named(&trains->network, group->name);
    for (int64_t *id = group->ids; id < group->ids + group->count; id++) {
        const struct spk_population *population = &trains->network.populations[s];
        const int64_t *ids = trains->ids[s];
        if (ids)
            *id = (const int64_t *)bsearch(id, ids, (size_t)population->size, sizeof *id,
                                           compare_ids) -
                  ids;
        *id += population->first;
    }
}

/* A file that does not state its length ends just after its last spike. */
static double end_of(const struct spk_spike_file *file)
{
    double last = -INFINITY;
    for (int g = 0; g < file->count; g++)
        for (size_t s = 0; s < file->groups[g].count; s++)
            last = fmax(last, file->groups[g].times[s]);
    return fmax(file->duration, nextafter(last, INFINITY));
}

/* Without `times`, counts each neuron's spikes; with it, fills each neuron's stretch from its end.
 */
static void deal_spikes(struct spk_recording *recording, const struct spk_spike_file *file,
                        double from, double to)
{
    for (const struct spk_spike_group *group = file->groups; group < file->groups + file->count;
         group++)
        for (size_t s = 0; s < group->count; s++) {
            size_t *place = &recording->start[group->ids[s]];
            if (group->times[s] < from || group->times[s] >= to)
                continue;
            if (recording->times)
                recording->times[--*place] = group->times[s] - from;
            else
                ++*place;
        }
}

static void record(const struct spk_spike_trains *trains, struct spk_recording *recording,
                   const struct spk_spike_file *file, double from, double to)
{
    size_t neurons = (size_t)trains->network.neurons;
    to = isinf(to) || !isnan(file->duration) ? fmin(to, end_of(file)) : to;
    recording->duration = fmax(to - from, 0);
    recording->start = spk_alloc(neurons + 1, sizeof *recording->start);
    for (int g = 0; g < file->count; g++)
        find_neurons(trains, &file->groups[g]);
    deal_spikes(recording, file, from, to);
    for (size_t i = 0; i < neurons; i++)
        recording->start[i + 1] += recording->start[i];
    recording->times = spk_alloc(recording->start[neurons], sizeof *recording->times);
    deal_spikes(recording, file, from, to);
    for (size_t i = 0; i < neurons; i++)
        gsl_sort(recording->times + recording->start[i], 1,
                 recording->start[i + 1] - recording->start[i]);
}

/* Slips of the hand in a table would otherwise split a population without a word. */
static void warn_of_like_names(const struct spk_network *network)
{
    for (int s = 0; s < network->count; s++)
        for (int other = 0; other < s; other++) {
            const char *a = network->populations[other].name, *b = network->populations[s].name;
            size_t length = strlen(a) - (*a && a[strlen(a) - 1] == '.');
            if (!strncasecmp(a, b, length) && (!b[length] || !strcmp(b + length, "."))) {
                spk_warn("'%s' and '%s' are taken as different populations", a, b);
                return;
            }
        }
}

static enum spk_status load(struct spk_spike_trains *trains, const struct spk_runs *runs,
                            double from, double to, bool tells)
{
    for (int r = 0; r < runs->count; r++)
        if (add_populations(trains, &runs->files[r]) != SPK_OK)
            return spk_fail(SPK_BAD_INPUT, "%s: %s", runs->paths[r], spk_message());
    SPK_TRY(number_neurons(trains, runs, tells));
    if (tells)
        warn_of_like_names(&trains->network);
    for (int r = 0; r < runs->count; r++)
        for (int g = 0; g < runs->files[r].count; g++)
            if (take_names(trains, &runs->files[r].groups[g]) != SPK_OK)
                return spk_fail(SPK_BAD_INPUT, "%s: %s", runs->paths[r], spk_message());
    for (; trains->count < runs->count; trains->count++) {
        struct spk_recording *recording = &trains->recordings[trains->count];
        record(trains, recording, &runs->files[trains->count], from, to);
        if (tells && recording->start[trains->network.neurons] == 0)
            spk_warn("%s: holds no spikes%s%s", runs->paths[trains->count],
                     from != 0 ? " from --from-ms on" : "",
                     recording->duration > 0 ? "" : ", and adds no time; --to-ms gives its end");
    }
    return SPK_OK;
}

enum spk_status spk_spike_trains_load(struct spk_spike_trains *trains, const char *const *paths,
                                      int count, double from, double to, bool tells)
{
    *trains = (struct spk_spike_trains){
        .network.populations = spk_alloc(SPK_MAX_POPULATIONS, sizeof(struct spk_population)),
        .ids = spk_alloc(SPK_MAX_POPULATIONS, sizeof(int64_t *)),
        .recordings = spk_alloc((size_t)count, sizeof(struct spk_recording)),
    };
    struct spk_runs runs;
    enum spk_status status = spk_runs_read(&runs, paths, count, tells);
    if (status == SPK_OK)
        status = load(trains, &runs, from, to, tells);
    spk_runs_free(&runs);
    return status;
}

void spk_spike_trains_free(struct spk_spike_trains *trains)
{
    for (int r = 0; r < trains->count; r++) {
        free(trains->recordings[r].start);
        free(trains->recordings[r].times);
    }
    for (int s = 0; s < trains->network.count; s++)
        free(trains->ids[s]);
    for (int i = 0; trains->names && i < trains->network.neurons; i++)
        free(trains->names[i]);
    free(trains->names);
    free(trains->ids);
    free(trains->id_texts);
    free(trains->recordings);
    spk_network_free(&trains->network);
}

int64_t spk_recording_bins(const struct spk_recording *recording, double width)
{
    return (int64_t)fmin(recording->duration / width * (1 + 1e-12), 1e18);
}
