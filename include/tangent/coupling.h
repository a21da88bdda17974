/* How much of its source's perturbation a pulse passes on: 1 - slope.
 *
 * Where the graph is not strongly connected the Jacobian is block triangular, and its exponents are
 * those of its diagonal blocks. The other blocks only magnify rounding errors, and are left out: a
 * pulse from one component to another passes on nothing. */
#ifndef SPK_TANGENT_COUPLING_H
#define SPK_TANGENT_COUPLING_H

#include <stdint.h>

/* The number of each neuron's component. Both are NULL where nothing is left out. */
struct spk_blocks {
    const int32_t *of_neuron;
    int32_t *of_row;
};

static inline double spk_coupling(struct spk_blocks blocks, int source_neuron, int target_row,
                                  double slope)
{
    return blocks.of_row && blocks.of_row[target_row] != blocks.of_neuron[source_neuron]
               ? 0
               : 1 - slope;
}

#endif
