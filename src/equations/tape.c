/* Sums and products that are used once go into the sum that uses them, so that few operations are
 * left, and each keeps its sums in registers. */
#include "equations/tape.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* The parts of a tape, in their order. */
enum part {
    STEADY,
    WHOLE,
    LOWER,
    PARTS,
};

/* These bound the search for common factors in one sum. */
enum {
    MOST_FACTORED = 16,
    MOST_SEARCHED = 256,
};

struct facts {
    int uses, line;
    bool varies;
    bool needed, whole; /* it gets a line; and its series goes on to the highest order */
};

/* factor * left * right, of nodes. A missing one is -1. */
struct summand {
    double factor;
    spk_node left, right;
};

struct builder {
    struct spk_expressions *graph;
    struct spk_program *program;
    struct facts *facts;
    struct {
        struct spk_operation *items;
        size_t count, capacity;
    } parts[PARTS];
    size_t term_count, term_capacity;
    struct summand *summands, *pending;
    size_t summand_count, summand_capacity, pending_capacity;
};

static bool has_slope(const struct spk_expression *node)
{
    return node->kind == SPK_NODE_FUNCTION && node->index < SPK_EXPREL;
}

static bool is_number(const struct builder *builder, spk_node node)
{
    return builder->graph->nodes[node].kind == SPK_NODE_NUMBER;
}

static void add_summand(struct builder *builder, double factor, spk_node left, spk_node right)
{
    builder->summands = spk_reserve(builder->summands, &builder->summand_capacity,
                                    builder->summand_count + 1, sizeof *builder->summands);
    builder->summands[builder->summand_count++] = (struct summand){factor, left, right};
}

/* Multiplies out x (a + b y), for a leaf y. */
static bool distribute(struct builder *builder, double factor, spk_node x, spk_node sum)
{
    const struct spk_expression *nodes = builder->graph->nodes, *node = &nodes[sum];
    if (node->kind != SPK_NODE_SUM || !is_number(builder, node->left) ||
        !builder->facts[sum].varies || nodes[x].kind == SPK_NODE_SUM)
        return false;
    const struct spk_expression *rest = &nodes[node->right];
    bool scaled = rest->kind == SPK_NODE_PRODUCT && is_number(builder, rest->left);
    spk_node y = scaled ? rest->right : node->right;
    if (nodes[y].left >= 0)
        return false;
    add_summand(builder, factor * nodes[node->left].number, x, -1);
    add_summand(builder, factor * (scaled ? nodes[rest->left].number : 1), x, y);
    return true;
}

/* Lists the summands of a node. With `own`, it is taken apart however often it is used. */
static void take_apart(struct builder *builder, spk_node top, bool own)
{
    size_t waiting = 1;
    builder->summand_count = 0;
    builder->pending[0] = (struct summand){1, top, -1};
    while (waiting > 0) {
        builder->pending = spk_reserve(builder->pending, &builder->pending_capacity, waiting + 2,
                                       sizeof *builder->pending);
        struct summand next = builder->pending[--waiting];
        const struct spk_expression *node = &builder->graph->nodes[next.left];
        const struct facts *facts = &builder->facts[next.left];
        bool opens = (own && next.left == top) ||
                     (facts->uses == 1 && facts->varies == builder->facts[top].varies);
        if (node->kind == SPK_NODE_NUMBER) {
            add_summand(builder, next.factor * node->number, -1, -1);
        } else if (node->kind == SPK_NODE_PRODUCT && is_number(builder, node->left)) {
            double factor = next.factor * builder->graph->nodes[node->left].number;
            if (opens)
                builder->pending[waiting++] = (struct summand){factor, node->right, -1};
            else
                add_summand(builder, factor, node->right, -1);
        } else if (node->kind == SPK_NODE_SUM && opens) {
            builder->pending[waiting++] = (struct summand){next.factor, node->right, -1};
            builder->pending[waiting++] = (struct summand){next.factor, node->left, -1};
        } else if (node->kind != SPK_NODE_PRODUCT || !opens) {
            add_summand(builder, next.factor, next.left, -1);
        } else if (!distribute(builder, next.factor, node->left, node->right) &&
                   !distribute(builder, next.factor, node->right, node->left)) {
            add_summand(builder, next.factor, node->left, node->right);
        }
    }
}

static bool is_sum(const struct spk_expression *node)
{
    return node->kind == SPK_NODE_SUM || node->kind == SPK_NODE_PRODUCT ||
           node->kind == SPK_NODE_NUMBER;
}

/* Nodes that are still to be looked at. */
struct agenda {
    spk_node *nodes;
    size_t count, capacity;
};

static void push(struct agenda *agenda, spk_node node)
{
    agenda->nodes = spk_reserve(agenda->nodes, &agenda->capacity, agenda->count + 1, sizeof node);
    if (node >= 0)
        agenda->nodes[agenda->count++] = node;
}

static void count_uses(struct builder *builder, const struct spk_system *system)
{
    struct spk_expressions *graph = builder->graph;
    for (spk_node n = 0; system->order > 0 && n < graph->count; n++)
        if (has_slope(&graph->nodes[n]))
            spk_node_slope(graph, n);
    struct facts *facts = builder->facts = spk_alloc((size_t)graph->count, sizeof *facts);
    struct agenda agenda = {0};
    for (int v = 0; v < system->count; v++) {
        facts[system->leaves[v]].varies = true;
        push(&agenda, system->rates[v]);
    }
    for (spk_node n = 0; n < graph->count; n++) {
        const struct spk_expression *node = &graph->nodes[n];
        facts[n].line = -1;
        facts[n].varies |= (node->left >= 0 && facts[node->left].varies) ||
                           (node->right >= 0 && facts[node->right].varies);
    }
    for (int o = 0; o < system->output_count; o++)
        push(&agenda, system->outputs[o]);
    while (agenda.count > 0) {
        spk_node n = agenda.nodes[--agenda.count];
        if (facts[n].uses++ > 0)
            continue;
        push(&agenda, graph->nodes[n].left);
        push(&agenda, graph->nodes[n].right);
        if (facts[n].varies && has_slope(&graph->nodes[n]))
            push(&agenda, spk_node_slope(graph, n));
    }
    free(agenda.nodes);
}

static void push_summands(struct builder *builder, struct agenda *agenda, spk_node node, bool own)
{
    take_apart(builder, node, own);
    for (size_t i = 0; i < builder->summand_count; i++) {
        push(agenda, builder->summands[i].left);
        push(agenda, builder->summands[i].right);
    }
}

/* The slopes go into `later`, since they are needed only to the order below. */
static void mark_needed(struct builder *builder, struct agenda *agenda, struct agenda *later)
{
    while (agenda->count > 0) {
        spk_node n = agenda->nodes[--agenda->count];
        const struct spk_expression node = builder->graph->nodes[n];
        struct facts *facts = &builder->facts[n];
        if (facts->needed)
            continue;
        facts->needed = true;
        facts->whole = agenda != later;
        if (is_sum(&node)) {
            push_summands(builder, agenda, n, true);
            continue;
        }
        push(agenda, node.left);
        push(agenda, node.right);
        if (facts->varies && has_slope(&node))
            push(later, spk_node_slope(builder->graph, n));
    }
}

static int take_lines(struct builder *builder, enum part part)
{
    struct spk_tape *tape = &builder->program->tape;
    int first = tape->lines;
    tape->lines += part == STEADY ? 1 : tape->order + 1;
    return first;
}

/* A result of -1 gets new lines. Returns it. */
static int emit(struct builder *builder, enum part part, struct spk_operation operation)
{
    if (operation.result < 0)
        operation.result = take_lines(builder, part);
    builder->parts[part].items =
        spk_reserve(builder->parts[part].items, &builder->parts[part].capacity,
                    builder->parts[part].count + 1, sizeof operation);
    builder->parts[part].items[builder->parts[part].count++] = operation;
    return operation.result;
}

static int add_term(struct builder *builder, double factor, int left, int right)
{
    struct spk_tape *tape = &builder->program->tape;
    tape->terms = spk_reserve(tape->terms, &builder->term_capacity, builder->term_count + 1,
                              sizeof *tape->terms);
    tape->terms[builder->term_count] = (struct spk_term){factor, left, right};
    return (int)builder->term_count++;
}

/* Adds the terms of the summands with so many factors, of which so many vary. Returns their number.
 */
static int add_terms(struct builder *builder, int factors, int varying)
{
    int count = 0;
    for (size_t i = 0; i < builder->summand_count; i++) {
        struct summand summand = builder->summands[i];
        if (summand.left < 0 || 1 + (summand.right >= 0) != factors)
            continue;
        const struct facts *left = &builder->facts[summand.left],
                           *right = factors == 2 ? &builder->facts[summand.right] : NULL;
        if (left->varies + (right && right->varies) != varying)
            continue;
        if (right && left->varies && !right->varies)
            add_term(builder, summand.factor, right->line, left->line);
        else
            add_term(builder, summand.factor, left->line, right ? right->line : -1);
        count++;
    }
    return count;
}

static bool is_convolution(const struct builder *builder, const struct summand *summand)
{
    return summand->right >= 0 && builder->facts[summand->left].varies &&
           builder->facts[summand->right].varies;
}

/* How many products of two series from a summand on have a node as a factor. With a sum, it moves
 * their other factors there. */
static int take_partners(struct builder *builder, size_t first, spk_node node,
                         struct spk_operation *sum)
{
    int count = 0;
    for (struct summand *summand = builder->summands + first;
         summand < builder->summands + builder->summand_count; summand++) {
        if (!is_convolution(builder, summand) || (summand->left != node && summand->right != node))
            continue;
        count++;
        if (!sum)
            continue;
        add_term(builder, summand->factor,
                 builder->facts[summand->left + summand->right - node].line, -1);
        sum->singles++;
        *summand = (struct summand){0, -1, -1};
    }
    return count;
}

/* Makes a x + b x into (a + b) x, since a product of series costs far more than a sum. Lists the
 * new products, and returns their number. */
static int factor_out(struct builder *builder, enum part part,
                      struct spk_term products[MOST_FACTORED])
{
    int count = 0;
    for (size_t i = 0; i < builder->summand_count && count < MOST_FACTORED &&
                       builder->summand_count <= MOST_SEARCHED;
         i++) {
        struct summand summand = builder->summands[i];
        if (!is_convolution(builder, &summand))
            continue;
        int left = take_partners(builder, i, summand.left, NULL),
            right = take_partners(builder, i, summand.right, NULL);
        spk_node common = left > right ? summand.left : summand.right;
        if (left == 1 && right == 1)
            continue;
        struct spk_operation sum = {SPK_ADD_UP, .result = -1, .left = -1,
                                    .first = (int32_t)builder->term_count};
        take_partners(builder, i, common, &sum);
        products[count++] =
            (struct spk_term){1, emit(builder, part, sum), builder->facts[common].line};
    }
    return count;
}

/* Of the summands that were last listed. `gate` is as `right` in SPK_INTEGRATE. */
static int emit_sum(struct builder *builder, enum part part, enum spk_operation_kind kind,
                    int result, int gate)
{
    struct spk_operation sum = {SPK_ADD_UP, .result = part == STEADY ? result : -1, .left = -1,
                                .first = (int32_t)builder->term_count};
    for (size_t i = 0; i < builder->summand_count; i++)
        sum.constant += builder->summands[i].left < 0 ? builder->summands[i].factor : 0;
    sum.products = add_terms(builder, 2, 0);
    sum.singles = add_terms(builder, 1, 0);
    if (part == STEADY)
        return emit(builder, part, sum);
    if (sum.products + sum.singles > 0)
        sum = (struct spk_operation){.left = emit(builder, STEADY, sum)};
    struct spk_term factored[MOST_FACTORED];
    int count = factor_out(builder, part, factored);
    sum.kind = kind;
    sum.right = gate;
    sum.result = result;
    sum.first = (int32_t)builder->term_count;
    for (int n = 0; n < count; n++)
        add_term(builder, 1, factored[n].left, factored[n].right);
    sum.products = count + add_terms(builder, 2, 2);
    sum.scaled = add_terms(builder, 2, 1);
    sum.singles = add_terms(builder, 1, 1);
    return emit(builder, part, sum);
}

static int emit_binary(struct builder *builder, enum part part, enum spk_operation_kind kind,
                       int result, int left, int right)
{
    int spare = kind == SPK_APPLY ? 0 : take_lines(builder, STEADY);
    return emit(builder, part,
                (struct spk_operation){kind, SPK_EXP, result, left, right, .first = spare});
}

/* (e^x - 1) / x, and its slope (e^x - exprel x) / x. */
static void emit_exprel(struct builder *builder, enum part part, enum spk_function function,
                        int result, int x)
{
    int power = take_lines(builder, part), quotient = -1;
    emit_binary(builder, part, SPK_APPLY, power, x, power);
    for (enum spk_function f = SPK_EXPREL; f <= function; f++) {
        struct spk_operation rise = {SPK_ADD_UP,
                                     .result = -1,
                                     .left = -1,
                                     .first = add_term(builder, 1, power, -1),
                                     .singles = f == SPK_EXPREL ? 1 : 2,
                                     .constant = f == SPK_EXPREL ? -1 : 0};
        if (f != SPK_EXPREL)
            add_term(builder, -1, quotient, -1);
        quotient = emit_binary(builder, part, SPK_DIVIDE, f == function ? result : -1,
                               emit(builder, part, rise), x);
    }
    struct spk_tape *tape = &builder->program->tape;
    emit(builder, part,
         (struct spk_operation){SPK_MEND, function, .result = result, .left = x,
                                .right = tape->lines});
    tape->lines += (tape->order + 1) * (tape->order + 1);
}

static void emit_quotient(struct builder *builder, enum part part, const struct facts *result,
                          const struct facts *left, const struct facts *right)
{
    if (part == STEADY || right->varies) {
        emit_binary(builder, part, left->varies ? SPK_DIVIDE : SPK_INVERT, result->line, left->line,
                    right->line);
        return;
    }
    int one = emit(builder, STEADY,
                   (struct spk_operation){SPK_ADD_UP, .result = -1, .left = -1, .constant = 1});
    int inverse = emit_binary(builder, STEADY, SPK_INVERT, -1, one, right->line);
    emit(builder, part,
         (struct spk_operation){SPK_ADD_UP, .result = result->line, .left = -1,
                                .first = add_term(builder, 1, inverse, left->line), .scaled = 1});
}

static enum part part_of(const struct facts *facts)
{
    return !facts->varies ? STEADY : facts->whole ? WHOLE : LOWER;
}

static void emit_node(struct builder *builder, spk_node n)
{
    const struct spk_expression node = builder->graph->nodes[n];
    const struct facts *facts = builder->facts;
    struct spk_program *program = builder->program;
    enum part part = part_of(&facts[n]);
    enum spk_function function = (enum spk_function)node.index;
    if (is_sum(&node)) {
        take_apart(builder, n, true);
        emit_sum(builder, part, SPK_ADD_UP, facts[n].line, -1);
    } else if (node.left < 0) {
        program->inputs =
            spk_resize(program->inputs, (size_t)program->input_count + 1, sizeof *program->inputs);
        program->inputs[program->input_count++] =
            (struct spk_tape_input){node.kind, node.index, facts[n].line};
    } else if (node.kind == SPK_NODE_QUOTIENT) {
        emit_quotient(builder, part, &facts[n], &facts[node.left], &facts[node.right]);
    } else if (part != STEADY && !has_slope(&node)) {
        emit_exprel(builder, part, function, facts[n].line, facts[node.left].line);
    } else {
        int slope = part == STEADY ? 0 : facts[spk_node_slope(builder->graph, n)].line;
        emit(builder, part,
             (struct spk_operation){SPK_APPLY, function, .result = facts[n].line,
                                    .left = facts[node.left].line, .right = slope});
    }
}

static void deal_lines(struct builder *builder, const struct spk_system *system)
{
    struct agenda whole = {0}, lower = {0};
    for (int v = 0; v < system->count; v++) {
        builder->facts[system->leaves[v]].line = take_lines(builder, WHOLE);
        push(&lower, system->leaves[v]);
        push(&lower, system->gates[v] == SPK_ONE ? -1 : system->gates[v]);
        push_summands(builder, &lower, system->rates[v], false);
    }
    for (int o = 0; o < system->output_count; o++)
        if (system->order > 0)
            push_summands(builder, &whole, system->outputs[o], false);
        else if (!is_number(builder, system->outputs[o]))
            push(&whole, system->outputs[o]);
    mark_needed(builder, &whole, &lower);
    mark_needed(builder, &lower, &lower);
    free(whole.nodes);
    free(lower.nodes);
    for (struct facts *facts = builder->facts; facts < builder->facts + builder->graph->count;
         facts++)
        if (facts->needed && facts->line < 0)
            facts->line = take_lines(builder, part_of(facts));
}

/* Whether the summands are one series and numbers, which then need no operation. */
static bool is_plain_series(const struct builder *builder, struct spk_tape_output *output)
{
    *output = (struct spk_tape_output){-1, 0};
    for (const struct summand *summand = builder->summands;
         summand < builder->summands + builder->summand_count; summand++) {
        if (summand->left < 0)
            output->number += summand->factor;
        else if (output->line < 0 && summand->right < 0 && summand->factor == 1 &&
                 builder->facts[summand->left].varies)
            output->line = builder->facts[summand->left].line;
        else
            return false;
    }
    return output->line >= 0;
}

static void join_parts(struct builder *builder)
{
    struct spk_tape *tape = &builder->program->tape;
    tape->steady = (int)builder->parts[STEADY].count;
    tape->whole = tape->steady + (int)builder->parts[WHOLE].count;
    tape->operations =
        spk_alloc((size_t)tape->whole + builder->parts[LOWER].count, sizeof *tape->operations);
    for (int part = 0; part < PARTS; part++) {
        for (size_t i = 0; i < builder->parts[part].count; i++)
            tape->operations[tape->count++] = builder->parts[part].items[i];
        free(builder->parts[part].items);
    }
}

void spk_program_build(struct spk_program *program, struct spk_expressions *graph,
                       struct spk_system system)
{
    *program = (struct spk_program){
        .tape = {.order = system.order},
        .output_count = system.output_count,
        .outputs = spk_alloc((size_t)system.output_count, sizeof *program->outputs)};
    struct builder builder = {.graph = graph, .program = program};
    builder.pending = spk_reserve(NULL, &builder.pending_capacity, 2, sizeof *builder.pending);
    program->tape.terms = spk_reserve(NULL, &builder.term_capacity, 1, sizeof(struct spk_term));
    count_uses(&builder, &system);
    deal_lines(&builder, &system);
    for (spk_node n = 0; n < graph->count; n++)
        if (builder.facts[n].needed)
            emit_node(&builder, n);
    for (int o = 0; o < system.output_count; o++) {
        spk_node n = system.outputs[o];
        program->outputs[o] = (struct spk_tape_output){
            is_number(&builder, n) ? -1 : builder.facts[n].line, graph->nodes[n].number};
        if (system.order == 0)
            continue;
        take_apart(&builder, n, false);
        if (!is_plain_series(&builder, &program->outputs[o]))
            program->outputs[o] =
                (struct spk_tape_output){emit_sum(&builder, WHOLE, SPK_ADD_UP, -1, -1), 0};
    }
    for (int v = 0; v < system.count; v++) {
        take_apart(&builder, system.rates[v], false);
        emit_sum(&builder, LOWER, SPK_INTEGRATE, builder.facts[system.leaves[v]].line,
                 system.gates[v] == SPK_ONE ? -1 : builder.facts[system.gates[v]].line);
    }
    join_parts(&builder);
    free(builder.facts);
    free(builder.summands);
    free(builder.pending);
}

void spk_program_free(const struct spk_program *program)
{
    free(program->tape.operations);
    free(program->tape.terms);
    free(program->inputs);
    free(program->outputs);
}

bool spk_program_is_finite(const struct spk_program *program)
{
    const struct spk_tape *tape = &program->tape;
    bool finite = true;
    for (const struct spk_operation *sum = tape->operations; sum < tape->operations + tape->count;
         sum++) {
        finite &= isfinite(sum->constant);
        for (int t = 0; t < sum->products + sum->scaled + sum->singles; t++)
            finite &= isfinite(tape->terms[sum->first + t].factor);
    }
    for (int o = 0; o < program->output_count; o++)
        finite &= isfinite(program->outputs[o].number);
    return finite;
}
