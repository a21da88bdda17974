/* The equations of one population, with its parameters put in: the flow and the jumps as
 * expressions. A parameter that its neurons have values of their own for stays a leaf, whose index
 * is its place among a neuron's parameters. */
#ifndef SPK_MODELS_EQUATIONS_SYSTEM_H
#define SPK_MODELS_EQUATIONS_SYSTEM_H

#include "equations/description.h"
#include "network/network.h"

/* The values of the variables after it, in terms of those before. */
struct spk_jump {
    spk_node values[SPK_MOST_DESCRIBED_VARIABLES];
};

struct spk_equations {
    const struct spk_network *network;
    const struct spk_population *population;
    const struct spk_description *description;
    struct spk_expressions graph;

    int count; /* of the variables */
    spk_node time;
    spk_node leaves[SPK_MOST_DESCRIBED_VARIABLES], rates[SPK_MOST_DESCRIBED_VARIABLES],
        starts[SPK_MOST_DESCRIBED_VARIABLES];
    /* The rate of a held variable is its free rate times its gate, which is a leaf; else that is 1.
     */
    spk_node free_rates[SPK_MOST_DESCRIBED_VARIABLES], gates[SPK_MOST_DESCRIBED_VARIABLES];
    double scales[SPK_MOST_DESCRIBED_VARIABLES];
    spk_node threshold, refractory;
    spk_node carried[SPK_MOST_CARRIED]; /* in the order of the network's; 0 for one that it lacks */
    struct spk_jump reset, synapses[SPK_MOST_SYNAPSE_KINDS];

    /* The description's names X of X_pre, as places among the network's. */
    int carried_places[SPK_MOST_CARRIED];
    bool is_plain; /* every parameter is taken as the population's */
};

void spk_equations_state(struct spk_equations *equations, const struct spk_network *network, int s);

/* The threshold just after a jump. */
spk_node spk_equations_threshold_after(struct spk_equations *equations,
                                       const struct spk_jump *jump);

/* The derivatives of some nodes by the coordinates, which are the variables over their scales: a
 * row of `width` for each node, filled up with zeros. With `scaled` the nodes are the variables'
 * own, and are scaled too. */
void spk_equations_slopes(struct spk_equations *equations, const spk_node *nodes, int count,
                          bool scaled, int width, spk_node *slopes);

/* Lists the names that the network's spikes carry, and returns their number. */
int spk_carried_names(const struct spk_network *network, const char *names[SPK_MOST_CARRIED]);

void spk_equations_examine(struct spk_network *network, int s);

#endif
