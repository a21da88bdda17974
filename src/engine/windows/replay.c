#include "engine/windows/replay.h"

#include "engine/windows/events.h"

void spk_replay_enter(struct spk_replay *replay, int population)
{
    const struct spk_population *populations = replay->membranes->share->network->populations;
    replay->population = population;
    replay->model = populations[population].model;
    replay->character = &populations[population].character;
    replay->only_adds =
        spk_pulses_only_add(replay->membranes->share->network, &populations[population]);
    replay->group = replay->membranes->groups[population];
    replay->group.states = replay->states;
    replay->group.extras = replay->extras;
}

/* The next pulse that arrives now, after any changes of the current; NULL if there is none. */
static const struct spk_arrival *take_pulse(const struct spk_replay *replay,
                                            struct spk_cursor *cursor, int32_t row)
{
    while (cursor->next < cursor->end && cursor->next->offset <= cursor->offset) {
        const struct spk_arrival *arrival = cursor->next++;
        if (arrival->slot >= SPK_UNSHIFTED)
            return arrival;
        double *current = &replay->states->currents[row], *levels = replay->states->levels;
        if (!levels) {
            *current = arrival->weight;
        } else if (arrival->slot == SPK_CURRENT_ADDITION) {
            *current = levels[row] + arrival->weight;
        } else {
            *current = arrival->weight + (*current - levels[row]);
            levels[row] = arrival->weight;
        }
    }
    return NULL;
}

/* How far a pulse counts towards a kick. */
static inline double strength_of(const struct spk_replay *replay, const struct spk_arrival *pulse)
{
    if (!replay->model->stepwise)
        return pulse->weight;
    return replay->character->touching >> spk_kind_of(&replay->group, pulse) & 1
               ? fabs(pulse->weight) + 0x1p-1000
               : 0;
}

void spk_replay_receive(struct spk_replay *replay, const struct spk_cursors *cursors)
{
    struct spk_cursors hit;
    const struct spk_arrival *pulses[SPK_GROUP];
    double strongest[SPK_GROUP];
    bool kicked[SPK_GROUP];
    const bool kicks = !replay->model->stepwise || replay->character->touching;
    for (const struct spk_cursors *left = cursors;; left = &hit) {
        int count = left->count, found = 0;
        for (int i = 0; i < count; i++) {
            struct spk_cursor *cursor = left->at[i];
            const struct spk_arrival *pulse = take_pulse(replay, cursor, left->rows[i]);
            cursor->kicked &= left != cursors;
            if (!pulse)
                continue;
            if (kicks) {
                double before = left == cursors ? 0 : strongest[i],
                       strength = strength_of(replay, pulse);
                cursor->cause = strength > before ? pulse->slot : cursor->cause;
                strongest[found] = strength > before ? strength : before;
                kicked[found] = cursor->kicked;
            }
            pulses[found] = pulse;
            hit.at[found] = cursor;
            hit.rows[found++] = left->rows[i];
        }
        if ((hit.count = found) == 0)
            return;
        spk_events_pulse(replay, &hit, pulses, kicked);
        for (int i = 0; kicks && i < hit.count; i++)
            hit.at[i]->kicked = kicked[i] && strongest[i] > 0;
    }
}

enum next_event {
    END, /* of the walk */
    ARRIVAL,
    RELEASE,
    SPIKE,
};

/* Each neuron's next event. */
struct agenda {
    double offsets[SPK_GROUP];
    enum next_event events[SPK_GROUP];
    double rests[SPK_GROUP]; /* that are left by then, of those that stay refractory; else 0 */
};

static void plan_rest(const struct spk_replay *replay, struct agenda *agenda, int i, double left)
{
    double stop = agenda->offsets[i];
    /* A release at the very end belongs to the next window, in which a note can be taken. */
    bool stays = stop < replay->window ? left > SPK_TIE * replay->window : left >= 0;
    if (stays)
        agenda->rests[i] = fmax(left, 0x1p-1000);
    else
        agenda->events[i] = RELEASE;
    if (left < 0)
        agenda->offsets[i] = fmin(stop + left, replay->last);
}

static void plan(struct spk_replay *replay, const struct spk_cursors *cursors, double until,
                 bool seeking, struct agenda *agenda)
{
    int32_t rows[SPK_GROUP], places[SPK_GROUP];
    double most[SPK_GROUP], waits[SPK_GROUP];
    int count = 0;
    for (int i = 0; i < cursors->count; i++) {
        const struct spk_cursor *cursor = cursors->at[i];
        bool arrives = cursor->next < cursor->end && cursor->next->offset < until;
        double rest = replay->states->rests[cursors->rows[i]];
        agenda->offsets[i] = arrives ? cursor->next->offset : until;
        agenda->events[i] = arrives ? ARRIVAL : END;
        agenda->rests[i] = 0;
        most[count] = agenda->offsets[i] - cursor->offset;
        if (rest > 0) {
            plan_rest(replay, agenda, i, rest - most[count]);
        } else {
            rows[count] = cursors->rows[i];
            places[count++] = i;
        }
    }
    if (!seeking || count == 0)
        return;
    struct spk_group free = replay->group;
    free.count = count;
    free.rows = rows;
    replay->model->crossing(&free, most, waits);
    for (int k = 0; k < count; k++) {
        int i = places[k];
        if (waits[k] == INFINITY)
            continue;
        agenda->events[i] = SPIKE;
        agenda->offsets[i] =
            fmin(fmin(cursors->at[i]->offset + waits[k], agenda->offsets[i]), replay->last);
    }
}

/* Without `firing`, it looks for no spikes. */
static void walk(struct spk_replay *replay, const struct spk_cursors *cursors, double until,
                 struct spk_cursors *firing)
{
    struct spk_cursors onward, receiving;
    struct agenda agenda;
    for (int count = cursors->count; count > 0; cursors = &onward, count = onward.count) {
        plan(replay, cursors, until, firing != NULL, &agenda);
        spk_events_glide(replay, cursors, agenda.offsets);
        onward.count = receiving.count = 0;
        for (int i = 0; i < count; i++) {
            enum next_event event = agenda.events[i];
            if (agenda.rests[i] > 0)
                replay->states->rests[cursors->rows[i]] = agenda.rests[i];
            if (event == SPIKE)
                cursors->at[i]->kicked = false;
            if (event != END)
                spk_cursors_add(event == ARRIVAL   ? &receiving
                                : event == RELEASE ? &onward
                                                   : firing,
                                cursors->at[i], cursors->rows[i]);
        }
        if (onward.count > 0)
            spk_events_release(replay, &onward);
        spk_replay_receive(replay, &receiving);
        for (int i = 0; i < receiving.count; i++)
            spk_cursors_add(firing && receiving.at[i]->kicked ? firing : &onward, receiving.at[i],
                            receiving.rows[i]);
    }
}

void spk_replay_seek(struct spk_replay *replay, const struct spk_cursors *cursors,
                     struct spk_cursors *firing)
{
    firing->count = 0;
    walk(replay, cursors, replay->window, firing);
}

void spk_replay_foresee(const struct spk_replay *replay, const struct spk_cursors *cursors,
                        double *offsets)
{
    struct spk_replay ahead = *replay;
    struct spk_cursor copies[SPK_GROUP];
    struct spk_cursors scouts, firing;
    ahead.group.states = ahead.states = &replay->membranes->trial;
    ahead.journal = NULL;
    ahead.looks = false;
    scouts.count = 0;
    for (int i = 0; i < cursors->count; i++) {
        spk_membranes_copy(replay->membranes, cursors->rows[i], replay->states, ahead.states);
        copies[i] = *cursors->at[i];
        offsets[cursors->rows[i]] = INFINITY;
        spk_cursors_add(&scouts, &copies[i], cursors->rows[i]);
    }
    spk_replay_seek(&ahead, &scouts, &firing);
    for (int i = 0; i < firing.count; i++)
        offsets[firing.rows[i]] = firing.at[i]->offset;
}

void spk_replay_reach(struct spk_replay *replay, const struct spk_cursors *cursors, double offset)
{
    walk(replay, cursors, offset, NULL);
}
