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

/* Puts a neuron's next event into the round's first free place. Returns whether that comes before
 * an offset; the caller then counts it in. */
static inline bool spk_round_offer(struct spk_round *round, const struct spk_replay *replay,
                                   struct spk_cursor *cursor, int32_t row, double until)
{
    const struct spk_sleeper *sleeper = &replay->sleepers[row];
    double own = cursor->offset + sleeper->wait,
           arrival = cursor->next < cursor->end ? cursor->next->offset : INFINITY;
    bool releases = sleeper->turn == SPK_TURN_RELEASE || sleeper->turn == SPK_TURN_LATE_SPIKE,
         arrives = arrival + (releases ? SPK_TIE * replay->window : 0) < own;
    double offset = own < arrival ? own : arrival;
    int i = round->cursors.count;
    round->cursors.at[i] = cursor;
    round->cursors.rows[i] = row;
    round->offsets[i] = offset > replay->from ? offset : replay->from;
    round->times[i] = arrives ? arrival - cursor->offset : sleeper->wait;
    round->turns[i] = arrives ? SPK_TURN_ARRIVAL : (int)sleeper->turn;
    return offset < until;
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
}

#endif
