#include "run/outputs.h"

#include <stdlib.h>
#include <string.h>

#include "input/record.h"
#include "input/text_file.h"
#include "io/file.h"
#include "io/sonata.h"
#include "results/hdf5.h"

static char *name_copy(const struct spk_entry *table, const void *context)
{
    (void)context;
    return spk_directory_table_name(table->key);
}

static void stamp(struct spk_store *store, const struct spk_report *report)
{
    spk_store_attribute(store, "/", "format_version", SPK_INTEGER, &(int64_t){SPK_RESULTS_FORMAT});
    spk_store_attribute(store, "/", "finished", SPK_INTEGER, &(int64_t){report->finished});
}

static enum spk_status write_results(const struct spk_directory *directory,
                                     const struct spk_report *report, const char *resolved)
{
    const struct spk_input *input = report->engine->input;
    const struct spk_network *network = &input->network;
    double numbers = 3.0 * network->neurons + 3.0 * (double)network->edge_count +
                     2.0 * network->count * network->count + 9.0 * (double)report->voltages.count +
                     (double)report->traces.count +
                     (double)(report->history.count + 2) * input->exponents;
    struct spk_store store;
    SPK_TRY(spk_store_create(&store, directory->drafts[SPK_FILE_RESULTS], 8 * numbers,
                             directory->comm));
    stamp(&store, report);
    spk_results_write(&store, report, resolved);
    return spk_store_close(&store);
}

static enum spk_status write_spikes(const struct spk_directory *directory,
                                    struct spk_engine *engine, const struct spk_report *report)
{
    const struct spk_network *network = &engine->input->network;
    struct spk_store store;
    SPK_TRY(spk_store_create(&store, directory->drafts[SPK_FILE_SPIKES],
                             16.0 * (double)engine->spool.count + 2048.0 * network->count,
                             MPI_COMM_SELF));
    stamp(&store, report);
    spk_sonata_write(&store, &engine->spool, network, engine->activity.counts,
                     report->scalars[SPK_DURATION].value);
    SPK_TRY(spk_store_close(&store));
    SPK_TRY(spk_spool_check(&engine->spool));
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
                                      struct spk_engine *engine, const struct spk_report *report,
                                      const char *resolved)
{
    SPK_TRY(
        spk_file_rename(directory->drafts[SPK_FILE_RESULTS], directory->files[SPK_FILE_RESULTS]));
    if (engine->input->params.record_spikes)
        SPK_TRY(write_spikes(directory, engine, report));
    if (engine->input->observation.bins > 0)
        SPK_TRY(spk_sheet_write(&report->voltages, directory->files[SPK_FILE_VOLTAGES]));
    if (engine->input->observation.traced > 0)
        SPK_TRY(spk_sheet_write(&report->traces, directory->files[SPK_FILE_TRACES]));
    SPK_TRY(spk_file_write(directory->files[SPK_FILE_RESOLVED], resolved));
    SPK_TRY(write_text(directory, SPK_FILE_SPECTRUM, spk_report_csv(report)));
    return write_text(directory, SPK_FILE_SUMMARY, spk_report_json(report));
}

enum spk_status spk_outputs_write(const struct spk_directory *directory, struct spk_engine *engine,
                                  const struct spk_report *report)
{
    bool calibrated = engine->stage != SPK_STAGE_CALIBRATION;
    char *resolved = spk_record_as_input(
        engine->input, calibrated ? engine->trajectory.currents : NULL, name_copy, NULL);
    enum spk_status status = write_results(directory, report, resolved);
    if (status == SPK_OK && engine->grid->rank == 0)
        status = write_the_rest(directory, engine, report, resolved);
    free(resolved);
    return spk_agree(directory->comm, status);
}

static bool are_final(const struct spk_directory *directory, const struct spk_report *report)
{
    const struct spk_input *input = report->engine->input;
    const bool absent[SPK_FILE_COUNT] = {[SPK_FILE_SPIKES] = !input->params.record_spikes,
                                         [SPK_FILE_VOLTAGES] = input->observation.bins == 0,
                                         [SPK_FILE_TRACES] = input->observation.traced == 0};
    for (int f = 0; f < SPK_FILE_CHECKPOINT; f++)
        if (!absent[f] && !spk_file_exists(directory->files[f]))
            return false;
    char *summary;
    if (spk_text_file_read(directory->files[SPK_FILE_SUMMARY], 1e8, &summary) != SPK_OK)
        return false;
    char *steps = spk_format("\"steps\": %s,", spk_real_word((double)report->steps).text);
    bool final =
        strstr(summary, "\"finished\": true") && (!report->finished || strstr(summary, steps));
    free(steps);
    free(summary);
    return final;
}

bool spk_outputs_are_final(const struct spk_directory *directory, const struct spk_report *report)
{
    int final = spk_rank(directory->comm) == 0 && are_final(directory, report);
    MPI_Bcast(&final, 1, MPI_INT, 0, directory->comm);
    return final;
}
