/* Gives each statement of a model file its meaning. */
#include "equations/reader.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"

enum {
    PARAMETERS = 1U << SPK_NODE_PARAMETER,
    VARIABLES = 1U << SPK_NODE_VARIABLE,
    STATE = PARAMETERS | VARIABLES | 1U << SPK_NODE_TIME,
    NOISE = 1U << SPK_NODE_NOISE,
};

static const struct spk_model_place PLACES[SPK_MODEL_SECTIONS] = {
    [SPK_IN_EQUATIONS] = {STATE | NOISE, "[equations] may use variables, parameters, t and xi"},
    [SPK_IN_SPIKE] = {STATE, "the threshold may use variables, parameters and t"},
    [SPK_IN_RESET] = {STATE, "[reset] may use variables, parameters and t"},
    [SPK_IN_SYNAPSE] = {STATE | 1U << SPK_NODE_WEIGHT | 1U << SPK_NODE_CARRIED,
                        "a synapse may use variables, parameters, t, weight and X_pre"},
    [SPK_IN_PARAMETERS] = {0, "a default is made of numbers alone. What follows from parameters "
                              "belongs in [equations], as 'name = ...'"},
    [SPK_IN_START] = {PARAMETERS | VARIABLES | 1U << SPK_NODE_UNIFORM | 1U << SPK_NODE_NORMAL,
                      "[start] may use parameters, rand(), randn() and the variables above"},
    [SPK_IN_SCALE] = {PARAMETERS, "[scale] may use parameters only"},
};
static const struct spk_model_place REFRACTORY = {
    PARAMETERS, "the refractory time is a number of ms, and may use parameters only"};

static bool only_adds_noise(const struct spk_expressions *graph, const struct spk_expression *node)
{
    if (!(node->leaves & NOISE) || node->kind == SPK_NODE_NOISE || node->kind == SPK_NODE_SUM)
        return true;
    if (node->kind != SPK_NODE_PRODUCT && node->kind != SPK_NODE_QUOTIENT)
        return false;
    return !(graph->nodes[node->right].leaves & (NOISE | VARIABLES)) ||
           (node->kind == SPK_NODE_PRODUCT &&
            !(graph->nodes[node->left].leaves & (NOISE | VARIABLES)));
}

/* Looks at the nodes that a line has added. */
static enum spk_status check_nodes(struct spk_model_reader *reader,
                                   const struct spk_model_line *line)
{
    const struct spk_expressions *graph = &reader->description->graph;
    if (graph->count > SPK_MOST_MODEL_NODES)
        return spk_refuse(&reader->tokens, line->start,
                          "a model may have at most %d different numbers, names and operations",
                          SPK_MOST_MODEL_NODES);
    for (; reader->checked < graph->count; reader->checked++) {
        const struct spk_expression *node = &graph->nodes[reader->checked];
        if (!isfinite(node->number))
            return spk_refuse(&reader->tokens, line->start, "a part of this expression is %s",
                              isnan(node->number)
                                  ? "not a number, like 0 / 0 or the root of a negative number"
                                  : "infinite: it divides by 0, takes log(0), or is too large");
        if (!only_adds_noise(graph, node))
            return spk_refuse(&reader->tokens, line->start,
                              "noise may only be added. Its factor may hold parameters and t, but "
                              "no variable and no noise, and it cannot be in a function, a power "
                              "or a denominator");
    }
    return SPK_OK;
}

/* A subexpression that waits for those that it uses, and how far it has been searched for them. */
struct waiting {
    struct spk_model_name *name;
    const struct spk_token *at;
};

static enum spk_status refuse_circle(const struct spk_model_reader *reader,
                                     const struct waiting *first, const struct waiting *last)
{
    struct spk_text circle = {0};
    for (const struct waiting *link = first; link <= last; link++)
        if (link - first < 10 || link == last)
            spk_text_add(&circle, "%s%s -> ", link - first > 10 ? "... -> " : "",
                         link->name->line->name);
    enum spk_status status = spk_refuse(&reader->tokens, first->name->line->start,
                                        "subexpressions are defined in a circle: %s%s", circle.data,
                                        first->name->line->name);
    free(circle.data);
    return status;
}

/* Reads a subexpression after all that it uses. A chain may be long, so this does not recurse. */
static enum spk_status read_subexpression(struct spk_model_reader *reader,
                                          struct spk_model_name *name, struct waiting *stack)
{
    stack[0] = (struct waiting){name, name->line->assignment};
    for (int depth = 0; depth >= 0;) {
        struct waiting *top = &stack[depth];
        const struct spk_model_line *line = top->name->line;
        if (++top->at == line->end) {
            SPK_TRY(spk_model_expression(reader, line, &PLACES[line->section], &top->name->node));
            SPK_TRY(check_nodes(reader, line));
            reader->description->subexpressions[top->name->index].value = top->name->node;
            depth--;
            continue;
        }
        struct spk_model_name *used =
            top->at->kind == SPK_TOKEN_NAME ? spk_model_lookup(reader, top->at->text) : NULL;
        if (!used || used->node >= 0)
            continue;
        for (const struct waiting *link = stack; link <= top; link++)
            if (link->name == used)
                return refuse_circle(reader, link, top);
        stack[++depth] = (struct waiting){used, used->line->assignment};
    }
    return SPK_OK;
}

static enum spk_status read_subexpressions(struct spk_model_reader *reader)
{
    struct waiting *stack = spk_alloc((size_t)reader->name_count, sizeof *stack);
    enum spk_status status = SPK_OK;
    for (int n = 0; n < reader->name_count && status == SPK_OK; n++)
        if (reader->names[n].node < 0)
            status = read_subexpression(reader, &reader->names[n], stack);
    free(stack);
    return status;
}

/* The line of the same section, and above this one, that sets a name; NULL if there is none. */
static const struct spk_model_line *find_above(const struct spk_model_reader *reader,
                                               const struct spk_model_line *line, const char *name)
{
    for (const struct spk_model_line *other = reader->lines; other < line; other++)
        if (other->section == line->section && !strcmp(other->name, name))
            return other;
    return NULL;
}

static enum spk_status check_once(const struct spk_model_reader *reader,
                                  const struct spk_model_line *line)
{
    const struct spk_model_line *other = find_above(reader, line, line->name);
    return other ? spk_refuse(&reader->tokens, line->start, "'%s' is set on line %d already",
                              line->name, other->start->line)
                 : SPK_OK;
}

static enum spk_status read_spike(struct spk_model_reader *reader,
                                  const struct spk_model_line *line)
{
    struct spk_description *description = reader->description;
    SPK_TRY(check_once(reader, line));
    if (!strcmp(line->name, "refractory")) {
        SPK_TRY(spk_model_expression(reader, line, &REFRACTORY, &description->refractory));
        if (description->graph.nodes[description->refractory].number < 0)
            return spk_refuse(&reader->tokens, line->start, "the refractory time is negative");
        return SPK_OK;
    }
    if (!strcmp(line->name, "repeat")) {
        const struct spk_token *word = line->assignment + 1;
        description->repeats = spk_token_is(word, "yes");
        if (line->end != word + 1 || !(description->repeats || spk_token_is(word, "no")))
            return spk_refuse(&reader->tokens, line->start, "'repeat' is yes or no");
        return SPK_OK;
    }
    if (strcmp(line->name, "threshold") != 0)
        return spk_refuse(&reader->tokens, line->start,
                          "[spike] has 'threshold', 'refractory' and 'repeat', but no '%s'%s",
                          line->name,
                          strcasecmp(line->name, "reset") ? "" : "; [reset] is a section");
    SPK_TRY(spk_model_comparison(reader, line, &PLACES[line->section], &description->threshold));
    if (!(description->graph.nodes[description->threshold].leaves & ~(unsigned)PARAMETERS))
        return spk_refuse(&reader->tokens, line->start,
                          "the threshold depends on no variable, so it never turns true");
    return SPK_OK;
}

static enum spk_status read_statement(struct spk_model_reader *reader,
                                      const struct spk_model_line *line,
                                      struct spk_statements *statements)
{
    struct spk_description *description = reader->description;
    struct spk_statement statement = {0};
    if (statements->count == SPK_MOST_STATEMENTS)
        return spk_refuse(&reader->tokens, line->start, "a section may have at most %d statements",
                          SPK_MOST_STATEMENTS);
    reader->carried = 0;
    SPK_TRY(spk_model_target(reader, line, &statement.variable));
    SPK_TRY(spk_model_expression(reader, line, &PLACES[line->section], &statement.value));
    statement.value =
        spk_model_combine(&description->graph, line->assignment,
                          description->variables[statement.variable].leaf, statement.value);
    statements->carried |= reader->carried;
    statements->items =
        spk_resize(statements->items, (size_t)statements->count + 1, sizeof statement);
    statements->items[statements->count++] = statement;
    return SPK_OK;
}

struct start {
    const struct spk_model_reader *reader;
    const struct spk_model_line *line;
    const char *unset;
};

static spk_node start_of(void *self, enum spk_node_kind kind, int index)
{
    struct start *start = self;
    if (kind != SPK_NODE_VARIABLE)
        return -1;
    const struct spk_described_variable *variable = &start->reader->description->variables[index];
    if (find_above(start->reader, start->line, variable->name))
        return variable->start;
    start->unset = variable->name;
    return -1;
}

static enum spk_status read_start_or_scale(struct spk_model_reader *reader,
                                           const struct spk_model_line *line)
{
    struct spk_description *description = reader->description;
    int variable = 0;
    spk_node value = SPK_ZERO;
    SPK_TRY(spk_model_target(reader, line, &variable));
    SPK_TRY(check_once(reader, line));
    SPK_TRY(spk_model_expression(reader, line, &PLACES[line->section], &value));
    if (line->section == SPK_IN_SCALE) {
        const struct spk_expression *scale = &description->graph.nodes[value];
        description->variables[variable].scale = value;
        return scale->kind == SPK_NODE_NUMBER && scale->number <= 0
                   ? spk_refuse(&reader->tokens, line->start, "a scale must be above 0")
                   : SPK_OK;
    }
    struct start start = {reader, line, NULL};
    spk_nodes_replace(&description->graph, &description->graph, start_of, &start, &value, 1);
    if (start.unset)
        return spk_refuse(&reader->tokens, line->start,
                          "this needs the start of '%s'; set that on a line above", start.unset);
    description->variables[variable].start = value;
    return SPK_OK;
}

static enum spk_status read_definition(struct spk_model_reader *reader,
                                       const struct spk_model_line *line)
{
    struct spk_description *description = reader->description;
    const struct spk_model_name *name = spk_model_lookup(reader, line->name);
    if (name->kind == SPK_NAMES_SUBEXPRESSION)
        return SPK_OK;
    spk_node value = SPK_ZERO;
    SPK_TRY(spk_model_expression(reader, line, &PLACES[line->section], &value));
    if (name->kind == SPK_NAMES_VARIABLE)
        description->variables[name->index].rate = value;
    else
        description->parameters[name->index].value = description->graph.nodes[value].number;
    return SPK_OK;
}

static enum spk_status read_line(struct spk_model_reader *reader, const struct spk_model_line *line)
{
    switch (line->section) {
    case SPK_IN_SPIKE:
        return read_spike(reader, line);
    case SPK_IN_RESET:
        return read_statement(reader, line, &reader->description->reset);
    case SPK_IN_SYNAPSE:
        return read_statement(reader, line, &reader->description->synapses[line->synapse]);
    case SPK_IN_START:
    case SPK_IN_SCALE:
        return read_start_or_scale(reader, line);
    default:
        return read_definition(reader, line);
    }
}

static enum spk_status check_silent(const struct spk_model_reader *reader)
{
    const struct spk_token *spike = reader->headings[SPK_IN_SPIKE];
    if (spike)
        return spk_refuse(&reader->tokens, spike, "[spike] needs a line 'threshold = ...'");
    for (int l = 0; l < reader->line_count; l++)
        if (reader->lines[l].held || reader->lines[l].section == SPK_IN_RESET)
            return spk_refuse(&reader->tokens, reader->lines[l].start,
                              "%s needs a threshold; add [spike], with 'threshold = ...'",
                              reader->lines[l].held ? "(unless refractory)" : "a reset");
    return SPK_OK;
}

static enum spk_status read_model(struct spk_model_reader *reader)
{
    struct spk_description *description = reader->description;
    SPK_TRY(spk_model_outline(reader));
    const struct spk_model_line *lines = reader->lines;
    size_t most = (size_t)reader->line_count + 1;
    reader->names = spk_alloc(most, sizeof *reader->names);
    description->subexpressions = spk_alloc(most, sizeof *description->subexpressions);
    for (int l = 0; l < reader->line_count; l++)
        if (lines[l].section == SPK_IN_EQUATIONS || lines[l].section == SPK_IN_PARAMETERS)
            SPK_TRY(spk_model_declare(reader, &lines[l]));
    if (description->variable_count == 0)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: the model has no variable; [equations] needs a line 'dx/dt = ...'",
                        reader->tokens.origin);
    SPK_TRY(read_subexpressions(reader));
    for (int l = 0; l < reader->line_count; l++) {
        SPK_TRY(read_line(reader, &lines[l]));
        SPK_TRY(check_nodes(reader, &lines[l]));
    }
    return description->threshold < 0 ? check_silent(reader) : SPK_OK;
}

enum spk_status spk_description_parse(struct spk_description *description, const char *text,
                                      const char *origin)
{
    *description = (struct spk_description){
        .text = spk_format("%s", text), .threshold = -1, .refractory = SPK_ZERO};
    spk_expressions_create(&description->graph);
    struct spk_model_reader reader = {.description = description};
    enum spk_status status = spk_tokens_read(&reader.tokens, text, origin);
    if (status == SPK_OK)
        status = read_model(&reader);
    spk_tokens_free(&reader.tokens);
    free(reader.lines);
    free(reader.names);
    return status;
}
