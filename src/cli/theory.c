#include "cli/cli.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/exact.h"
#include "base/memory.h"
#include "base/text.h"
#include "io/table.h"
#include "theory/state.h"
#include "theory/tables.h"

static const double MOST_ROWS = 1e6;

#define NUMBER(name, help, ...)                                                                    \
    {                                                                                              \
        {name, "X", help},                                                                         \
        {                                                                                          \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

static const struct {
    struct spk_option option;
    struct spk_range range;
} NUMBERS[SPK_PARAMETER_COUNT] = {
    [SPK_RAPIDNESS] = NUMBER("rapidness", "r", .low = 1, SPK_THEORY_MOST_RAPIDNESS),
    [SPK_TAU_MS] = NUMBER("tau-ms", "the membrane time constant (10)", .low = 1e-3, 1e6),
    [SPK_CURRENT] =
        NUMBER("current", "above rheobase; with --sigma, the mean input", .low = -1e6, 1e6),
    [SPK_SIGMA] = NUMBER("sigma", "of white noise", .low = 0, 1e3),
    [SPK_INDEGREE] =
        NUMBER("indegree", "K, of a balanced network; may be inf", .low = 1e-3, INFINITY),
    [SPK_COUPLING] = NUMBER("coupling", "its J0 (1)", .low = 0, 1e3),
    [SPK_RATE_HZ] =
        NUMBER("rate-hz", "its rate; without --current, also the neuron's", .low = 1e-6, 1e5),
    [SPK_FREQ_HZ] = NUMBER("freq-hz", "frequencies (0.1:1e4:51:log)", .low = 1e-4, 1e7),
    [SPK_BAND_HZ] =
        NUMBER("band-hz", "the stimulus's highest frequency (inf)", .low = 1e-2, INFINITY),
    [SPK_VOLTAGE] = NUMBER("voltage", "rest is at -0.5, threshold at 0.5", .low = -1e6, 1e6),
    [SPK_PHASE] = NUMBER("phase", "from -pi to pi", .low = -SPK_PI, SPK_PI),
    [SPK_WEIGHT] = NUMBER("weight", "of the pulse in a phase curve (-0.1)", .low = -1e6, 1e6),
    [SPK_SLOPE_FACTOR_MV] = NUMBER("slope-factor-mv", "Delta_T", .low = 1e-6, 1e6),
    [SPK_THRESHOLD_DISTANCE_MV] = NUMBER("threshold-distance-mv", "V_T - E", .low = 1e-6, 1e6),
    [SPK_ENSEMBLE] =
        NUMBER("neurons", "also simulate this many neurons, at least 32", .low = 32, 1e9, true),
    [SPK_DURATION_S] =
        NUMBER("duration-s", "of a simulation (100 spikes), track or trace", .low = 1e-6, 1e9),
    [SPK_STEP_MS] = NUMBER("step-ms", "of a track (1) or a trace (0.1)", .low = 1e-6, 1e6),
    [SPK_AMPLITUDE] =
        NUMBER("amplitude", "of a simulated modulation or stimulus", .low = 1e-12, 1e9),
};

static const struct spk_option
    INPUT = {"input", "KIND", "white, or shot (the default with --indegree and no --sigma)"},
    MODULATE = {"modulate", "WHAT", "mean or current (the default), variance, or input-rate"},
    CELLS = {"cells", "FILE", "a table slope_factor_mv,threshold_distance_mv, perhaps with name"};

static enum spk_status read_lists(const struct spk_arguments *arguments,
                                  const struct spk_theory_table *topic, struct spk_numbers *lists)
{
    double rows = 1;
    for (int p = 0; p < SPK_PARAMETER_COUNT; p++) {
        const struct spk_option *option = &NUMBERS[p].option;
        bool axis = p == topic->axis;
        if (spk_argument(arguments, option) && !axis && !(topic->parameters >> p & 1))
            return spk_fail(SPK_BAD_INPUT, "--%s has no effect on theory %s; remove it",
                            option->name, topic->name);
        SPK_TRY(spk_argument_numbers(arguments, option, axis ? topic->axis_default : NULL,
                                     &NUMBERS[p].range, &lists[p]));
        rows *= fmax(1, lists[p].count);
    }
    if (rows > MOST_ROWS)
        return spk_fail(SPK_BAD_INPUT, "the lists make %g rows; the limit is %g", rows, MOST_ROWS);
    return SPK_OK;
}

/* Every combination of the lists from `parameter` on. */
static enum spk_status ask_all(const struct spk_theory_table *topic,
                               const struct spk_numbers *lists, int parameter,
                               struct spk_question *question, struct spk_sheet *sheet)
{
    if (parameter == SPK_PARAMETER_COUNT)
        return spk_agree(question->comm, topic->answer(question, sheet));
    const struct spk_numbers *list = &lists[parameter];
    question->value[parameter] = NAN;
    if (parameter == topic->axis)
        question->axis = *list;
    if (parameter == topic->axis || list->count == 0)
        return ask_all(topic, lists, parameter + 1, question, sheet);
    for (int i = 0; i < list->count; i++) {
        question->value[parameter] = list->values[i];
        SPK_TRY(ask_all(topic, lists, parameter + 1, question, sheet));
    }
    return SPK_OK;
}

static enum spk_status ask_for_cells(const struct spk_theory_table *topic, struct spk_table *table,
                                     const char *path, struct spk_question *question,
                                     struct spk_sheet *sheet, struct spk_notices *notices)
{
    static const char *const names[] = {"slope_factor_mv", "threshold_distance_mv"};
    int columns[2], name;
    SPK_TRY(spk_table_open_columns(table, path, names, 2, columns));
    SPK_TRY(spk_table_column(table, "name", false, &name));
    SPK_TRY(spk_columns_check(table, NULL, notices));
    for (;;) {
        SPK_TRY(spk_table_next(table));
        if (table->row.count == 0)
            return sheet->rows ? SPK_OK : spk_table_fail(table, "the table has no cells");
        if (spk_columns_skip_total(table, name < 0 ? 0 : name, notices))
            continue;
        for (int c = 0, p = SPK_SLOPE_FACTOR_MV; c < 2; c++, p++)
            SPK_TRY(spk_table_number(table, columns[c], &NUMBERS[p].range, &question->value[p]));
        question->cell_name = name < 0 ? NULL : spk_table_cell(table, name);
        if (topic->answer(question, sheet) != SPK_OK)
            return spk_table_fail(table, "%s", spk_message());
    }
}

static enum spk_status read_words(const struct spk_arguments *arguments,
                                  const struct spk_theory_table *topic,
                                  struct spk_question *question)
{
    static const char *const noises[] = {"white", "shot", NULL};
    static const char *const modulations[] = {"current", "variance", "input-rate", "mean", NULL};
    SPK_TRY(spk_argument_choice(arguments, &INPUT, noises, &question->noise));
    SPK_TRY(spk_argument_choice(arguments, &MODULATE, modulations, &question->modulation));
    if (!strcmp(modulations[question->modulation], "mean"))
        question->modulation = SPK_MODULATE_CURRENT;
    if (question->modulation != SPK_MODULATE_CURRENT && strcmp(topic->name, "response") != 0)
        return spk_fail(SPK_BAD_INPUT, "--modulate has no effect on theory %s", topic->name);
    if (spk_argument(arguments, &CELLS) &&
        (strcmp(topic->name, "eif") != 0 ||
         spk_argument(arguments, &NUMBERS[SPK_SLOPE_FACTOR_MV].option) ||
         spk_argument(arguments, &NUMBERS[SPK_THRESHOLD_DISTANCE_MV].option)))
        return spk_fail(SPK_BAD_INPUT, "--cells is for theory eif, in place of its two numbers");
    return spk_argument_seed(arguments, &question->seed);
}

static enum spk_status find_topic(const char *name, const struct spk_theory_table **topic)
{
    struct spk_text names = {0};
    for (*topic = spk_theory_tables; (*topic)->name && strcmp((*topic)->name, name) != 0; ++*topic)
        spk_text_add(&names, "%s%s", names.length ? ", " : "", (*topic)->name);
    if (!(*topic)->name)
        spk_set_message("theory: '%s' is not one of: %s", name, names.data);
    free(names.data);
    return (*topic)->name ? SPK_OK : SPK_BAD_INPUT;
}

static enum spk_status theorise(const struct spk_arguments *arguments)
{
    const struct spk_theory_table *topic;
    struct spk_question question = {.noise = -1, .comm = MPI_COMM_WORLD};
    SPK_TRY(find_topic(arguments->words.items[0], &topic));
    SPK_TRY(read_words(arguments, topic, &question));
    struct spk_numbers lists[SPK_PARAMETER_COUNT] = {{0}};
    struct spk_sheet sheet = {0};
    struct spk_table table = {0};
    struct spk_notices notices = {0};
    const char *cells = spk_argument(arguments, &CELLS);
    enum spk_status status = read_lists(arguments, topic, lists);
    if (status == SPK_OK)
        status = cells ? ask_for_cells(topic, &table, cells, &question, &sheet, &notices)
                       : ask_all(topic, lists, 0, &question, &sheet);
    if (status == SPK_OK && spk_rank(MPI_COMM_WORLD) == 0) {
        spk_notices_print(&notices);
        char *csv = spk_sheet_csv(&sheet);
        fputs(csv, stdout);
        free(csv);
    }
    spk_notices_free(&notices);
    for (int p = 0; p < SPK_PARAMETER_COUNT; p++)
        free(lists[p].values);
    spk_table_close(&table);
    spk_sheet_free(&sheet);
    return spk_agree(MPI_COMM_WORLD, status);
}

static void explain(void)
{
    puts("\nTopics:");
    for (const struct spk_theory_table *topic = spk_theory_tables; topic->name; topic++)
        printf("  %-15s%s\n", topic->name, topic->summary);
    puts("\nX is a number, a list A,B,C, or a range FROM:TO:COUNT or FROM:TO:COUNT:log.\n"
         "Several lists give every combination.");
}

#define OF(parameter) &NUMBERS[SPK_##parameter].option

const struct spk_command spk_theory_command = {
    .name = "theory",
    .usage = "TOPIC [OPTION]...",
    .summary = "single-neuron theory and its simulation, as CSV",
    .word = "the topic",
    .options = {&INPUT,        OF(RAPIDNESS),   OF(TAU_MS),          OF(CURRENT),
                OF(SIGMA),     OF(INDEGREE),    OF(COUPLING),        OF(RATE_HZ),
                &MODULATE,     OF(FREQ_HZ),     OF(BAND_HZ),         OF(VOLTAGE),
                OF(PHASE),     OF(WEIGHT),      OF(SLOPE_FACTOR_MV), OF(THRESHOLD_DISTANCE_MV),
                &CELLS,        OF(ENSEMBLE),    OF(DURATION_S),      OF(STEP_MS),
                OF(AMPLITUDE), &spk_option_seed},
    .explain = explain,
    .run = theorise,
};
