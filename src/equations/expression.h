/* Expressions as one graph, in which equal parts are the same node. A node comes after its
 * operands. Numbers are folded as it is built, with the same bits on every machine. */
#ifndef SPK_EQUATIONS_EXPRESSION_H
#define SPK_EQUATIONS_EXPRESSION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "kernels/series.h"

typedef int32_t spk_node;

/* Every graph starts with these two. */
enum {
    SPK_ZERO,
    SPK_ONE,
};

enum spk_node_kind {
    SPK_NODE_NUMBER,
    /* Leaves, told apart by `index`. */
    SPK_NODE_VARIABLE,
    SPK_NODE_PARAMETER,
    SPK_NODE_TIME,
    SPK_NODE_NOISE,
    SPK_NODE_WEIGHT,
    SPK_NODE_CARRIED, /* X_pre */
    SPK_NODE_FREE,    /* 0 in the refractory time, and else 1 */
    SPK_NODE_UNIFORM, /* rand() */
    SPK_NODE_NORMAL,  /* randn() */
    /* Of `left` and `right`. */
    SPK_NODE_SUM,
    SPK_NODE_PRODUCT,
    SPK_NODE_QUOTIENT,
    SPK_NODE_POWER,
    /* Of `left`; `index` is an enum spk_function. */
    SPK_NODE_FUNCTION,
};

struct spk_expression {
    enum spk_node_kind kind;
    int32_t index;
    spk_node left, right; /* -1 where there is none */
    double number;
    unsigned leaves; /* a bit for each kind of leaf that it depends on */
};

struct spk_expressions {
    struct spk_expression *nodes; /* they move as the graph grows */
    int count;
    bool spells_out; /* a power that is not whole becomes exp and log at once */

    size_t capacity;
    spk_node *table;
    size_t table_size;
};

void spk_expressions_create(struct spk_expressions *graph);
void spk_expressions_free(const struct spk_expressions *graph);

spk_node spk_node_number(struct spk_expressions *graph, double number);
spk_node spk_node_leaf(struct spk_expressions *graph, enum spk_node_kind kind, int index);
spk_node spk_node_sum(struct spk_expressions *graph, spk_node left, spk_node right);
spk_node spk_node_difference(struct spk_expressions *graph, spk_node left, spk_node right);
spk_node spk_node_product(struct spk_expressions *graph, spk_node left, spk_node right);
spk_node spk_node_quotient(struct spk_expressions *graph, spk_node left, spk_node right);
spk_node spk_node_power(struct spk_expressions *graph, spk_node left, spk_node right);
spk_node spk_node_function(struct spk_expressions *graph, enum spk_function function,
                           spk_node argument);

static inline bool spk_node_has(const struct spk_expressions *graph, spk_node node,
                                enum spk_node_kind leaf)
{
    return graph->nodes[node].leaves >> leaf & 1;
}

/* Gives a leaf its replacement in the graph that is being built, or -1 to keep it. */
typedef spk_node spk_replacer(void *self, enum spk_node_kind kind, int index);

/* Builds some nodes anew with other leaves, in the same graph or another, and puts the results in
 * their places. */
void spk_nodes_replace(const struct spk_expressions *from, struct spk_expressions *to,
                       spk_replacer *replacer, void *self, spk_node *nodes, int count);

/* Puts the derivatives of some nodes by a leaf in their places. */
void spk_nodes_differentiate(struct spk_expressions *graph, spk_node leaf, spk_node *nodes,
                             int count);

/* The derivative of a function's node by its argument. */
spk_node spk_node_slope(struct spk_expressions *graph, spk_node node);

/* The values of all nodes, given those of the leaves. */
typedef double spk_valuer(void *self, enum spk_node_kind kind, int index);
void spk_nodes_evaluate(const struct spk_expressions *graph, spk_valuer *valuer, void *self,
                        double *values);

#endif
