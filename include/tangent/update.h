/* Carries the tangent vectors through a batch of spikes. The basis lies by rows, and a row is a
 * perturbation of a firing time. Leading vectors go by the Jacobian. Trailing ones go by its
 * inverse transpose, which has the same exponents, negated and in reverse order. */
#ifndef SPK_TANGENT_UPDATE_H
#define SPK_TANGENT_UPDATE_H

#include "dynamics/batch.h"
#include "linalg/basis.h"
#include "model/share.h"
#include "tangent/coupling.h"

enum {
    SPK_MOST_BATCH_SPIKES = 2048
};

/* What the updates of one basis have in common. */
struct spk_carrier {
    const struct spk_share *share;
    const struct spk_basis_kernels *kernels;
    struct spk_blocks blocks;
    bool trailing;
};

struct spk_updater;

struct spk_updater *spk_updater_create(struct spk_carrier carrier);
void spk_updater_free(struct spk_updater *updater);

/* Collective over a grid column. The `sorted` path reads and writes each row once for the whole
 * batch. The plain one takes spike after spike, and needs a grid of one row. */
void spk_update(struct spk_updater *updater, bool sorted, const struct spk_batch *batch,
                struct spk_basis *basis);

/* Moments within a batch at which to look at the first leading vector. Each is the number of the
 * batch's spikes before it, and they rise. `look` gets this rank's entries. */
struct spk_glimpses {
    const int *marks;
    size_t count;
    void *self;
    void (*look)(void *self, const double *entries);
};

/* spk_update, with those looks on the ranks that hold that vector. */
void spk_update_looking(struct spk_updater *updater, bool sorted, const struct spk_batch *batch,
                        struct spk_basis *basis, const struct spk_glimpses *glimpses);

/* Which of the two suits a basis, and with how many spikes in a batch. */
struct spk_batching {
    bool sorted;
    int spikes;
};

/* Without a layout, the batching of a trajectory alone. */
struct spk_batching spk_batching_for(const struct spk_network *network,
                                     const struct spk_layout *layout);

#endif
