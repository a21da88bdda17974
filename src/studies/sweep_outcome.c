#include "studies/sweep_outcome.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "io/file.h"
#include "io/text_file.h"

static int place_of(struct spk_survey *survey, const char *name)
{
    int p = 0;
    while (p < survey->population_count && strcmp(survey->populations[p], name) != 0)
        p++;
    if (p == survey->population_count) {
        survey->populations = spk_resize(survey->populations, (size_t)p + 1, sizeof(char *));
        survey->populations[survey->population_count++] = spk_format("%s", name);
    }
    return p;
}

static void place_rates(struct spk_survey *survey, struct spk_run_outcome *outcome,
                        const struct spk_network *network)
{
    const struct spk_network *intact = spk_network_intact(network);
    for (int s = 0; s < intact->count; s++)
        place_of(survey, intact->populations[s].name);
    outcome->rate_count = survey->population_count;
    outcome->rates = spk_resize(NULL, (size_t)outcome->rate_count, sizeof *outcome->rates);
    for (int p = 0; p < outcome->rate_count; p++)
        outcome->rates[p] = NAN;
    for (int s = 0; outcome->results.rates && s < network->count; s++)
        outcome->rates[place_of(survey, network->populations[s].name)] = outcome->results.rates[s];
}

struct spk_run_outcome *spk_survey_add(struct spk_survey *survey, const struct spk_sweep *sweep,
                                       int run)
{
    struct spk_run_outcome outcome = {.status = "not started", .twin = survey->count};
    char *results = spk_sweep_run_path(sweep, run, "results.h5");
    char *error = spk_sweep_run_path(sweep, run, SPK_SWEEP_ERROR_FILE);
    struct spk_input input;
    enum spk_status status = spk_sweep_load(sweep, run, &input, MPI_COMM_SELF);
    outcome.seeds = status == SPK_OK
                        ? spk_format("%llu,%llu", (unsigned long long)input.params.graph_seed,
                                     (unsigned long long)input.setup.initial.seed)
                        : spk_format(",");
    if (status == SPK_OK && spk_file_exists(results)) {
        status = spk_results_read(&outcome.results, results, &input);
        outcome.finished = status == SPK_OK && outcome.results.finished;
        outcome.status = outcome.finished ? "finished" : "unfinished";
        if (outcome.finished && *outcome.results.warnings)
            outcome.warnings = spk_warnings_read(results);
    }
    if (status == SPK_OK)
        place_rates(survey, &outcome, &input.setup.network);
    if (status != SPK_OK)
        outcome.message = spk_format("%s", spk_message());
    else if (!outcome.finished && spk_text_file_read(error, 1e6, &outcome.message) != SPK_OK)
        outcome.message = spk_file_exists(error) ? spk_format("%s", spk_message()) : NULL;
    outcome.failed = outcome.message != NULL;
    if (outcome.failed)
        outcome.status = "failed";
    spk_input_free(&input);
    free(error);
    free(results);
    survey->outcomes =
        spk_reserve(survey->outcomes, &survey->capacity, (size_t)survey->count + 1, sizeof outcome);
    survey->outcomes[survey->count] = outcome;
    return &survey->outcomes[survey->count++];
}

void spk_survey_free(struct spk_survey *survey)
{
    for (int r = 0; r < survey->count; r++) {
        spk_results_free(&survey->outcomes[r].results);
        json_decref(survey->outcomes[r].warnings);
        free(survey->outcomes[r].message);
        free(survey->outcomes[r].seeds);
        free(survey->outcomes[r].rates);
    }
    for (int p = 0; p < survey->population_count; p++)
        free(survey->populations[p]);
    free(survey->populations);
    free(survey->outcomes);
}

struct entry {
    const char *digest;
    int run;
};

static int compare_entries(const void *first, const void *second)
{
    const struct entry *a = first, *b = second;
    int order = strcmp(a->digest, b->digest);
    return order ? order : a->run - b->run;
}

int spk_survey_find_twins(struct spk_survey *survey, int first)
{
    struct entry *entries = spk_alloc((size_t)(survey->count - first), sizeof *entries);
    struct spk_run_outcome *outcomes = survey->outcomes;
    int count = 0, twins = 0;
    for (int r = first; r < survey->count; r++)
        if (outcomes[r].finished && outcomes[r].results.scalars[SPK_SPIKES].value > 0)
            entries[count++] = (struct entry){outcomes[r].results.digest, r};
    qsort(entries, (size_t)count, sizeof *entries, compare_entries);
    for (int e = 1; e < count; e++)
        if (!strcmp(entries[e].digest, entries[e - 1].digest)) {
            outcomes[entries[e].run].twin = outcomes[entries[e - 1].run].twin;
            twins++;
        }
    free(entries);
    return twins;
}

int spk_survey_count_warnings(const struct spk_survey *survey, const struct spk_sweep *sweep,
                              struct spk_warnings *warnings)
{
    int finished = 0;
    for (int run = 0; run < survey->count; run++) {
        char *name = spk_sweep_run_name(sweep, run);
        spk_warnings_add_all(warnings, survey->outcomes[run].warnings, name);
        finished += survey->outcomes[run].finished;
        free(name);
    }
    return finished;
}
