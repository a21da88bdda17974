#include "equations/expression.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "base/memory.h"
#include "kernels/kernels.h"

/* A whole power up to this one becomes products. */
enum {
    MOST_FACTORS = 64
};

static size_t place_of(const struct spk_expressions *graph, const struct spk_expression *node)
{
    uint64_t hash = spk_hash((uint64_t)node->kind << 32 | (uint32_t)node->index,
                             (uint64_t)(uint32_t)node->left << 32 | (uint32_t)node->right);
    size_t place = spk_hash_real(hash, node->number) % graph->table_size;
    for (; graph->table[place] >= 0; place = (place + 1) % graph->table_size) {
        const struct spk_expression *other = &graph->nodes[graph->table[place]];
        if (other->kind == node->kind && other->index == node->index && other->left == node->left &&
            other->right == node->right &&
            (other->number == node->number || (isnan(other->number) && isnan(node->number))))
            break;
    }
    return place;
}

static spk_node intern(struct spk_expressions *graph, struct spk_expression node)
{
    if (2 * (size_t)graph->count >= graph->table_size) {
        graph->table_size = 4 * (size_t)graph->count + 61;
        graph->table = spk_resize(graph->table, graph->table_size, sizeof *graph->table);
        memset(graph->table, -1, graph->table_size * sizeof *graph->table);
        for (spk_node n = 0; n < graph->count; n++)
            graph->table[place_of(graph, &graph->nodes[n])] = n;
    }
    size_t place = place_of(graph, &node);
    if (graph->table[place] >= 0)
        return graph->table[place];
    graph->nodes =
        spk_reserve(graph->nodes, &graph->capacity, (size_t)graph->count + 1, sizeof node);
    graph->nodes[graph->count] = node;
    return graph->table[place] = graph->count++;
}

void spk_expressions_create(struct spk_expressions *graph)
{
    *graph = (struct spk_expressions){0};
    spk_node_number(graph, 0);
    spk_node_number(graph, 1);
}

void spk_expressions_free(const struct spk_expressions *graph)
{
    free(graph->nodes);
    free(graph->table);
}

spk_node spk_node_number(struct spk_expressions *graph, double number)
{
    return intern(graph, (struct spk_expression){SPK_NODE_NUMBER, 0, -1, -1,
                                                 isnan(number) ? NAN : number + 0.0, 0});
}

spk_node spk_node_leaf(struct spk_expressions *graph, enum spk_node_kind kind, int index)
{
    return intern(graph, (struct spk_expression){kind, index, -1, -1, 0, 1U << kind});
}

static bool is_number(const struct spk_expressions *graph, spk_node node)
{
    return graph->nodes[node].kind == SPK_NODE_NUMBER;
}

static double apply(enum spk_function function, double x)
{
    return spk_kernels_available(0)->series->function(function, x);
}

static bool is_whole(double power)
{
    return power == rint(power) && fabs(power) <= MOST_FACTORS;
}

static double raise_to(double base, double power)
{
    if (!is_whole(power))
        return apply(SPK_EXP, power * apply(SPK_LOG, base));
    double result = 1;
    for (int n = 0; n < fabs(power); n++)
        result *= base;
    return power < 0 ? 1 / result : result;
}

static double compute(const struct spk_expression *node, double left, double right)
{
    switch (node->kind) {
    case SPK_NODE_SUM:
        return left + right;
    case SPK_NODE_PRODUCT:
        return left * right;
    case SPK_NODE_QUOTIENT:
        return left / right;
    case SPK_NODE_POWER:
        return raise_to(left, right);
    default:
        return apply((enum spk_function)node->index, left);
    }
}

static spk_node operation(struct spk_expressions *graph, enum spk_node_kind kind, int index,
                          spk_node left, spk_node right)
{
    const struct spk_expression *first = &graph->nodes[left],
                                *second = &graph->nodes[right < 0 ? left : right];
    struct spk_expression node = {kind, index, left, right, 0, first->leaves | second->leaves};
    return node.leaves ? intern(graph, node)
                       : spk_node_number(graph, compute(&node, first->number, second->number));
}

/* A number stands on the left, and else the earlier node. */
static void put_in_order(const struct spk_expressions *graph, spk_node *left, spk_node *right)
{
    spk_node first = *left, second = *right;
    if (is_number(graph, first) == is_number(graph, second) ? second < first
                                                            : is_number(graph, second)) {
        *left = second;
        *right = first;
    }
}

spk_node spk_node_sum(struct spk_expressions *graph, spk_node left, spk_node right)
{
    put_in_order(graph, &left, &right);
    return left == SPK_ZERO ? right : operation(graph, SPK_NODE_SUM, 0, left, right);
}

spk_node spk_node_difference(struct spk_expressions *graph, spk_node left, spk_node right)
{
    if (left == right && !is_number(graph, left))
        return SPK_ZERO;
    return spk_node_sum(graph, left, spk_node_product(graph, spk_node_number(graph, -1), right));
}

/* Takes a number off a product. */
static double take_factor(const struct spk_expressions *graph, spk_node *node)
{
    const struct spk_expression *product = &graph->nodes[*node];
    if (product->kind == SPK_NODE_NUMBER) {
        *node = SPK_ONE;
        return product->number;
    }
    if (product->kind != SPK_NODE_PRODUCT || !is_number(graph, product->left))
        return 1;
    *node = product->right;
    return graph->nodes[product->left].number;
}

static spk_node plain_product(struct spk_expressions *graph, spk_node left, spk_node right)
{
    put_in_order(graph, &left, &right);
    return left == SPK_ZERO  ? SPK_ZERO
           : left == SPK_ONE ? right
                             : operation(graph, SPK_NODE_PRODUCT, 0, left, right);
}

spk_node spk_node_product(struct spk_expressions *graph, spk_node left, spk_node right)
{
    double factor = take_factor(graph, &left) * take_factor(graph, &right);
    spk_node rest = plain_product(graph, left, right);
    return plain_product(graph, spk_node_number(graph, factor), rest);
}

spk_node spk_node_quotient(struct spk_expressions *graph, spk_node left, spk_node right)
{
    double factor = take_factor(graph, &left) / take_factor(graph, &right);
    spk_node rest = right == SPK_ONE ? left : operation(graph, SPK_NODE_QUOTIENT, 0, left, right);
    return plain_product(graph, spk_node_number(graph, factor), rest);
}

spk_node spk_node_power(struct spk_expressions *graph, spk_node left, spk_node right)
{
    double power = graph->nodes[right].number;
    if (is_number(graph, right) && power == 0.5)
        return spk_node_function(graph, SPK_SQRT, left);
    bool whole = is_number(graph, right) && is_whole(power);
    if (!whole && !graph->spells_out)
        return operation(graph, SPK_NODE_POWER, 0, left, right);
    if (!whole)
        return spk_node_function(
            graph, SPK_EXP,
            spk_node_product(graph, right, spk_node_function(graph, SPK_LOG, left)));
    spk_node result = SPK_ONE;
    for (int left_over = abs((int)power); left_over > 0; left_over /= 2) {
        if (left_over % 2)
            result = spk_node_product(graph, result, left);
        if (left_over > 1)
            left = spk_node_product(graph, left, left);
    }
    return power < 0 ? spk_node_quotient(graph, SPK_ONE, result) : result;
}

spk_node spk_node_function(struct spk_expressions *graph, enum spk_function function,
                           spk_node argument)
{
    return operation(graph, SPK_NODE_FUNCTION, (int)function, argument, -1);
}

/* What each node of a graph becomes: -1 for one that the given nodes do not need, and else 0. The
 * caller frees it. */
static spk_node *mark(const struct spk_expressions *graph, const spk_node *nodes, int count)
{
    spk_node *images = spk_resize(NULL, (size_t)graph->count, sizeof *images);
    memset(images, -1, (size_t)graph->count * sizeof *images);
    for (int i = 0; i < count; i++)
        images[nodes[i]] = 0;
    for (spk_node n = graph->count - 1; n >= 0; n--) {
        if (images[n] == 0 && graph->nodes[n].left >= 0)
            images[graph->nodes[n].left] = 0;
        if (images[n] == 0 && graph->nodes[n].right >= 0)
            images[graph->nodes[n].right] = 0;
    }
    return images;
}

static void take_images(spk_node *images, spk_node *nodes, int count)
{
    for (int i = 0; i < count; i++)
        nodes[i] = images[nodes[i]];
    free(images);
}

void spk_nodes_replace(const struct spk_expressions *from, struct spk_expressions *to,
                       spk_replacer *replacer, void *self, spk_node *nodes, int count)
{
    static spk_node (*const build[])(struct spk_expressions *, spk_node,
                                     spk_node) = {[SPK_NODE_SUM] = spk_node_sum,
                                                  [SPK_NODE_PRODUCT] = spk_node_product,
                                                  [SPK_NODE_QUOTIENT] = spk_node_quotient,
                                                  [SPK_NODE_POWER] = spk_node_power};
    spk_node *images = mark(from, nodes, count);
    for (spk_node n = 0, end = from->count; n < end; n++) {
        const struct spk_expression node = from->nodes[n];
        if (images[n] < 0)
            continue;
        if (node.kind == SPK_NODE_NUMBER)
            images[n] = spk_node_number(to, node.number);
        else if (node.kind == SPK_NODE_FUNCTION)
            images[n] = spk_node_function(to, (enum spk_function)node.index, images[node.left]);
        else if (node.left >= 0)
            images[n] = build[node.kind](to, images[node.left], images[node.right]);
        else if ((images[n] = replacer(self, node.kind, node.index)) < 0)
            images[n] = spk_node_leaf(to, node.kind, node.index);
    }
    take_images(images, nodes, count);
}

spk_node spk_node_slope(struct spk_expressions *graph, spk_node node)
{
    spk_node argument = graph->nodes[node].left;
    switch ((enum spk_function)graph->nodes[node].index) {
    case SPK_EXP:
        return node;
    case SPK_LOG:
        return spk_node_quotient(graph, SPK_ONE, argument);
    case SPK_SQRT:
        return spk_node_quotient(graph, spk_node_number(graph, 0.5), node);
    case SPK_SIN:
        return spk_node_function(graph, SPK_COS, argument);
    case SPK_COS:
        return spk_node_difference(graph, SPK_ZERO, spk_node_function(graph, SPK_SIN, argument));
    case SPK_TANH:
        return spk_node_difference(graph, SPK_ONE, spk_node_product(graph, node, node));
    case SPK_EXPREL:
        return spk_node_function(graph, SPK_EXPREL_SLOPE, argument);
    default:
        return spk_node_number(graph, NAN); /* nothing is differentiated twice */
    }
}

/* A product with a derivative that is 0 stays 0, whatever the other factor is. */
static spk_node times(struct spk_expressions *graph, spk_node derivative, spk_node factor)
{
    return derivative == SPK_ZERO ? SPK_ZERO : spk_node_product(graph, derivative, factor);
}

static spk_node derivative_of(struct spk_expressions *graph, spk_node n, spk_node by_left,
                              spk_node by_right)
{
    const struct spk_expression node = graph->nodes[n];
    if (by_left == SPK_ZERO && by_right == SPK_ZERO)
        return SPK_ZERO;
    if (node.kind == SPK_NODE_FUNCTION)
        return times(graph, by_left, spk_node_slope(graph, n));
    if (node.kind == SPK_NODE_SUM)
        return spk_node_sum(graph, by_left, by_right);
    if (node.kind == SPK_NODE_QUOTIENT)
        return spk_node_quotient(
            graph, spk_node_difference(graph, by_left, times(graph, by_right, n)), node.right);
    spk_node first = node.right, second = node.left;
    if (node.kind == SPK_NODE_POWER) {
        spk_node lower = spk_node_difference(graph, node.right, SPK_ONE);
        first = spk_node_product(graph, node.right, spk_node_power(graph, node.left, lower));
        second = spk_node_product(graph, n, spk_node_function(graph, SPK_LOG, node.left));
    }
    first = times(graph, by_left, first);
    return spk_node_sum(graph, first, times(graph, by_right, second));
}

void spk_nodes_differentiate(struct spk_expressions *graph, spk_node leaf, spk_node *nodes,
                             int count)
{
    spk_node *images = mark(graph, nodes, count);
    for (spk_node n = 0, end = graph->count; n < end; n++) {
        spk_node left = graph->nodes[n].left, right = graph->nodes[n].right;
        if (images[n] < 0)
            continue;
        images[n] =
            left < 0 ? (n == leaf ? SPK_ONE : SPK_ZERO)
                     : derivative_of(graph, n, images[left], right < 0 ? SPK_ZERO : images[right]);
    }
    take_images(images, nodes, count);
}

void spk_nodes_evaluate(const struct spk_expressions *graph, spk_valuer *valuer, void *self,
                        double *values)
{
    for (spk_node n = 0; n < graph->count; n++) {
        const struct spk_expression *node = &graph->nodes[n];
        values[n] = node->kind == SPK_NODE_NUMBER ? node->number
                    : node->left < 0              ? valuer(self, node->kind, node->index)
                                                  : compute(node, values[node->left],
                                               node->right < 0 ? 0 : values[node->right]);
    }
}
