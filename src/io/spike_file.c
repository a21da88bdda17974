#include "io/spike_file.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "base/machine.h"
#include "base/memory.h"
#include "base/text.h"
#include "io/store.h"
#include "io/text_file.h"

/* What reading and then sorting a spike takes. */
static const double BYTES_PER_SPIKE = 48;

/* NaN unless the attribute is there, and is one number. */
static double optional_number(hid_t object, const char *name)
{
    double value = NAN;
    hid_t attribute = H5Aopen(object, name, H5P_DEFAULT), space = H5Aget_space(attribute);
    if (H5Sget_simple_extent_npoints(space) != 1 ||
        H5Aread(attribute, H5T_NATIVE_DOUBLE, &value) < 0)
        value = NAN;
    H5Sclose(space);
    H5Aclose(attribute);
    return value;
}

/* The caller frees it. Without the attribute, the format's custom holds. */
static char *read_units(hid_t group)
{
    hid_t attribute = H5Aopen_by_name(group, "timestamps", "units", H5P_DEFAULT, H5P_DEFAULT);
    hid_t type = H5Aget_type(attribute), space = H5Aget_space(attribute);
    bool is_text = H5Tget_class(type) == H5T_STRING && H5Sget_simple_extent_npoints(space) == 1;
    char *units = spk_alloc(is_text ? H5Tget_size(type) + 1 : 1, 1), *variable = NULL;
    if (is_text)
        H5Aread(attribute, type, H5Tis_variable_str(type) > 0 ? (void *)&variable : units);
    char *copy = spk_format("%s", attribute < 0 ? "ms" : (variable ? variable : spk_trim(units)));
    H5free_memory(variable);
    free(units);
    H5Sclose(space);
    H5Tclose(type);
    H5Aclose(attribute);
    return copy;
}

static enum spk_status find_unit(hid_t group, double *ms)
{
    static const struct {
        const char *name;
        double ms;
    } known[] = {{"ms", 1},     {"msec", 1},       {"milliseconds", 1}, {"s", 1000},
                 {"sec", 1000}, {"seconds", 1000}, {"us", 0.001}};
    char *units = read_units(group);
    *ms = 0;
    for (int u = 0; u < SPK_COUNT(known); u++)
        *ms = strcasecmp(units, known[u].name) ? *ms : known[u].ms;
    if (*ms == 0)
        spk_set_message("the timestamps' units are '%.40s', and not ms or s", units);
    free(units);
    return *ms ? SPK_OK : SPK_BAD_INPUT;
}

/* Sets the message to why a dataset that is there cannot be read. */
static void explain_unread(hid_t dataset, const char *name)
{
    hid_t creation = H5Dget_create_plist(dataset), type = H5Dget_type(dataset);
    bool numeric = H5Tget_class(type) == H5T_INTEGER || H5Tget_class(type) == H5T_FLOAT;
    spk_set_message(
        numeric ? "'%s' is damaged" : "it is not SONATA: there is no list of numbers '%s'", name);
    for (int f = 0; numeric && f < H5Pget_nfilters(creation); f++) {
        char filter[64] = "";
        H5Z_filter_t id =
            H5Pget_filter2(creation, (unsigned)f, NULL, NULL, NULL, sizeof filter, filter, NULL);
        if (H5Zfilter_avail(id) <= 0)
            spk_set_message("'%s' is compressed with the filter %s (%d), which this HDF5 library "
                            "lacks. Write the file with gzip or without compression, or put the "
                            "filter's plugin into $HDF5_PLUGIN_PATH",
                            name, filter, (int)id);
    }
    H5Tclose(type);
    H5Pclose(creation);
}

/* Returns a new array, or NULL with a message. HDF5 converts from any type of number. */
static void *read_list(hid_t group, const char *name, hid_t type, size_t *count)
{
    hid_t dataset = H5Dopen2(group, name, H5P_DEFAULT), space = H5Dget_space(dataset);
    hssize_t length = H5Sget_simple_extent_npoints(space);
    bool fits = (double)length * BYTES_PER_SPIKE < spk_machine_free_memory();
    void *values = length >= 0 && fits ? spk_resize(NULL, (size_t)length, 8) : NULL;
    if (length > 0 && values && H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) < 0) {
        free(values);
        values = NULL;
    }
    if (!fits)
        spk_set_message("its %g spikes do not fit in memory", (double)length);
    else if (!values)
        explain_unread(dataset, name);
    *count = values ? (size_t)length : 0;
    H5Sclose(space);
    H5Dclose(dataset);
    return values;
}

static enum spk_status read_group(struct spk_spike_group *spikes, hid_t group)
{
    size_t ids;
    double unit, stated = optional_number(group, "neurons");
    /* Before there were populations, the ids had another name. */
    const char *id_name = H5Lexists(group, "gids", H5P_DEFAULT) > 0 ? "gids" : "node_ids";
    spikes->times = read_list(group, "timestamps", H5T_NATIVE_DOUBLE, &spikes->count);
    spikes->ids = spikes->times ? read_list(group, id_name, H5T_NATIVE_INT64, &ids) : NULL;
    if (!spikes->ids)
        return SPK_BAD_INPUT;
    if (ids != spikes->count)
        return spk_fail(SPK_BAD_INPUT, "it has %zu timestamps, but %zu ids", spikes->count, ids);
    SPK_TRY(find_unit(group, &unit));
    spikes->neurons = stated >= 1 && stated <= SPK_MAX_NEURONS ? (int64_t)stated : 0;
    for (size_t s = 0; s < spikes->count; s++) {
        spikes->times[s] *= unit;
        /* HDF5 turns larger ids into the largest. */
        if (!isfinite(spikes->times[s]) || spikes->ids[s] < 0 || spikes->ids[s] == INT64_MAX)
            return spk_fail(SPK_BAD_INPUT, "spike %zu has the time %g and the id %lld", s,
                            spikes->times[s], (long long)spikes->ids[s]);
        if (spikes->ids[s] >= spikes->neurons)
            spikes->neurons = spikes->ids[s] + 1;
    }
    if (spikes->neurons > SPK_MOST_RECORDED && !((double)spikes->neurons <= stated))
        spikes->neurons = 0;
    return SPK_OK;
}

/* Those that a run has written. Anything else under /names belongs to another program. */
static void read_names(struct spk_spike_group *spikes, hid_t object, const char *population)
{
    char *place = spk_format("/names/%s", population);
    hid_t dataset = H5Dopen2(object, place, H5P_DEFAULT);
    hid_t type = H5Dget_type(dataset), space = H5Dget_space(dataset);
    size_t size = H5Tget_size(type), count = (size_t)spikes->neurons;
    if (H5Tget_class(type) == H5T_STRING && H5Tis_variable_str(type) == 0 && count > 0 &&
        size <= SPK_LONGEST_NAME + 1 && H5Sget_simple_extent_npoints(space) == spikes->neurons) {
        hid_t ended = H5Tcopy(type);
        H5Tset_size(ended, spikes->name_size = size + 1);
        H5Tset_strpad(ended, H5T_STR_NULLTERM);
        spikes->names = spk_alloc(count, spikes->name_size);
        if (H5Dread(dataset, ended, H5S_ALL, H5S_ALL, H5P_DEFAULT, spikes->names) < 0)
            memset(spikes->names, 0, count * spikes->name_size);
        H5Tclose(ended);
        for (char *name = spikes->names; count-- > 0; name += spikes->name_size) {
            char *usual = spk_text_composed(name);
            if (strlen(usual) <= size)
                memcpy(name, usual, strlen(usual) + 1);
            free(usual);
        }
    }
    H5Sclose(space);
    H5Tclose(type);
    H5Dclose(dataset);
    free(place);
}

static enum spk_status add_group(struct spk_spike_file *file, hid_t parent, const char *place,
                                 const char *name)
{
    struct spk_spike_group *spikes = &file->groups[file->count++];
    spikes->name = spk_text_composed(name);
    hid_t group = H5Gopen2(parent, place, H5P_DEFAULT);
    enum spk_status status = read_group(spikes, group);
    if (status == SPK_OK)
        read_names(spikes, group, name);
    H5Gclose(group);
    return status == SPK_OK ? SPK_OK : spk_fail(status, "population %s: %s", name, spk_message());
}

static enum spk_status read_groups(struct spk_spike_file *file, hid_t spikes)
{
    H5G_info_t about;
    if (H5Gget_info(spikes, &about) < 0)
        return spk_fail(SPK_BAD_INPUT,
                        "is not a SONATA spike file: it has no group /spikes. A table in a "
                        "MAT-file becomes text with 'spikechaos-import FILE --to-csv -o FILE.csv'");
    if (about.nlinks > SPK_MAX_POPULATIONS)
        return spk_fail(SPK_BAD_INPUT, "the limit is %d populations", SPK_MAX_POPULATIONS);
    file->groups = spk_alloc(about.nlinks, sizeof *file->groups);
    if (H5Lexists(spikes, "gids", H5P_DEFAULT) > 0 ||
        H5Lexists(spikes, "node_ids", H5P_DEFAULT) > 0)
        return add_group(file, spikes, ".", "all");
    for (hsize_t g = 0; g < about.nlinks; g++) {
        char name[256] = "";
        H5Lget_name_by_idx(spikes, ".", H5_INDEX_NAME, H5_ITER_INC, g, name, sizeof name,
                           H5P_DEFAULT);
        SPK_TRY(add_group(file, spikes, name, name));
    }
    return SPK_OK;
}

enum spk_status spk_spike_file_read(struct spk_spike_file *file, const char *path,
                                    const char *population)
{
    if (access(path, R_OK) != 0)
        return spk_fail(SPK_BAD_INPUT, "%s: cannot be read: %s", path, strerror(errno));
    struct spk_store store;
    bool opens = spk_store_open(&store, path, MPI_COMM_SELF) == SPK_OK;
    const char *ending = strrchr(path, '.');
    if (!opens && !(ending && (!strcasecmp(ending, ".h5") || !strcasecmp(ending, ".hdf5"))))
        return spk_spike_table_read(file, path, population);
    if (!opens)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: is not a SONATA spike file: it is not HDF5, is cut short, or has yet "
                        "to be unpacked",
                        path);
    if (file->groups) {
        spk_store_close(&store);
        return spk_fail(SPK_BAD_INPUT, "%s: is HDF5, but is named as a part of a table", path);
    }
    file->duration = optional_number(store.file, "duration_ms");
    hid_t spikes = H5Gopen2(store.file, "spikes", H5P_DEFAULT);
    enum spk_status status = read_groups(file, spikes);
    H5Gclose(spikes);
    spk_store_close(&store);
    return status == SPK_OK ? SPK_OK : spk_fail(status, "%s: %s", path, spk_message());
}

void spk_spike_file_free(struct spk_spike_file *file)
{
    for (int g = 0; g < file->count; g++) {
        free(file->groups[g].name);
        free(file->groups[g].times);
        free(file->groups[g].ids);
        free(file->groups[g].names);
    }
    free(file->groups);
}
