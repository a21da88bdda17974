/* Takes one neuron through a window, event by event, and notes what that does to its perturbations.
 *
 * An event at a time that is shifted by dt, with the velocity f- before it and f+ after, changes
 * them as dx+ = (the derivative of its jump) (dx- + f- dt) - f+ dt. */
#ifndef SPK_ENGINE_WINDOWS_REPLAY_H
#define SPK_ENGINE_WINDOWS_REPLAY_H

#include "engine/windows/inbox.h"
#include "engine/windows/journal.h"
#include "models/membranes.h"

/* A pass over a window. It always covers all of it, so that where a run halts changes no spike. */
struct spk_replay {
    struct spk_membranes *membranes;
    double window;
    double from, to;             /* the offsets between which it takes notes */
    struct spk_journal *journal; /* may be NULL */
    bool sums_logs;
    bool looks; /* it fills in the states that are seen at `to` */
    double det; /* the part of the determinant that is not yet in the journal's logarithm */
};

struct spk_walker {
    struct spk_membrane state;
    double offset;
    const struct spk_arrival *next, *end;
    struct spk_flow pending; /* since its last note */
    int32_t row;
    bool kicked;   /* over the threshold, by pulses */
    int32_t cause; /* the slot of the strongest of them */
};

/* For the neuron at a place in a sorted inbox. */
struct spk_walker spk_walker_start(const struct spk_replay *replay, const struct spk_inbox *inbox,
                                   int place);

/* Goes on to the next spike and returns true, or else to the end of the window. */
bool spk_walker_seek(struct spk_replay *replay, struct spk_walker *walker);

/* The offset at which that would find the spike; infinite if it would find none. */
double spk_walker_foresee(const struct spk_replay *replay, struct spk_walker walker);

/* Goes on to an offset before which there is no spike. What arrives just then is still to come. */
void spk_walker_reach(struct spk_replay *replay, struct spk_walker *walker, double offset);

/* At the walker's offset. A pulse may be the neuron's `own`, of the spike that it has just fired.
 */
void spk_walker_fire(struct spk_replay *replay, struct spk_walker *walker);
void spk_walker_pulse(struct spk_replay *replay, struct spk_walker *walker, double weight,
                      int32_t slot, bool own);

/* At the end of the window: takes the last notes. */
void spk_walker_close(struct spk_replay *replay, struct spk_walker *walker);

#endif
