#include "engine/windows/sleep.h"

#include "engine/windows/events.h"

/* A neuron that takes more steps in a window than this, and than one for each of these times in s,
 * will never get through it. */
static const double MOST_STEPS = 20000, LEAST_MEAN_STEP = 2e-8;

static void plan_closed(struct spk_replay *replay, const struct spk_cursors *cursors, double *waits,
                        enum spk_turn *turns)
{
    struct spk_cursors free;
    double naps[SPK_GROUP], crossings[SPK_GROUP];
    int places[SPK_GROUP] = {0};
    free.count = 0;
    for (int i = 0; i < cursors->count; i++) {
        double rest = replay->states->rests[cursors->rows[i]];
        waits[i] = rest > 0 && rest < replay->nap ? rest : replay->nap;
        turns[i] = waits[i] == rest ? SPK_TURN_RELEASE : SPK_TURN_RENEWAL;
        naps[free.count] = replay->nap;
        places[free.count] = i;
        if (rest == 0)
            spk_cursors_add(&free, cursors->at[i], cursors->rows[i]);
    }
    replay->model->crossing(spk_replay_group(replay, &free), naps, crossings);
    for (int k = 0; k < free.count; k++)
        if (crossings[k] < INFINITY) {
            waits[places[k]] = crossings[k];
            turns[places[k]] = SPK_TURN_SPIKE;
        }
}

void spk_sleepers_plan(struct spk_replay *replay, const struct spk_cursors *cursors)
{
    double waits[SPK_GROUP];
    enum spk_turn turns[SPK_GROUP];
    const int most_steps = (int)(MOST_STEPS + replay->window / LEAST_MEAN_STEP);
    if (replay->model->stepwise)
        replay->model->stepwise->plan(spk_replay_group(replay, cursors), waits, turns);
    else
        plan_closed(replay, cursors, waits, turns);
    for (int i = 0; i < cursors->count; i++) {
        struct spk_sleeper *sleeper = &replay->sleepers[cursors->rows[i]];
        const struct spk_cursor *cursor = cursors->at[i];
        sleeper->wait = waits[i];
        sleeper->turn = turns[i];
        if (cursor->kicked || cursor->steps > most_steps) {
            sleeper->wait = 0;
            sleeper->turn = cursor->kicked ? SPK_TURN_KICK : SPK_TURN_FAULT;
        }
    }
}

/* Takes them to their events. One that is refractory stays so until its release has been played. */
static void move(struct spk_replay *replay, const struct spk_round *round)
{
    const struct spk_cursors *cursors = &round->cursors;
    const struct spk_states *states = replay->states;
    if (replay->journal)
        spk_events_follow(replay, cursors, round->times);
    replay->model->advance(spk_replay_group(replay, cursors), round->times, NULL);
    for (int i = 0; i < cursors->count; i++) {
        int32_t row = cursors->rows[i];
        replay->sleepers[row].window = replay->number;
        replay->sleepers[row].offset = cursors->at[i]->offset = round->offsets[i];
        double rest = states->rests[row], left = rest - round->times[i];
        states->rests[row] = rest > 0 ? (left > 0x1p-1000 ? left : 0x1p-1000) : 0;
    }
    for (int i = 0;
         (replay->character->follows_time || replay->model->is_source) && i < cursors->count; i++)
        states->clocks[cursors->rows[i]] =
            (double)replay->number * replay->window + round->offsets[i];
}

static void fire(struct spk_replay *replay, const struct spk_cursors *firing,
                 const struct spk_listener *listener)
{
    int carried = replay->membranes->share->network->carried;
    spk_events_fire(replay, firing, 0, NULL);
    for (int i = 0; i < firing->count; i++) {
        listener->hear(listener->self, firing->rows[i], firing->at[i]->offset,
                       replay->extras->carried + i * carried, -1);
        firing->at[i]->kicked = false;
    }
}

/* Such a neuron never wakes by itself again, and takes no more pulses. */
static void give_up(struct spk_replay *replay, const struct spk_cursors *faulty,
                    const int *variables, const struct spk_listener *listener)
{
    for (int i = 0; i < faulty->count; i++) {
        replay->sleepers[faulty->rows[i]].wait = INFINITY;
        faulty->at[i]->next = faulty->at[i]->end;
        listener->hear(listener->self, faulty->rows[i], faulty->at[i]->offset, NULL, variables[i]);
    }
}

static int blame(struct spk_replay *replay, int32_t row)
{
    const struct spk_stepwise *stepwise = replay->model->stepwise;
    struct spk_group alone = replay->group;
    alone.count = 1;
    alone.rows = &row;
    return stepwise && stepwise->blame ? stepwise->blame(&alone) : 0;
}

void spk_round_play(struct spk_replay *replay, const struct spk_round *round,
                    const struct spk_listener *listener)
{
    const struct spk_cursors *cursors = &round->cursors;
    struct spk_cursors receiving, releasing, firing, faulty;
    int variables[SPK_GROUP], arrivals = 0;
    releasing.count = firing.count = faulty.count = 0;
    for (int i = 0; i < cursors->count; i++) {
        struct spk_cursor *cursor = cursors->at[i];
        int turn = round->turns[i];
        receiving.at[arrivals] = cursor;
        receiving.rows[arrivals] = cursors->rows[i];
        arrivals += turn == SPK_TURN_ARRIVAL;
        cursor->steps += turn == SPK_TURN_RENEWAL;
        if (turn <= SPK_TURN_RENEWAL)
            continue;
        if (turn == SPK_TURN_FAULT)
            variables[faulty.count] = blame(replay, cursors->rows[i]);
        if (turn == SPK_TURN_KICK && !cursor->kicked)
            cursor->cause = SPK_UNSHIFTED;
        cursor->kicked = turn == SPK_TURN_KICK;
        spk_cursors_add(turn == SPK_TURN_RELEASE ? &releasing
                        : turn == SPK_TURN_FAULT ? &faulty
                                                 : &firing,
                        cursor, cursors->rows[i]);
    }
    receiving.count = arrivals;
    move(replay, round);
    if (releasing.count > 0)
        spk_events_release(replay, &releasing);
    spk_replay_receive(replay, &receiving);
    if (firing.count > 0)
        fire(replay, &firing, listener);
    spk_sleepers_plan(replay, cursors);
    give_up(replay, &faulty, variables, listener);
}
