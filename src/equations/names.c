/* The names of a model file: those that it defines, those that are built in, and help for the rest.
 */
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"
#include "equations/reader.h"

/* Lists of words end with NULL. */
static const char *const FUNCTIONS[] = {
    [SPK_EXP] = "exp", [SPK_LOG] = "log",   [SPK_SQRT] = "sqrt",     [SPK_SIN] = "sin",
    [SPK_COS] = "cos", [SPK_TANH] = "tanh", [SPK_EXPREL] = "exprel", NULL};
static const char *const BUILT_IN[] = {"t", "pi", "xi", "weight", "rand", "randn", NULL};
static const char *const LOGIC[] = {"and", "or", "not", "if", "else", NULL};
static const char *const CORNERS[] = {"abs",     "fabs",  "clip",      "floor", "ceil", "round",
                                      "int",     "sign",  "min",       "max",   "mod",  "minimum",
                                      "maximum", "where", "heaviside", NULL};
static const char *const UNITS[] = {
    "second", "ms",      "us",       "msecond",  "Hz",     "kHz",    "hertz", "volt",  "mV",
    "uV",     "mvolt",   "amp",      "mA",       "uA",     "nA",     "pA",    "namp",  "pamp",
    "mS",     "siemens", "uS",       "nS",       "pS",     "uF",     "nF",    "pF",    "farad",
    "ohm",    "kohm",    "Mohm",     "Gohm",     "cm",     "um",     "meter", "metre", "umetre",
    "mM",     "uM",      "msiemens", "nsiemens", "ufarad", "pfarad", NULL};

/* Columns of the tables of populations and cells that apply to neurons of any model. */
static const char *const TAKEN_COLUMNS[] = {
    "neuron",     "population",    "name",     "neurons",    "model",          "rate_hz",
    "current_sd", "current_group", "noise_sd", "poisson_hz", "poisson_weight", "synapse",
    NULL};

static const struct {
    const char *name, *instead;
} LACKING[] = {
    {"tan", "sin(x) / cos(x)"},
    {"sinh", "(exp(x) - exp(-x)) / 2"},
    {"cosh", "(exp(x) + exp(-x)) / 2"},
    {"expm1", "x * exprel(x)"},
    {"log1p", "log(1 + x)"},
    {"log10", "log(x) / log(10)"},
    {"ln", "log(x)"},
    {"pow", "x**y"},
};

static const char *const KINDS[] = {"variable", "parameter", "subexpression"};

static int index_in(const char *const *words, const char *word)
{
    for (int i = 0; words[i]; i++)
        if (!strcmp(words[i], word))
            return i;
    return -1;
}

static bool is_among(const char *const *words, const char *word)
{
    return index_in(words, word) >= 0;
}

/* The length of what stands before an ending; 0 if the name ends otherwise. */
static int stem_length(const char *name, const char *ending)
{
    int length = (int)strlen(name) - (int)strlen(ending);
    return length > 0 && !strcmp(name + length, ending) ? length : 0;
}

static bool is_noise(const char *name)
{
    return !strcmp(name, "xi") || !strncmp(name, "xi_", 3);
}

struct spk_model_name *spk_model_lookup(const struct spk_model_reader *reader, const char *name)
{
    for (int n = 0; n < reader->name_count; n++)
        if (!strcmp(reader->names[n].line->name, name))
            return &reader->names[n];
    return NULL;
}

static enum spk_status check_free(const struct spk_model_reader *reader,
                                  const struct spk_model_line *line, enum spk_name_kind kind)
{
    const char *name = line->name;
    const struct spk_model_name *other = spk_model_lookup(reader, name);
    if (other)
        return spk_refuse(&reader->tokens, line->start, "'%s' is a %s already, on line %d", name,
                          KINDS[other->kind], other->line->start->line);
    if (is_among(FUNCTIONS, name) || is_among(BUILT_IN, name) || is_among(LOGIC, name) ||
        is_noise(name) || stem_length(name, "_pre"))
        return spk_refuse(&reader->tokens, line->start,
                          "'%s' has a meaning of its own in model files; choose another name",
                          name);
    /* Tables of states have a column for each variable, beside the first of these. */
    for (int c = 0; TAKEN_COLUMNS[c]; c++)
        if ((kind == SPK_NAMES_PARAMETER || (kind == SPK_NAMES_VARIABLE && c == 0)) &&
            !strcasecmp(name, TAKEN_COLUMNS[c]))
            return spk_refuse(&reader->tokens, line->start,
                              "tables use a column '%s' for something else; give this %s another "
                              "name",
                              TAKEN_COLUMNS[c], KINDS[kind]);
    return SPK_OK;
}

enum spk_status spk_model_declare(struct spk_model_reader *reader,
                                  const struct spk_model_line *line)
{
    static const int limits[] = {SPK_MOST_DESCRIBED_VARIABLES, SPK_MOST_DESCRIBED_PARAMETERS,
                                 SPK_MOST_SUBEXPRESSIONS};
    struct spk_description *description = reader->description;
    int *counts[] = {&description->variable_count, &description->parameter_count,
                     &description->subexpression_count};
    enum spk_name_kind kind = line->is_rate                        ? SPK_NAMES_VARIABLE
                              : line->section == SPK_IN_PARAMETERS ? SPK_NAMES_PARAMETER
                                                                   : SPK_NAMES_SUBEXPRESSION;
    SPK_TRY(check_free(reader, line, kind));
    if (*counts[kind] == limits[kind])
        return spk_refuse(&reader->tokens, line->start, "a model may have at most %d %ss",
                          limits[kind], KINDS[kind]);
    int index = (*counts[kind])++;
    char *name = spk_format("%s", line->name);
    spk_node node = -1;
    if (kind == SPK_NAMES_VARIABLE) {
        node = spk_node_leaf(&description->graph, SPK_NODE_VARIABLE, index);
        description->variables[index] = (struct spk_described_variable){
            .name = name, .leaf = node, .start = SPK_ZERO, .scale = SPK_ONE, .held = line->held};
    } else if (kind == SPK_NAMES_PARAMETER) {
        node = spk_node_leaf(&description->graph, SPK_NODE_PARAMETER, index);
        description->parameters[index].name = name;
    } else {
        description->subexpressions[index].name = name;
    }
    reader->names[reader->name_count++] = (struct spk_model_name){kind, index, line, node};
    return SPK_OK;
}

struct nearest {
    const char *word, *name;
    int distance;
};

static void consider(struct nearest *nearest, const char *name)
{
    int distance = spk_edit_distance(nearest->word, name);
    if (distance > 1 && spk_is_misspelling(nearest->word, name))
        distance = 1;
    if (distance < nearest->distance) {
        nearest->name = name;
        nearest->distance = distance;
    }
}

enum spk_status spk_model_check_word(const struct spk_model_reader *reader,
                                     const struct spk_token *word)
{
    if (is_among(LOGIC, word->text))
        return spk_refuse(&reader->tokens, word,
                          "'%s' " SPK_NO_CORNERS "; a threshold is a single comparison",
                          word->text);
    if (is_among(UNITS, word->text) && !spk_model_lookup(reader, word->text))
        return spk_refuse(&reader->tokens, word,
                          "'%s' is not defined, and model files have no units. Write plain "
                          "numbers: times in ms, and the rest in units that fit together, such as "
                          "mV, pA, nS and pF. So 10*ms is 10, and 0.2*nF is 200",
                          word->text);
    return SPK_OK;
}

static enum spk_status refuse_unknown(const struct spk_model_reader *reader,
                                      const struct spk_token *token, bool only_variables)
{
    struct nearest nearest = {token->text, "", INT_MAX};
    for (int n = 0; n < reader->name_count; n++)
        if (!only_variables || reader->names[n].kind == SPK_NAMES_VARIABLE)
            consider(&nearest, reader->names[n].line->name);
    for (int b = 0; !only_variables && BUILT_IN[b]; b++)
        consider(&nearest, BUILT_IN[b]);
    if (nearest.distance > 0)
        SPK_TRY(spk_model_check_word(reader, token));
    int stem = stem_length(token->text, "_post");
    if (stem)
        return spk_refuse(&reader->tokens, token,
                          "unknown name '%s'; the target's own variables need no _post, so write "
                          "'%.*s'",
                          token->text, stem, token->text);
    return spk_refuse(&reader->tokens, token, "unknown %s '%s'; the nearest known one is '%s'",
                      only_variables ? "variable" : "name", token->text, nearest.name);
}

enum spk_status spk_model_target(const struct spk_model_reader *reader,
                                 const struct spk_model_line *line, int *variable)
{
    const struct spk_model_name *name = spk_model_lookup(reader, line->name);
    if (!name && stem_length(line->name, "_pre"))
        return spk_refuse(&reader->tokens, line->start,
                          "'%s' can only be read; the source's [reset] may change its variables",
                          line->name);
    if (!name)
        return refuse_unknown(reader, line->start, true);
    if (name->kind != SPK_NAMES_VARIABLE)
        return spk_refuse(&reader->tokens, line->start,
                          "'%s' is a %s, and only a variable can be set here. A variable has a "
                          "line 'd%s/dt = ...'",
                          line->name, KINDS[name->kind], line->name);
    *variable = name->index;
    return SPK_OK;
}

static enum spk_status find_noise(struct spk_model_reader *reader, const struct spk_token *token,
                                  spk_node *node)
{
    struct spk_description *description = reader->description;
    int index = 0;
    while (index < description->noise_count && !spk_token_is(token, reader->noises[index]))
        index++;
    if (index == SPK_MOST_NOISES)
        return spk_refuse(&reader->tokens, token, "a model may have at most %d noises",
                          SPK_MOST_NOISES);
    if (index == description->noise_count)
        reader->noises[description->noise_count++] = token->text;
    *node = spk_node_leaf(&description->graph, SPK_NODE_NOISE, index);
    return SPK_OK;
}

/* The source may have another model, so X need not be a name of this one. */
static enum spk_status find_carried(struct spk_model_reader *reader, const struct spk_token *token,
                                    const char *stem, spk_node *node)
{
    struct spk_description *description = reader->description;
    const struct spk_model_name *own = spk_model_lookup(reader, stem);
    if (own && own->kind == SPK_NAMES_PARAMETER)
        return spk_refuse(&reader->tokens, token,
                          "'%s' is a parameter, but the X of X_pre is a variable or a "
                          "subexpression of the source",
                          stem);
    if (own && own->node >= 0 && spk_node_has(&description->graph, own->node, SPK_NODE_NOISE))
        return spk_refuse(&reader->tokens, token, "'%s' holds noise, which a spike cannot carry",
                          stem);
    int index = 0;
    while (index < description->carried_count && strcmp(description->carried[index], stem) != 0)
        index++;
    if (index == SPK_MOST_CARRIED)
        return spk_refuse(&reader->tokens, token, "a spike can carry at most %d values X_pre",
                          SPK_MOST_CARRIED);
    if (index == description->carried_count)
        description->carried[description->carried_count++] = spk_format("%s", stem);
    reader->carried |= 1U << index;
    *node = spk_node_leaf(&description->graph, SPK_NODE_CARRIED, index);
    return SPK_OK;
}

enum spk_status spk_model_value(struct spk_model_reader *reader, const struct spk_token *name,
                                spk_node *node)
{
    struct spk_expressions *graph = &reader->description->graph;
    const struct spk_model_name *known = spk_model_lookup(reader, name->text);
    char stem[SPK_LONGEST_MODEL_NAME + 1] = "";
    memcpy(stem, name->text, (size_t)stem_length(name->text, "_pre"));
    if (known)
        *node = known->node;
    else if (spk_token_is(name, "pi"))
        *node = spk_node_number(graph, M_PI);
    else if (spk_token_is(name, "t"))
        *node = spk_node_leaf(graph, SPK_NODE_TIME, 0);
    else if (spk_token_is(name, "weight"))
        *node = spk_node_leaf(graph, SPK_NODE_WEIGHT, 0);
    else if (*stem)
        return find_carried(reader, name, stem, node);
    else if (is_noise(name->text))
        return find_noise(reader, name, node);
    else if (is_among(FUNCTIONS, name->text) || is_among(BUILT_IN, name->text))
        return spk_refuse(&reader->tokens, name, "'%s' is a function, and needs parentheses",
                          name->text);
    else
        return refuse_unknown(reader, name, false);
    return SPK_OK;
}

enum spk_status spk_model_function(const struct spk_model_reader *reader,
                                   const struct spk_token *name, enum spk_function *function)
{
    int index = index_in(FUNCTIONS, name->text);
    if (index >= 0) {
        *function = (enum spk_function)index;
        return SPK_OK;
    }
    if (spk_model_lookup(reader, name->text) || is_among(BUILT_IN, name->text))
        return spk_refuse(&reader->tokens, name, "'%s' is no function; a product needs its *",
                          name->text);
    if (is_among(CORNERS, name->text))
        return spk_refuse(&reader->tokens, name,
                          "%s() " SPK_NO_CORNERS "; tanh can make a smooth step", name->text);
    for (int l = 0; l < SPK_COUNT(LACKING); l++)
        if (spk_token_is(name, LACKING[l].name))
            return spk_refuse(&reader->tokens, name, "there is no %s(); write %s", name->text,
                              LACKING[l].instead);
    SPK_TRY(spk_model_check_word(reader, name));
    return spk_refuse(&reader->tokens, name,
                      "unknown function '%s'; there are exp, log, sqrt, sin, cos, tanh and exprel",
                      name->text);
}
