/* By Woodbury's identity the inverse of a Jacobian has the same form, with
 *
 *     D' = D^-1,   W' = -D^-1 W,   S' = S D^-1,   L' = L + S W'.
 *
 * Where a pulse came before a spike of its target, the two terms of L' cancel. What is left links
 * each spike to the pulses that came after it. */
#include <stdlib.h>

#include "base/memory.h"
#include "engine/jacobian.h"
#include "engine/matrices.h"

static void invert_unit(struct spk_jacobian *jacobian, int d, int unit)
{
    size_t stride = (size_t)jacobian->stride;
    double *own = jacobian->diagonal + (size_t)unit * stride * stride;
    spk_small_invert(d, own);
    for (int e = jacobian->start[unit]; e < jacobian->start[unit + 1]; e++) {
        double *weights = jacobian->weights + (size_t)e * stride, turned[SPK_MOST_VARIABLES];
        for (int v = 0; v < d; v++)
            turned[v] = -spk_small_dot(d, own + v * d, weights);
        memcpy(weights, turned, (size_t)d * sizeof *turned);
    }
}

void spk_jacobian_invert(struct spk_jacobian *jacobian)
{
    size_t stride = (size_t)jacobian->stride;
    for (const struct spk_block *block = jacobian->blocks;
         block < jacobian->blocks + jacobian->block_count; block++)
        for (int unit = block->first; unit < block->first + block->count; unit++)
            invert_unit(jacobian, block->depth, unit);
    int32_t *times = spk_alloc((size_t)jacobian->slots, sizeof *times);
    for (int k = 0; k < jacobian->slots; k++)
        times[jacobian->sequence[k]] = k;
    jacobian->link_count = 0;
    for (size_t k = 0; k < (size_t)jacobian->source_count; k++) {
        int32_t slot = jacobian->source_slots[k], unit = jacobian->source_rows[k * stride];
        int d = jacobian->blocks[spk_share_population(jacobian->space->neurons, unit)].depth;
        double *source = jacobian->source_weights + k * stride;
        for (int e = jacobian->start[unit]; e < jacobian->start[unit + 1]; e++)
            if (times[jacobian->indices[e]] > times[slot])
                spk_jacobian_add_link(
                    jacobian, (struct spk_link){
                                  spk_small_dot(d, source, jacobian->weights + (size_t)e * stride),
                                  jacobian->indices[e], slot});
        spk_small_product(1, d, source, jacobian->diagonal + (size_t)unit * stride * stride,
                          source);
    }
    free(times);
}
