#include "run/writers/outputs.h"

#include <stdlib.h>
#include <unistd.h>

#include "input/record.h"
#include "io/file.h"
#include "io/sonata.h"
#include "run/writers/results.h"
#include "run/writers/vectors.h"

static void stamp(struct spk_store *store, const struct spk_report *report)
{
    spk_store_attribute(store, "/", "format_version", SPK_INTEGER, &(int64_t){SPK_RESULTS_FORMAT});
    spk_store_attribute(store, "/", "finished", SPK_INTEGER, &(int64_t){report->finished});
}

static enum spk_status write_results(const struct spk_directory *directory,
                                     const struct spk_input *input, const struct spk_report *report,
                                     const char *resolved)
{
    const struct spk_setup *setup = report->simulation->setup;
    const struct spk_network *network = &setup->network;
    double numbers = (network->names || network->intact ? 12.0 : 3.0) * network->neurons +
                     4.0 * (double)network->edge_count + 3.0 * network->count * network->count +
                     9.0 * (double)report->voltages.count +
                     (double)(report->traces.count + report->cycle.count) +
                     (double)(report->history.count + 2) * setup->exponents;
    struct spk_store store;
    SPK_TRY(spk_store_create(&store, directory->drafts[SPK_FILE_RESULTS], 8 * numbers,
                             directory->comm));
    stamp(&store, report);
    spk_results_write(&store, input, report, resolved);
    return spk_store_close(&store);
}

static enum spk_status write_spikes(const struct spk_directory *directory,
                                    struct spk_simulation *simulation,
                                    const struct spk_report *report)
{
    const struct spk_network *network = &simulation->setup->network;
    struct spk_store store;
    SPK_TRY(spk_store_create(&store, directory->drafts[SPK_FILE_SPIKES],
                             16.0 * (double)simulation->spool.count + 2048.0 * network->count +
                                 (network->names ? (SPK_LONGEST_NAME + 1.0) * network->neurons : 0),
                             MPI_COMM_SELF));
    stamp(&store, report);
    spk_sonata_write(&store, &simulation->spool, network, simulation->activity.counts,
                     report->scalars[SPK_DURATION].value);
    SPK_TRY(spk_store_close(&store));
    SPK_TRY(spk_spool_check(&simulation->spool));
    return spk_file_rename(directory->drafts[SPK_FILE_SPIKES], directory->files[SPK_FILE_SPIKES]);
}

/* Takes over the text. */
static enum spk_status write_text(const struct spk_directory *directory, enum spk_file file,
                                  char *text)
{
    enum spk_status status = spk_file_write(directory->files[file], text);
    free(text);
    return status;
}

static enum spk_status write_the_rest(const struct spk_directory *directory,
                                      struct spk_simulation *simulation,
                                      const struct spk_report *report, const char *resolved)
{
    if (simulation->setup->records_spikes)
        SPK_TRY(write_spikes(directory, simulation, report));
    if (simulation->setup->observation.bins > 0)
        SPK_TRY(spk_sheet_write(&report->voltages, directory->files[SPK_FILE_VOLTAGES]));
    if (simulation->setup->observation.traced > 0)
        SPK_TRY(spk_sheet_write(&report->traces, directory->files[SPK_FILE_TRACES]));
    if (simulation->cycle.bins > 0)
        SPK_TRY(spk_sheet_write(&report->cycle, directory->files[SPK_FILE_CYCLE]));
    SPK_TRY(spk_file_write(directory->files[SPK_FILE_RESOLVED], resolved));
    SPK_TRY(write_text(directory, SPK_FILE_SPECTRUM, spk_report_csv(report)));
    /* These two tell a sweep and the next job that the run is finished, so they come last. */
    SPK_TRY(
        spk_file_rename(directory->drafts[SPK_FILE_RESULTS], directory->files[SPK_FILE_RESULTS]));
    return write_text(directory, SPK_FILE_SUMMARY, spk_report_json(report));
}

/* Those of a shorter run must not pass for an unfinished one's. */
static enum spk_status write_vectors(const struct spk_directory *directory,
                                     struct spk_simulation *simulation, struct spk_report *report)
{
    const char *draft = directory->drafts[SPK_FILE_VECTORS],
               *path = directory->files[SPK_FILE_VECTORS];
    enum spk_status status =
        report->finished ? spk_vectors_write(draft, simulation, report) : SPK_OK;
    if (simulation->grid->rank == 0 && report->finished && status == SPK_OK)
        status = spk_file_rename(draft, path);
    else if (simulation->grid->rank == 0)
        unlink(report->finished ? draft : path);
    return spk_agree(directory->comm, status);
}

enum spk_status spk_outputs_write(const struct spk_directory *directory,
                                  const struct spk_input *input, struct spk_simulation *simulation,
                                  struct spk_simulation *second, struct spk_report *report)
{
    if (simulation->setup->vectors > 0)
        SPK_TRY(write_vectors(directory, second ? second : simulation, report));
    bool calibrated = simulation->stage != SPK_STAGE_CALIBRATION;
    char *resolved =
        spk_record_beside_copies(input, calibrated ? spk_simulation_currents(simulation) : NULL);
    enum spk_status status = write_results(directory, input, report, resolved);
    if (status == SPK_OK && simulation->grid->rank == 0)
        status = write_the_rest(directory, simulation, report, resolved);
    if (status != SPK_OK && simulation->grid->rank == 0)
        unlink(directory->drafts[SPK_FILE_RESULTS]);
    free(resolved);
    return spk_agree(directory->comm, status);
}

static bool are_final(const struct spk_directory *directory, const struct spk_report *report)
{
    const struct spk_setup *setup = report->simulation->setup;
    const bool absent[SPK_FILE_COUNT] = {[SPK_FILE_SPIKES] = !setup->records_spikes,
                                         [SPK_FILE_VOLTAGES] = setup->observation.bins == 0,
                                         [SPK_FILE_TRACES] = setup->observation.traced == 0,
                                         [SPK_FILE_CYCLE] = setup->observation.cycle_bins == 0,
                                         [SPK_FILE_VECTORS] = setup->vectors == 0};
    for (int f = 0; f < SPK_FILE_CHECKPOINT; f++)
        if (!absent[f] && !spk_file_exists(directory->files[f]))
            return false;
    json_t *summary = json_load_file(directory->files[SPK_FILE_SUMMARY], 0, NULL);
    bool final = json_is_true(json_object_get(summary, "finished")) &&
                 (!report->finished ||
                  json_number_value(json_object_get(summary, "steps")) == (double)report->steps);
    json_decref(summary);
    return final;
}

bool spk_outputs_are_final(const struct spk_directory *directory, const struct spk_report *report)
{
    int final = spk_rank(directory->comm) == 0 && are_final(directory, report);
    MPI_Bcast(&final, 1, MPI_INT, 0, directory->comm);
    return final;
}
