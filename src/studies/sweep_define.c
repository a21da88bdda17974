/* The points of a sweep, and their names and inputs. */
#include "studies/sweep.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/hash.h"
#include "base/memory.h"

enum {
    LONGEST_NAME = 120
};

static enum spk_status multiply_points(struct spk_sweep *sweep, int count, const char *option)
{
    if ((double)spk_sweep_runs(sweep) * count > SPK_MOST_RUNS)
        return spk_fail(SPK_BAD_INPUT, "%s: the sweep is past the limit of %d runs", option,
                        SPK_MOST_RUNS);
    sweep->points *= count;
    return SPK_OK;
}

static enum spk_status add_conditions(struct spk_sweep *sweep)
{
    const struct spk_conditions *conditions = &sweep->conditions;
    struct spk_axis *axis = &sweep->axes[sweep->axis_count++];
    *axis =
        (struct spk_axis){spk_format("condition"),
                          spk_alloc((size_t)conditions->count, sizeof(char *)), conditions->count};
    for (int c = 0; c < conditions->count; c++)
        axis->values[c] = conditions->items[c].name;
    return multiply_points(sweep, axis->count, "--conditions");
}

static enum spk_status add_axis(struct spk_sweep *sweep, const char *text)
{
    struct spk_axis *axis = &sweep->axes[sweep->axis_count++];
    char *list = axis->key = spk_format("%s", text + strspn(text, " "));
    spk_trim(strsep(&list, "="));
    if (!list)
        return spk_fail(SPK_BAD_INPUT, "--vary '%s': expected SECTION.KEY=A,B,C", text);
    if (spk_key_check_name(axis->key) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "--vary: %s: %s", axis->key, spk_message());
    for (const struct spk_axis *other = sweep->axes; other < axis; other++)
        if (spk_settings_same_key(other->key, axis->key))
            return spk_fail(SPK_BAD_INPUT, "--vary: %s is varied twice", axis->key);
    if (spk_conditions_set(&sweep->conditions, axis->key))
        return spk_fail(SPK_BAD_INPUT, "--vary: %s is set by --conditions too", axis->key);
    axis->values = spk_split_commas(list, &axis->count);
    for (int v = 0; v < axis->count; v++) {
        if (!*axis->values[v])
            return spk_fail(SPK_BAD_INPUT, "--vary: %s: value %d is empty", axis->key, v + 1);
        for (int other = 0; other < v; other++)
            if (!strcmp(axis->values[other], axis->values[v]))
                return spk_fail(SPK_BAD_INPUT, "--vary: %s: %s is listed twice", axis->key,
                                axis->values[v]);
    }
    return multiply_points(sweep, axis->count, "--vary");
}

enum spk_status spk_sweep_define(struct spk_sweep *sweep, struct spk_strings varied)
{
    sweep->axes = spk_alloc((size_t)varied.count + 1, sizeof *sweep->axes);
    sweep->points = 1;
    if (sweep->conditions.count > 0)
        SPK_TRY(add_conditions(sweep));
    for (int a = 0; a < varied.count; a++)
        SPK_TRY(add_axis(sweep, varied.items[a]));
    return SPK_OK;
}

void spk_sweep_free(struct spk_sweep *sweep)
{
    for (int a = 0; a < sweep->axis_count; a++) {
        free(sweep->axes[a].key);
        free(sweep->axes[a].values);
    }
    free(sweep->axes);
}

const char *spk_sweep_value(const struct spk_sweep *sweep, int point, int axis)
{
    for (int a = sweep->axis_count - 1; a > axis; a--)
        point /= sweep->axes[a].count;
    return sweep->axes[axis].values[point % sweep->axes[axis].count];
}

/* Keeps a name free of anything that a shell or a file system would act on. */
static void add_escaped(struct spk_text *name, const char *text)
{
    for (; *text; text++) {
        unsigned char c = (unsigned char)*text;
        spk_text_add(name, isalnum(c) || strchr("._-", c) ? "%c" : "%%%02X", c);
    }
}

char *spk_sweep_point_name(const struct spk_sweep *sweep, int point)
{
    struct spk_text name = {0};
    for (int a = 0; a < sweep->axis_count; a++) {
        spk_text_add(&name, "%s", a ? "+" : "");
        add_escaped(&name, sweep->axes[a].key);
        spk_text_add(&name, "=");
        add_escaped(&name, spk_sweep_value(sweep, point, a));
    }
    if (!name.data)
        return spk_format("point");
    if (name.length > LONGEST_NAME) {
        uint64_t digest = spk_hash_text(0, name.data);
        name.length = LONGEST_NAME - 16;
        spk_text_add(&name, "+%016" PRIx64, digest);
    }
    return name.data;
}

char *spk_sweep_run_name(const struct spk_sweep *sweep, int run)
{
    char *point = spk_sweep_point_name(sweep, run / sweep->repeats);
    char *name = spk_format("%s/repeat-%d", point, run % sweep->repeats);
    free(point);
    return name;
}

char *spk_sweep_run_path(const struct spk_sweep *sweep, int run, const char *file)
{
    char *name = spk_sweep_run_name(sweep, run);
    char *path = spk_format("%s/%s%s%s", sweep->directory, name, *file ? "/" : "", file);
    free(name);
    return path;
}

enum spk_status spk_sweep_load(const struct spk_sweep *sweep, int run, struct spk_input *input,
                               MPI_Comm comm)
{
    int point = run / sweep->repeats, first = sweep->conditions.count > 0;
    char **assignments = spk_alloc((size_t)sweep->axis_count, sizeof *assignments);
    for (int a = first; a < sweep->axis_count; a++)
        assignments[a] = spk_format("%s=%s", sweep->axes[a].key, spk_sweep_value(sweep, point, a));
    struct spk_source source = sweep->source;
    source.varied =
        (struct spk_strings){(const char *const *)assignments + first, sweep->axis_count - first};
    if (sweep->conditions.count > 0) {
        const struct spk_condition *own = &sweep->conditions.items[point / spk_sweep_cases(sweep)];
        source.condition = (struct spk_strings){(const char *const *)own->assignments, own->count};
        source.condition_origin = own->origin;
    }
    source.graph_repeat = sweep->over_graphs ? (uint64_t)(run % sweep->repeats) : 0;
    source.state_repeat = sweep->over_states ? (uint64_t)(run % sweep->repeats) : 0;
    source.input_repeat = sweep->over_inputs ? (uint64_t)(run % sweep->repeats) : 0;
    enum spk_status status = spk_input_load(input, &source, SPK_NEED_RUN, comm);
    for (int a = 0; a < sweep->axis_count; a++)
        free(assignments[a]);
    free(assignments);
    return status;
}

/* Repeat r adds r to a seed, so seeds that lie closer than the repeats reach come twice. */
static void warn_of_shared_seeds(const struct spk_sweep *sweep, const struct spk_axis *axis)
{
    if (!(sweep->over_graphs && !strcasecmp(axis->key, "network.seed")) &&
        !(sweep->over_states && !strcasecmp(axis->key, "run.seed")) &&
        !(sweep->over_inputs && !strcasecmp(axis->key, "drive.seed")))
        return;
    for (int v = 0; v < axis->count; v++)
        for (int other = 0; other < v; other++) {
            uint64_t a, b;
            if (spk_parse_seed(axis->values[other], &a) != SPK_OK ||
                spk_parse_seed(axis->values[v], &b) != SPK_OK ||
                (a > b ? a - b : b - a) >= (uint64_t)sweep->repeats)
                continue;
            spk_warn("--vary: %s = %s and %s run the same seeds, since each repeat adds 1 to the "
                     "seed. Those runs coincide in it, and are not independent: space the values "
                     "at least %d apart, or use --repeats alone",
                     axis->key, axis->values[other], axis->values[v], sweep->repeats);
            return;
        }
}

static bool has_poisson_input(const struct spk_network *network)
{
    for (int s = 0; s < network->count; s++)
        if (network->populations[s].model == &spk_poisson_source)
            return true;
    return spk_network_poisson_hz(network) > 0;
}

static enum spk_status check_points(const struct spk_sweep *sweep, int first, bool with_notices,
                                    bool *has_poisson, MPI_Comm comm)
{
    enum spk_status status = SPK_BAD_INPUT;
    for (int point = first + spk_sweep_cases(sweep) - 1; point >= first && status != SPK_OK;
         point--) {
        struct spk_input input;
        status = spk_sweep_load(sweep, point * sweep->repeats, &input, comm);
        if (status == SPK_OK && with_notices)
            spk_notices_print(&input.notices);
        *has_poisson |= status == SPK_OK && has_poisson_input(&input.setup.network);
        spk_input_free(&input);
    }
    return status;
}

enum spk_status spk_sweep_check(const struct spk_sweep *sweep, bool with_notices, MPI_Comm comm)
{
    bool prints = with_notices && spk_rank(comm) == 0, has_poisson = false;
    for (int first = 0; first < sweep->points; first += spk_sweep_cases(sweep)) {
        enum spk_status status =
            check_points(sweep, first, prints && first == 0, &has_poisson, comm);
        if (status != SPK_OK && sweep->conditions.count > 0)
            spk_set_message("condition '%s': %s", spk_sweep_value(sweep, first, 0), spk_message());
        SPK_TRY(status);
    }
    for (int a = 0; prints && a < sweep->axis_count; a++)
        warn_of_shared_seeds(sweep, &sweep->axes[a]);
    if (prints && has_poisson && sweep->repeats > 1 && !sweep->over_inputs)
        spk_notice("every repeat gets the same Poisson pulses, so the errors leave out how results "
                   "vary with them. --repeat-over all draws new ones for each");
    return SPK_OK;
}
