#include "spikes/spike_trains.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "base/text.h"
#include "io/spike_file.h"

static const double MOST_NEURONS = 2e7;

/* Another simulator's file may lack a silent population, or its silent last neurons. */
static enum spk_status add_populations(struct spk_network *network,
                                       const struct spk_spike_file *file)
{
    for (const struct spk_spike_group *group = file->groups; group < file->groups + file->count;
         group++) {
        int s = 0;
        while (s < network->count && strcmp(network->populations[s].name, group->name) != 0)
            s++;
        if (s == SPK_MAX_POPULATIONS)
            return spk_fail(SPK_BAD_INPUT, "the limit is %d populations", SPK_MAX_POPULATIONS);
        if (group->neurons == 0)
            continue;
        if (s == network->count)
            network->populations[network->count++].name = spk_format("%s", group->name);
        if (group->neurons > network->populations[s].size)
            network->populations[s].size = (int)group->neurons;
    }
    network->neurons = 0;
    for (struct spk_population *at = network->populations;
         at < network->populations + network->count; at++) {
        if ((double)network->neurons + at->size > MOST_NEURONS)
            return spk_fail(SPK_BAD_INPUT, "the ids reach past the limit of %g neurons",
                            MOST_NEURONS);
        at->first = network->neurons;
        network->neurons += at->size;
    }
    return SPK_OK;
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
static void deal_spikes(struct spk_recording *recording, const struct spk_network *network,
                        const struct spk_spike_file *file, double from, double to)
{
    for (const struct spk_spike_group *group = file->groups; group < file->groups + file->count;
         group++) {
        const struct spk_population *population = network->populations;
        while (group->count > 0 && strcmp(population->name, group->name) != 0)
            population++;
        for (size_t s = 0; s < group->count; s++) {
            size_t *place = &recording->start[population->first + group->ids[s]];
            if (group->times[s] < from || group->times[s] >= to)
                continue;
            if (recording->times)
                recording->times[--*place] = group->times[s] - from;
            else
                ++*place;
        }
    }
}

static enum spk_status record(struct spk_recording *recording, const struct spk_network *network,
                              const struct spk_spike_file *file, double from, double to)
{
    size_t neurons = (size_t)network->neurons;
    to = isinf(to) || !isnan(file->duration) ? fmin(to, end_of(file)) : to;
    recording->duration = to - from;
    recording->start = spk_alloc(neurons + 1, sizeof *recording->start);
    deal_spikes(recording, network, file, from, to);
    for (size_t i = 0; i < neurons; i++)
        recording->start[i + 1] += recording->start[i];
    if (recording->start[neurons] == 0)
        return spk_fail(SPK_BAD_INPUT, "holds no spikes%s", from != 0 ? " from --from-ms on" : "");
    recording->times = spk_alloc(recording->start[neurons], sizeof *recording->times);
    deal_spikes(recording, network, file, from, to);
    for (size_t i = 0; i < neurons; i++)
        gsl_sort(recording->times + recording->start[i], 1,
                 recording->start[i + 1] - recording->start[i]);
    return SPK_OK;
}

static enum spk_status read_file(struct spk_spike_file *file, const char *path)
{
    struct stat about;
    bool is_run = stat(path, &about) == 0 && S_ISDIR(about.st_mode);
    char *name = spk_format("%s%s", path, is_run ? "/spikes.h5" : "");
    enum spk_status status = spk_spike_file_read(file, name);
    if (status != SPK_OK && is_run && stat(name, &about) != 0)
        spk_set_message("%s; a run writes it with run.record_spikes = yes", spk_message());
    free(name);
    return status;
}

enum spk_status spk_spike_trains_load(struct spk_spike_trains *trains, const char *const *paths,
                                      int count, double from, double to)
{
    *trains = (struct spk_spike_trains){
        .network.populations = spk_alloc(SPK_MAX_POPULATIONS, sizeof(struct spk_population)),
        .count = count,
        .recordings = spk_alloc((size_t)count, sizeof(struct spk_recording)),
    };
    struct spk_spike_file *files = spk_alloc((size_t)count, sizeof *files);
    enum spk_status status = SPK_OK;
    for (int f = 0; f < count && status == SPK_OK; f++) {
        status = read_file(&files[f], paths[f]);
        if (status == SPK_OK && add_populations(&trains->network, &files[f]) != SPK_OK)
            status = spk_fail(SPK_BAD_INPUT, "%s: %s", paths[f], spk_message());
    }
    for (int f = 0; f < count; f++) {
        if (status == SPK_OK &&
            record(&trains->recordings[f], &trains->network, &files[f], from, to) != SPK_OK)
            status = spk_fail(SPK_BAD_INPUT, "%s: %s", paths[f], spk_message());
        spk_spike_file_free(&files[f]);
    }
    free(files);
    return status;
}

void spk_spike_trains_free(struct spk_spike_trains *trains)
{
    for (int r = 0; r < trains->count; r++) {
        free(trains->recordings[r].start);
        free(trains->recordings[r].times);
    }
    free(trains->recordings);
    spk_network_free(&trains->network);
}

int64_t spk_recording_bins(const struct spk_recording *recording, double width)
{
    return (int64_t)fmin(recording->duration / width * (1 + 1e-12), 1e18);
}
