/* Neurons that sleep. Each is left alone from one of its events to the next, so its state follows
 * from its own events and from nothing else: not from windows, halts, ranks or tangent vectors.
 *
 * Its cursor's offset is that of its last event, and is negative if that was in an earlier window.
 * Those that are awake together go through one event each in a round. */
#ifndef SPK_ENGINE_WINDOWS_SLEEP_H
#define SPK_ENGINE_WINDOWS_SLEEP_H

#include "engine/windows/replay.h"

/* Beside the turns of enum spk_turn. */
enum {
    SPK_TURN_ARRIVAL = -1
};

/* Neurons of the population that a replay has entered, each with its next event. */
struct spk_round {
    struct spk_cursors cursors;
    double offsets[SPK_GROUP], times[SPK_GROUP]; /* the second from the cursors on */
    int turns[SPK_GROUP];
};

static inline double spk_sleeper_offset(const struct spk_replay *replay, int32_t row)
{
    const struct spk_sleeper *sleeper = &replay->sleepers[row];
    return (double)(sleeper->window - replay->number) * replay->window + sleeper->offset;
}

static inline bool spk_turn_emits(int turn)
{
    return turn >= SPK_TURN_SPIKE;
}

/* The offsets within which events are played, with what it takes to find them without a branch. */
struct spk_span {
    const struct spk_sleeper *sleepers;
    const double *rests; /* only if the neurons are deaf within them */
    double from, until, never;
    double
        ties[SPK_TURN_FAULT + 1]; /* by how much a turn may be later than a pulse, and come first */
};

static inline struct spk_span spk_span_of(const struct spk_replay *replay, double until)
{
    double tie = SPK_TIE * replay->window;
    return (struct spk_span){
        replay->sleepers, replay->character->deaf ? replay->states->rests : NULL,
        replay->from,     until,
        INFINITY,         {[SPK_TURN_RELEASE] = tie, [SPK_TURN_LATE_SPIKE] = tie}};
}

/* Puts a neuron's next event at a place of a round. Returns whether it lies within the span. */
static inline bool spk_round_offer(struct spk_round *round, int i, const struct spk_span *span,
                                   struct spk_cursor *cursor, int32_t row)
{
    const struct spk_sleeper sleeper = span->sleepers[row];
    if (span->rests && span->rests[row] > 0)
        for (double release = cursor->offset + span->rests[row] - span->ties[SPK_TURN_RELEASE];
             cursor->next < cursor->end && cursor->next->offset < release &&
             cursor->next->slot >= SPK_UNSHIFTED;)
            cursor->next++;
    const double start = cursor->offset, own = start + sleeper.wait,
                 arrival = *(cursor->next < cursor->end ? &cursor->next->offset : &span->never);
    const bool arrives = arrival + span->ties[sleeper.turn] < own;
    const double offset = own < arrival ? own : arrival, times[] = {sleeper.wait, arrival - start};
    round->cursors.at[i] = cursor;
    round->cursors.rows[i] = row;
    round->offsets[i] = offset > span->from ? offset : span->from;
    round->times[i] = times[arrives];
    round->turns[i] = (int)sleeper.turn | -(int)arrives;
    return offset < span->until;
}

/* What a round's spikes are handed to. A fault comes as a spike with a variable to blame; a spike
 * has -1 there. */
struct spk_listener {
    void *self;
    void (*hear)(void *self, int32_t row, double offset, const double *carried, int variable);
};

/* Each goes through its event, and plans its course from there. */
void spk_round_play(struct spk_replay *replay, const struct spk_round *round,
                    const struct spk_listener *listener);

/* Only the last part of that. */
void spk_sleepers_plan(struct spk_replay *replay, const struct spk_cursors *cursors);

/* It wakes a little early rather than late, whatever the rounding. */
static inline void spk_sleeper_set_alarm(const struct spk_replay *replay, int32_t row)
{
    const struct spk_sleeper *sleeper = &replay->sleepers[row];
    replay->due[row] =
        ((double)sleeper->window - 1e-3) + (sleeper->offset + sleeper->wait) * replay->frequency;
    if (replay->character->deaf)
        replay->membranes->deaf_until[row] =
            replay->states->rests[row] > 0
                ? ((double)sleeper->window - 1e-3) +
                      (sleeper->offset + replay->states->rests[row]) * replay->frequency
                : 0;
}

#endif
