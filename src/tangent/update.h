/* Carries the tangent vectors through a batch of spikes. The basis lies by rows, and the
 * batch's events act on them. Leading vectors go by the Jacobian. Trailing ones go by its
 * inverse transpose, which has the same exponents, negated and in reverse order. */
#ifndef SPK_TANGENT_UPDATE_H
#define SPK_TANGENT_UPDATE_H

#include "engine/watcher.h"
#include "linalg/basis.h"

enum {
    SPK_MOST_BATCH_SPIKES = 2048
};

/* What the updates of one basis have in common. */
struct spk_update_setup {
    const struct spk_phase_space *space;
    const struct spk_basis_kernels *kernels;
    bool trailing;
};

struct spk_updater;

struct spk_updater *spk_updater_create(struct spk_update_setup setup);
void spk_updater_free(struct spk_updater *updater);

/* Collective over a grid column. The `sorted` path reads and writes each row once for the whole
 * batch. The plain one takes spike after spike, and needs a grid of one row. */
void spk_update(struct spk_updater *updater, bool sorted, const struct spk_batch *batch,
                struct spk_basis *basis);

/* Moments within a batch at which to look at the first leading vector. Each is the number of the
 * batch's spikes before it, and they rise. `look` gets this rank's entries. */
struct spk_samples {
    const int *marks;
    size_t count;
    void *self;
    void (*look)(void *self, const double *entries);
};

/* spk_update, with those looks on the ranks that hold that vector. */
void spk_update_looking(struct spk_updater *updater, bool sorted, const struct spk_batch *batch,
                        struct spk_basis *basis, const struct spk_samples *samples);

/* Which of the two suits a basis, and with how many spikes in a batch. */
struct spk_batching {
    bool sorted;
    int spikes;
};

/* For a network with windows, on so many grid rows. */
struct spk_batching spk_batching_of_windows(double neurons, double fan_out, int parts);

/* Without a layout, the batching of a trajectory alone. */
struct spk_batching spk_batching_for(double variables, double fan_out,
                                     const struct spk_layout *layout);

#endif
