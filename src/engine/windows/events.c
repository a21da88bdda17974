#include "engine/windows/events.h"

#include "engine/matrices.h"

/* The parts of a replay's scratch. */
struct arrays {
    double *matrices, *spare, *before, *after, *normals;
};

static struct arrays arrays_of(const struct spk_replay *replay)
{
    int vectors = SPK_GROUP * replay->group.variables, matrices = vectors * replay->group.variables;
    double *before = replay->scratch + 2 * matrices;
    return (struct arrays){replay->scratch, replay->scratch + matrices, before, before + vectors,
                           before + 2 * vectors};
}

static bool is_followed(const struct spk_replay *replay, const struct spk_cursor *cursor)
{
    return cursor->offset >= replay->from && cursor->offset < replay->to;
}

static void find_velocities(const struct spk_replay *replay, double *velocities)
{
    spk_membranes_velocities(replay->membranes, replay->model, &replay->group, velocities);
}

/* The perturbations go through a matrix, which is used up. `clock` is -1 unless it is held. */
SPK_SMALL void map_small(int d, struct spk_cursor *cursor, double *matrix, int clock)
{
    if (clock >= 0)
        spk_small_hold(d, clock, matrix);
    if (cursor->moved)
        spk_small_product(d, d, matrix, cursor->pending, matrix);
    memcpy(cursor->pending, matrix, (size_t)(d * d) * sizeof *matrix);
    cursor->moved = true;
}

static inline void map(int d, struct spk_cursor *cursor, double *matrix, int clock)
{
    if (d == 1)
        map_small(1, cursor, matrix, clock);
    else if (d == 2)
        map_small(2, cursor, matrix, clock);
    else if (d == 3)
        map_small(3, cursor, matrix, clock);
    else if (d == 4)
        map_small(4, cursor, matrix, clock);
    else
        map_small(d, cursor, matrix, clock);
}

static inline int clock_of(const struct spk_group *group, int32_t row)
{
    return group->states->rests[row] > 0 ? group->clock : -1;
}

static inline void note_pending(struct spk_replay *replay, struct spk_cursor *cursor, int32_t row,
                                bool closing)
{
    int d = replay->group.variables;
    if (!cursor->moved && !closing)
        return;
    if (!cursor->moved)
        spk_small_identity(d, cursor->pending);
    cursor->moved = false;
    if (replay->journal->wanted && d == 3)
        spk_journal_map(replay->journal, row, 3, cursor->pending, closing);
    else if (replay->journal->wanted)
        spk_journal_map(replay->journal, row, d, cursor->pending, closing);
    if (!replay->sums_logs)
        return;
    replay->det *= fabs(spk_small_determinant(d, cursor->pending));
    if (!(replay->det > 1e-100 && replay->det < 1e100)) {
        replay->journal->log_det += log(replay->det);
        replay->det = 1;
    }
}

/* An event: its jump, and what a shift of one unit adds to the perturbations. */
struct event {
    int d;
    double *jump;
    double response[SPK_MOST_VARIABLES];
};

static inline void describe(struct event *event, const struct spk_replay *replay,
                            const struct arrays *arrays, int i)
{
    int d = event->d = replay->group.variables;
    event->jump = arrays->matrices + i * d * d;
    for (int v = 0; v < d; v++)
        event->response[v] = (spk_small_dot(d, event->jump + v * d, arrays->before + i * d) -
                              arrays->after[i * d + v]) *
                             replay->membranes->unit;
    for (int v = 0; replay->character->follows_time && v < d; v++)
        event->response[v] += replay->extras->drifts[i * d + v] * replay->membranes->unit;
}

/* The event has the shift of a slot. That only shears the perturbations. */
static inline void shift_by_slot(struct spk_replay *replay, struct spk_cursor *cursor, int32_t row,
                                 const struct event *event, int32_t slot)
{
    map(event->d, cursor, event->jump, -1);
    if (slot < 0 || !replay->journal->wanted)
        return;
    note_pending(replay, cursor, row, false);
    double *numbers = spk_journal_note(replay->journal, row, replay->journal->passes, slot);
    for (int v = 0; v < event->d; v++)
        numbers[v] = event->response[v];
}

/* The event lies on a surface. Its normal becomes what takes the perturbations to the shift. */
static void find_shift(const struct spk_replay *replay, double *normal, const double *velocity,
                       double drift)
{
    int d = replay->group.variables;
    double factor = -1 / ((spk_small_dot(d, normal, velocity) + drift) * replay->membranes->unit);
    for (int v = 0; v < d; v++)
        normal[v] *= factor;
}

static void shift_by_state(struct spk_cursor *cursor, const struct event *event,
                           const double *shift)
{
    for (int v = 0; v < event->d; v++)
        for (int u = 0; u < event->d; u++)
            event->jump[v * event->d + u] += event->response[v] * shift[u];
    map(event->d, cursor, event->jump, -1);
}

static void advance(struct spk_replay *replay, const struct spk_cursors *cursors,
                    const double *times, bool following)
{
    int d = replay->group.variables;
    if (cursors->count == 0)
        return;
    replay->model->advance(spk_replay_group(replay, cursors), times,
                           following ? replay->scratch : NULL);
    for (int i = 0; following && i < cursors->count; i++)
        map(d, cursors->at[i], replay->scratch + i * d * d,
            clock_of(&replay->group, cursors->rows[i]));
}

void spk_events_follow(struct spk_replay *replay, const struct spk_cursors *cursors,
                       const double *times)
{
    const struct spk_membranes *membranes = replay->membranes;
    const struct spk_stepwise *stepwise = replay->model->stepwise;
    struct spk_cursors early, parts;
    double leads[SPK_GROUP], rest[SPK_GROUP];
    leads[0] = 0;
    early.count = parts.count = 0;
    for (int i = 0; i < cursors->count; i++) {
        double lead = replay->followed - cursors->at[i]->offset;
        rest[parts.count] = lead > 0 ? times[i] - lead : times[i];
        if (rest[parts.count] <= 0)
            continue;
        spk_cursors_add(&parts, cursors->at[i], cursors->rows[i]);
        leads[early.count] = lead;
        if (lead > 0)
            spk_cursors_add(&early, cursors->at[i], cursors->rows[i]);
    }
    if (early.count > 0 || !stepwise) {
        for (int i = 0; i < parts.count; i++)
            spk_membranes_copy(membranes, parts.rows[i], replay->states, &membranes->trial);
        replay->group.states = &membranes->trial;
        advance(replay, &early, leads, false);
        for (int i = 0; i < early.count; i++)
            membranes->trial.clocks[early.rows[i]] += leads[i];
    }
    if (stepwise) {
        stepwise->propagate(spk_replay_group(replay, &parts), rest, replay->scratch);
        for (int i = 0, d = replay->group.variables; i < parts.count; i++)
            map(d, parts.at[i], replay->scratch + i * d * d,
                clock_of(&replay->group, parts.rows[i]));
    } else {
        advance(replay, &parts, rest, true);
    }
    replay->group.states = replay->states;
}

/* Follows copies of the neurons through the parts of their ways between `from` and `to`. */
static void follow_parts(struct spk_replay *replay, const struct spk_cursors *cursors,
                         const double *offsets)
{
    const struct spk_membranes *membranes = replay->membranes;
    struct spk_cursors early, parts;
    double leads[SPK_GROUP], times[SPK_GROUP], ends[SPK_GROUP] = {0};
    early.count = parts.count = 0;
    for (int i = 0; i < cursors->count; i++) {
        double first = fmax(cursors->at[i]->offset, replay->from),
               end = fmin(offsets[i], replay->to);
        if (first >= end)
            continue;
        spk_membranes_copy(membranes, cursors->rows[i], replay->states, &membranes->trial);
        leads[early.count] = first - cursors->at[i]->offset;
        if (leads[early.count] > 0)
            spk_cursors_add(&early, cursors->at[i], cursors->rows[i]);
        times[parts.count] = end - first;
        ends[parts.count] = end;
        spk_cursors_add(&parts, cursors->at[i], cursors->rows[i]);
    }
    replay->group.states = &membranes->trial;
    advance(replay, &early, leads, false);
    advance(replay, &parts, times, replay->journal != NULL);
    replay->group.states = replay->states;
    for (int i = 0; replay->looks && i < parts.count; i++) {
        if (ends[i] != replay->to)
            continue;
        double *rest = &membranes->trial.rests[parts.rows[i]];
        *rest = fmax(0, *rest - (ends[i] - parts.at[i]->offset));
        spk_membranes_copy(membranes, parts.rows[i], &membranes->trial, &membranes->seen);
    }
}

void spk_events_glide(struct spk_replay *replay, const struct spk_cursors *cursors,
                      const double *offsets)
{
    bool whole = replay->from == 0 && replay->to == replay->window && !replay->looks;
    if (!whole && (replay->journal || replay->looks))
        follow_parts(replay, cursors, offsets);
    struct spk_cursors moving;
    double times[SPK_GROUP];
    moving.count = 0;
    for (int i = 0; i < cursors->count; i++) {
        times[moving.count] = offsets[i] - cursors->at[i]->offset;
        if (times[moving.count] <= 0)
            continue;
        cursors->at[i]->offset = offsets[i];
        spk_cursors_add(&moving, cursors->at[i], cursors->rows[i]);
    }
    advance(replay, &moving, times, whole && replay->journal);
}

void spk_events_release(struct spk_replay *replay, const struct spk_cursors *cursors)
{
    struct arrays arrays = arrays_of(replay);
    int d = spk_replay_group(replay, cursors)->variables, clock = replay->group.clock;
    if (replay->journal)
        find_velocities(replay, arrays.before);
    for (int i = 0; i < cursors->count; i++)
        replay->states->rests[cursors->rows[i]] = 0;
    if (!replay->journal)
        return;
    find_velocities(replay, arrays.after);
    for (int i = 0; i < cursors->count; i++) {
        if (!is_followed(replay, cursors->at[i]))
            continue;
        struct event event;
        spk_small_identity(d, arrays.matrices + i * d * d);
        memcpy(arrays.normals, arrays.matrices + (i * d + clock) * d, (size_t)d * sizeof(double));
        arrays.matrices[(i * d + clock) * d + clock] = 0;
        if (replay->character->follows_time)
            memset(replay->extras->drifts + i * d, 0, (size_t)d * sizeof(double));
        describe(&event, replay, &arrays, i);
        find_shift(replay, arrays.normals, arrays.before + i * d, 0);
        shift_by_state(cursors->at[i], &event, arrays.normals);
    }
}

/* Leaves the derivatives of the jumps in `slopes`. */
static void receive(const struct spk_replay *replay, const struct spk_arrival *const *pulses,
                    double *slopes, bool *kicked)
{
    const struct spk_group *group = &replay->group;
    double weights[SPK_GROUP];
    int kinds[SPK_GROUP], carried = replay->membranes->share->network->carried;
    for (int i = 0, count = group->count; i < count; i++) {
        weights[i] = pulses[i]->weight;
        kinds[i] = spk_kind_of(group, pulses[i]);
    }
    for (int i = 0; carried > 0 && i < group->count; i++)
        for (int c = 0; c < carried; c++)
            replay->extras->carried[i * carried + c] = replay->cargo[pulses[i]->cargo + c];
    replay->model->receive(group, weights, kinds, slopes, kicked);
    for (int i = 0; replay->journal && !replay->only_adds && i < group->count; i++)
        if (group->states->rests[group->rows[i]] > 0)
            spk_small_hold(group->variables, group->clock,
                           slopes + i * group->variables * group->variables);
}

/* What the numbers that a pulse brings add to the perturbations. */
static inline void note_carried(const struct spk_replay *replay, int i, int32_t row, int32_t slot)
{
    int d = replay->group.variables, carried = replay->membranes->share->network->carried;
    for (int c = 0; c < carried; c++) {
        const double *gradient = replay->extras->gradients + (i * carried + c) * d;
        if (replay->model->stepwise && spk_small_dot(d, gradient, gradient) != 0)
            memcpy(spk_journal_note(replay->journal, row, replay->journal->passes, slot + 1 + c),
                   gradient, (size_t)d * sizeof *gradient);
    }
}

/* The rule where the jump's derivative is 1. */
static void note_additions(struct spk_replay *replay, const struct spk_cursors *cursors,
                           const struct spk_arrival *const *pulses, const struct arrays *arrays)
{
    const int d = replay->group.variables;
    const double unit = replay->membranes->unit;
    for (int i = 0; i < cursors->count; i++) {
        if (pulses[i]->slot < 0)
            continue;
        note_pending(replay, cursors->at[i], cursors->rows[i], false);
        double *numbers = spk_journal_note(replay->journal, cursors->rows[i],
                                           replay->journal->passes, pulses[i]->slot);
        for (int v = 0; v < d; v++)
            numbers[v] = (arrays->before[i * d + v] - arrays->after[i * d + v]) * unit;
    }
}

void spk_events_pulse(struct spk_replay *replay, const struct spk_cursors *cursors,
                      const struct spk_arrival *const *pulses, bool *kicked)
{
    struct arrays arrays = arrays_of(replay);
    int d = spk_replay_group(replay, cursors)->variables;
    bool shifted = replay->journal && replay->journal->wanted;
    if (shifted)
        find_velocities(replay, arrays.before);
    receive(replay, pulses, arrays.matrices, kicked);
    if (shifted)
        find_velocities(replay, arrays.after);
    if (shifted && replay->only_adds)
        note_additions(replay, cursors, pulses, &arrays);
    for (int i = 0; replay->journal && !replay->only_adds && i < cursors->count; i++) {
        struct event event;
        if (!is_followed(replay, cursors->at[i]))
            continue;
        if (shifted && pulses[i]->slot >= 0) {
            describe(&event, replay, &arrays, i);
            shift_by_slot(replay, cursors->at[i], cursors->rows[i], &event, pulses[i]->slot);
            note_carried(replay, i, cursors->rows[i], pulses[i]->slot);
        } else {
            map(d, cursors->at[i], arrays.matrices + i * d * d, -1);
        }
    }
}

/* The notes on what a spike carries. `shift` is NULL for a kick. */
static void note_cargo(const struct spk_replay *replay, int i, int32_t row, const double *velocity,
                       const double *shift)
{
    const struct spk_journal *journal = replay->journal;
    int d = replay->group.variables, carried = replay->membranes->share->network->carried;
    for (int c = 0; c < carried; c++) {
        const double *gradient = replay->extras->gradients + (i * carried + c) * d;
        double drift = replay->character->follows_time
                           ? replay->extras->sent_drifts[i * (1 + carried) + 1 + c]
                           : 0;
        drift = (drift + spk_small_dot(d, gradient, velocity)) * replay->membranes->unit;
        double *numbers = spk_journal_note(journal, row, journal->passes, SPK_NOTE_FIRE);
        for (int v = 0; v < d; v++)
            numbers[v] = gradient[v] + (shift ? drift * shift[v] : 0);
        if (!shift)
            *spk_journal_note(journal, row, journal->passes, SPK_NOTE_DRIFT) = drift;
    }
}

/* Before a spike at the release, the clock's row is no perturbation of a variable. */
static void fire_at_release(const struct spk_replay *replay, int i, const struct arrays *arrays)
{
    int d = replay->group.variables, clock = replay->group.clock,
        carried = replay->membranes->share->network->carried;
    for (int v = 0; v < d; v++) {
        arrays->normals[i * d + v] = v == clock;
        arrays->matrices[(i * d + v) * d + clock] = 0;
    }
    for (int c = 0; c < carried; c++)
        replay->extras->gradients[(i * carried + c) * d + clock] = 0;
    replay->extras->sent_drifts[i * (1 + carried)] = 0;
}

/* A neuron that is kicked over the threshold takes over the shift of the pulse. */
static void note_spike(struct spk_replay *replay, const struct spk_cursors *cursors, int i,
                       const struct arrays *arrays)
{
    struct spk_cursor *cursor = cursors->at[i];
    struct event event;
    describe(&event, replay, arrays, i);
    double *shift = arrays->normals + i * event.d;
    const double *velocity = arrays->before + i * event.d;
    int width = spk_network_spike_rows(replay->membranes->share->network);
    if (cursor->kicked)
        shift[0] = cursor->cause;
    else
        find_shift(replay, shift, velocity,
                   replay->character->follows_time ? replay->extras->sent_drifts[i * width] : 0);
    note_pending(replay, cursor, cursors->rows[i], false);
    if (replay->journal->wanted) {
        memcpy(spk_journal_note(replay->journal, cursors->rows[i], replay->journal->passes,
                                cursor->kicked ? SPK_NOTE_KICK : SPK_NOTE_FIRE),
               shift, (size_t)event.d * sizeof *shift);
        note_cargo(replay, i, cursors->rows[i], velocity, cursor->kicked ? NULL : shift);
    }
    if (cursor->kicked)
        shift_by_slot(replay, cursor, cursors->rows[i], &event, cursor->cause);
    else
        shift_by_state(cursor, &event, shift);
}

void spk_events_fire(struct spk_replay *replay, const struct spk_cursors *cursors, int own_count,
                     const double *own_weights)
{
    struct arrays arrays = arrays_of(replay);
    int d = spk_replay_group(replay, cursors)->variables;
    size_t carried = (size_t)replay->membranes->share->network->carried * (size_t)cursors->count;
    bool late[SPK_GROUP] = {0};
    for (int i = 0; i < cursors->count; i++)
        late[i] = replay->states->rests[cursors->rows[i]] > 0;
    memset(replay->extras->carried, 0, carried * sizeof(double));
    memset(replay->extras->gradients, 0, carried * (size_t)d * sizeof(double));
    if (replay->journal)
        find_velocities(replay, arrays.before);
    replay->model->reset(&replay->group, arrays.normals, arrays.matrices);
    for (int e = 0; e < own_count; e++) {
        const struct spk_arrival own = {.weight = own_weights[e]}, *pulses[SPK_GROUP];
        for (int i = 0; i < SPK_GROUP; i++)
            pulses[i] = &own;
        receive(replay, pulses, arrays.spare, &(bool){false});
        spk_small_product(d, d, arrays.spare, arrays.matrices, arrays.spare);
        memcpy(arrays.matrices, arrays.spare, (size_t)(d * d) * sizeof(double));
    }
    if (!replay->journal)
        return;
    find_velocities(replay, arrays.after);
    for (int i = 0; i < cursors->count; i++) {
        if (late[i])
            fire_at_release(replay, i, &arrays);
        if (is_followed(replay, cursors->at[i]))
            note_spike(replay, cursors, i, &arrays);
    }
}

void spk_events_note(struct spk_replay *replay, struct spk_cursor *cursor, int32_t row)
{
    note_pending(replay, cursor, row, false);
}

void spk_events_close(struct spk_replay *replay, const struct spk_cursors *cursors)
{
    for (int i = 0; replay->journal && i < cursors->count; i++)
        note_pending(replay, cursors->at[i], cursors->rows[i], replay->journal->quiet != NULL);
}
