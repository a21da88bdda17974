/* Reads one expression of a model file, with Python's rules of precedence. */
#include "equations/reader.h"

struct formula {
    struct spk_model_reader *reader;
    const struct spk_tokens *tokens;
    struct spk_expressions *graph;
    const struct spk_model_place *place;
    const struct spk_token *at, *end;
    int depth;
};

static enum spk_status read_sum(struct formula *formula, spk_node *node);

static bool take(struct formula *formula, const char *sign)
{
    bool found = formula->at < formula->end && spk_token_is(formula->at, sign);
    formula->at += found;
    return found;
}

/* Says why the next token cannot follow a complete expression. */
static enum spk_status refuse_next(const struct formula *formula)
{
    const struct spk_token *token = formula->at;
    if (token->kind == SPK_TOKEN_COMPARISON)
        return spk_refuse(formula->tokens, token,
                          "a comparison within an expression " SPK_NO_CORNERS
                          "; only the threshold is one, and a single one");
    if (token->kind == SPK_TOKEN_ASSIGNMENT)
        return spk_refuse(formula->tokens, token,
                          "a second '%s'; give each statement a line of its own", token->text);
    if (spk_token_is(token, ")"))
        return spk_refuse(formula->tokens, token, "this ')' has no '('");
    if (spk_token_is(token, ","))
        return spk_refuse(formula->tokens, token,
                          "',' has no meaning here: numbers have a decimal point, and functions "
                          "one argument");
    if (token->kind == SPK_TOKEN_SIGN && !spk_token_is(token, "("))
        return spk_refuse(formula->tokens, token, "'%s' has no meaning here", token->text);
    SPK_TRY(spk_model_check_word(formula->reader, token));
    if (token->first)
        return spk_refuse(formula->tokens, token,
                          "this line has no '=', and no operator joins it to the one before");
    return spk_refuse(formula->tokens, token, "an operator is missing between '%s' and '%s'",
                      token[-1].text, token->text);
}

/* After its '('. */
static enum spk_status read_bracket(struct formula *formula, spk_node *node)
{
    const struct spk_token *opening = formula->at - 1;
    SPK_TRY(read_sum(formula, node));
    if (formula->at == formula->end)
        return spk_refuse(formula->tokens, opening, "a '(' is not closed");
    return take(formula, ")") ? SPK_OK : refuse_next(formula);
}

/* After its '('. */
static enum spk_status read_call(struct formula *formula, const struct spk_token *name,
                                 spk_node *node)
{
    bool uniform = spk_token_is(name, "rand");
    if (uniform || spk_token_is(name, "randn")) {
        if (!take(formula, ")"))
            return spk_refuse(formula->tokens, name, "%s() takes no argument", name->text);
        *node = spk_node_leaf(formula->graph, uniform ? SPK_NODE_UNIFORM : SPK_NODE_NORMAL,
                              formula->reader->random_count++);
        return SPK_OK;
    }
    enum spk_function function = SPK_EXP;
    SPK_TRY(spk_model_function(formula->reader, name, &function));
    SPK_TRY(read_bracket(formula, node));
    *node = spk_node_function(formula->graph, function, *node);
    return SPK_OK;
}

static enum spk_status check_place(const struct formula *formula, const struct spk_token *name,
                                   spk_node node)
{
    static const char *const leaves[] = {
        [SPK_NODE_VARIABLE] = "a variable",
        [SPK_NODE_PARAMETER] = "a parameter",
        [SPK_NODE_TIME] = "the time",
        [SPK_NODE_NOISE] = "noise, which is for rates",
        [SPK_NODE_WEIGHT] = "a synapse's, for use in [synapse NAME]",
        [SPK_NODE_CARRIED] = "the source's, for use in [synapse NAME]",
        [SPK_NODE_UNIFORM] = "a random number, for use in [start]",
        [SPK_NODE_NORMAL] = "a random number, for use in [start]",
    };
    unsigned wrong = formula->graph->nodes[node].leaves & ~formula->place->leaves;
    if (!wrong)
        return SPK_OK;
    const struct spk_model_name *known = spk_model_lookup(formula->reader, name->text);
    return spk_refuse(formula->tokens, name, "'%s' %s %s; %s", name->text,
                      known && known->kind == SPK_NAMES_SUBEXPRESSION ? "depends on" : "is",
                      leaves[__builtin_ctz(wrong)], formula->place->rule);
}

static enum spk_status read_value(struct formula *formula, spk_node *node)
{
    const struct spk_token *token = formula->at;
    if (token == formula->end)
        return spk_refuse(formula->tokens, token - 1, "a value is missing after '%s'",
                          token[-1].text);
    if (take(formula, "("))
        return read_bracket(formula, node);
    formula->at++;
    if (token->kind == SPK_TOKEN_NUMBER) {
        *node = spk_node_number(formula->graph, token->number);
        return SPK_OK;
    }
    if (token->kind != SPK_TOKEN_NAME)
        return spk_refuse(formula->tokens, token, "a value is missing between '%s' and '%s'",
                          token[-1].text, token->text);
    if (take(formula, "."))
        return spk_refuse(formula->tokens, token,
                          "leave out '%s.': names have no dots, and functions no module",
                          token->text);
    SPK_TRY(take(formula, "(") ? read_call(formula, token, node)
                               : spk_model_value(formula->reader, token, node));
    return check_place(formula, token, *node);
}

/* A power binds more tightly than a sign on its left, and less than one on its right. All
 * recursion passes through here. */
static enum spk_status read_factor(struct formula *formula, spk_node *node)
{
    if (formula->depth++ > SPK_DEEPEST_NESTING)
        return spk_refuse(formula->tokens, formula->at - 1,
                          "parentheses and powers may be nested at most %d deep",
                          SPK_DEEPEST_NESTING);
    bool negative = false;
    while (take(formula, "+") || take(formula, "-"))
        negative ^= spk_token_is(formula->at - 1, "-");
    SPK_TRY(read_value(formula, node));
    if (take(formula, "**")) {
        spk_node power = SPK_ONE;
        SPK_TRY(read_factor(formula, &power));
        *node = spk_node_power(formula->graph, *node, power);
    }
    if (negative)
        *node = spk_node_difference(formula->graph, SPK_ZERO, *node);
    formula->depth--;
    return SPK_OK;
}

static enum spk_status read_product(struct formula *formula, spk_node *node)
{
    SPK_TRY(read_factor(formula, node));
    while (take(formula, "*") || take(formula, "/")) {
        const struct spk_token *sign = formula->at - 1;
        spk_node right = SPK_ONE;
        SPK_TRY(read_factor(formula, &right));
        *node = spk_model_combine(formula->graph, sign, *node, right);
    }
    return SPK_OK;
}

static enum spk_status read_sum(struct formula *formula, spk_node *node)
{
    SPK_TRY(read_product(formula, node));
    while (take(formula, "+") || take(formula, "-")) {
        const struct spk_token *sign = formula->at - 1;
        spk_node right = SPK_ZERO;
        SPK_TRY(read_product(formula, &right));
        *node = spk_model_combine(formula->graph, sign, *node, right);
    }
    return SPK_OK;
}

spk_node spk_model_combine(struct spk_expressions *graph, const struct spk_token *sign,
                           spk_node left, spk_node right)
{
    switch (sign->text[0]) {
    case '+':
        return spk_node_sum(graph, left, right);
    case '-':
    case '>':
        return spk_node_difference(graph, left, right);
    case '<':
        return spk_node_difference(graph, right, left);
    case '*':
        return spk_node_product(graph, left, right);
    case '/':
        return spk_node_quotient(graph, left, right);
    default:
        return right;
    }
}

static struct formula formula_of(struct spk_model_reader *reader, const struct spk_model_line *line,
                                 const struct spk_model_place *place)
{
    return (struct formula){.reader = reader,
                            .tokens = &reader->tokens,
                            .graph = &reader->description->graph,
                            .place = place,
                            .at = line->assignment + 1,
                            .end = line->end};
}

enum spk_status spk_model_expression(struct spk_model_reader *reader,
                                     const struct spk_model_line *line,
                                     const struct spk_model_place *place, spk_node *node)
{
    struct formula formula = formula_of(reader, line, place);
    SPK_TRY(read_sum(&formula, node));
    return formula.at == formula.end ? SPK_OK : refuse_next(&formula);
}

static bool is_one_bracket(const struct formula *formula)
{
    int depth = 0;
    for (const struct spk_token *token = formula->at; token < formula->end; token++)
        if ((depth += spk_token_is(token, "(") - spk_token_is(token, ")")) <= 0)
            return token > formula->at && token == formula->end - 1;
    return false;
}

enum spk_status spk_model_comparison(struct spk_model_reader *reader,
                                     const struct spk_model_line *line,
                                     const struct spk_model_place *place, spk_node *node)
{
    struct formula formula = formula_of(reader, line, place);
    for (; formula.depth < SPK_DEEPEST_NESTING && is_one_bracket(&formula); formula.depth++) {
        formula.at++;
        formula.end--;
    }
    spk_node left = SPK_ZERO, right = SPK_ZERO;
    SPK_TRY(read_sum(&formula, &left));
    if (formula.at == formula.end)
        return spk_refuse(formula.tokens, line->start,
                          "the threshold is a comparison, such as 'v > -50'");
    const struct spk_token *sign = formula.at;
    if (sign->kind != SPK_TOKEN_COMPARISON)
        return refuse_next(&formula);
    formula.at++;
    SPK_TRY(read_sum(&formula, &right));
    *node = spk_model_combine(formula.graph, sign, left, right);
    return formula.at == formula.end ? SPK_OK : refuse_next(&formula);
}
