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

/* The perturbations go through a matrix, which is used up. */
SPK_SMALL void map_small(int d, struct spk_cursor *cursor, double *matrix, bool held)
{
    if (held)
        spk_small_hold(d, matrix);
    if (cursor->moved)
        spk_small_product(d, d, matrix, cursor->pending, matrix);
    for (int k = 0; k < d * d; k++)
        cursor->pending[k] = matrix[k];
    cursor->moved = true;
}

static inline void map(int d, struct spk_cursor *cursor, double *matrix, bool held)
{
    if (d == 1)
        map_small(1, cursor, matrix, held);
    else if (d == 2)
        map_small(2, cursor, matrix, held);
    else
        map_small(d, cursor, matrix, held);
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
    if (replay->journal->wanted)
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
}

/* The event has the shift of a slot. That only shears the perturbations. */
static inline void shift_by_slot(struct spk_replay *replay, struct spk_cursor *cursor, int32_t row,
                                 const struct event *event, int32_t slot)
{
    map(event->d, cursor, event->jump, false);
    if (slot < 0 || !replay->journal->wanted)
        return;
    note_pending(replay, cursor, row, false);
    double *numbers = spk_journal_note(replay->journal, row, replay->journal->passes, slot);
    for (int v = 0; v < event->d; v++)
        numbers[v] = event->response[v];
}

/* The event lies on a surface. Its normal becomes what takes the perturbations to the shift. */
static void find_shift(const struct spk_replay *replay, double *normal, const double *velocity)
{
    int d = replay->group.variables;
    double factor = -1 / (spk_small_dot(d, normal, velocity) * replay->membranes->unit);
    for (int v = 0; v < d; v++)
        normal[v] *= factor;
}

static void shift_by_state(struct spk_cursor *cursor, const struct event *event,
                           const double *shift)
{
    for (int v = 0; v < event->d; v++)
        for (int u = 0; u < event->d; u++)
            event->jump[v * event->d + u] += event->response[v] * shift[u];
    map(event->d, cursor, event->jump, false);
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
            replay->group.states->rests[cursors->rows[i]] > 0);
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
    int d = spk_replay_group(replay, cursors)->variables;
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
        memcpy(arrays.normals, arrays.matrices + i * d * d, (size_t)d * sizeof(double));
        arrays.matrices[i * d * d] = 0;
        describe(&event, replay, &arrays, i);
        find_shift(replay, arrays.normals, arrays.before + i * d);
        shift_by_state(cursors->at[i], &event, arrays.normals);
    }
}

/* Leaves the derivatives of the jumps in `slopes`. */
static void receive(const struct spk_replay *replay, const double *weights, double *slopes,
                    bool *kicked)
{
    const struct spk_group *group = &replay->group;
    int kinds[SPK_GROUP];
    for (int i = 0; i < group->count; i++)
        kinds[i] = replay->model->synapse_kinds > 1 && weights[i] < 0;
    replay->model->receive(group, weights, kinds, slopes, kicked);
    for (int i = 0; replay->journal && i < group->count; i++)
        if (group->states->rests[group->rows[i]] > 0)
            spk_small_hold(group->variables, slopes + i * group->variables * group->variables);
}

void spk_events_pulse(struct spk_replay *replay, const struct spk_cursors *cursors,
                      const double *weights, const int32_t *slots, bool *kicked)
{
    struct arrays arrays = arrays_of(replay);
    int d = spk_replay_group(replay, cursors)->variables;
    bool shifted = replay->journal && replay->journal->wanted;
    if (shifted)
        find_velocities(replay, arrays.before);
    receive(replay, weights, arrays.matrices, kicked);
    if (shifted)
        find_velocities(replay, arrays.after);
    for (int i = 0; replay->journal && i < cursors->count; i++) {
        struct event event;
        if (!is_followed(replay, cursors->at[i]))
            continue;
        if (shifted && slots[i] >= 0) {
            describe(&event, replay, &arrays, i);
            shift_by_slot(replay, cursors->at[i], cursors->rows[i], &event, slots[i]);
        } else {
            map(d, cursors->at[i], arrays.matrices + i * d * d, false);
        }
    }
}

/* A neuron that is kicked over the threshold takes over the shift of the pulse. */
static void note_spike(struct spk_replay *replay, const struct spk_cursors *cursors, int i,
                       const struct arrays *arrays)
{
    struct spk_cursor *cursor = cursors->at[i];
    struct event event;
    describe(&event, replay, arrays, i);
    double *shift = arrays->normals + i * event.d;
    if (cursor->kicked)
        shift[0] = cursor->cause;
    else
        find_shift(replay, shift, arrays->before + i * event.d);
    note_pending(replay, cursor, cursors->rows[i], false);
    if (replay->journal->wanted)
        memcpy(spk_journal_note(replay->journal, cursors->rows[i], replay->journal->passes,
                                cursor->kicked ? SPK_NOTE_KICK : SPK_NOTE_FIRE),
               shift, (size_t)event.d * sizeof *shift);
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
    if (replay->journal)
        find_velocities(replay, arrays.before);
    replay->model->reset(&replay->group, arrays.normals, arrays.matrices);
    for (int e = 0; e < own_count; e++) {
        receive(replay, own_weights + e, arrays.spare, &(bool){false});
        spk_small_product(d, d, arrays.spare, arrays.matrices, arrays.spare);
        memcpy(arrays.matrices, arrays.spare, (size_t)(d * d) * sizeof(double));
    }
    if (!replay->journal)
        return;
    find_velocities(replay, arrays.after);
    for (int i = 0; i < cursors->count; i++)
        if (is_followed(replay, cursors->at[i]))
            note_spike(replay, cursors, i, &arrays);
}

void spk_events_close(struct spk_replay *replay, const struct spk_cursors *cursors)
{
    for (int i = 0; replay->journal && i < cursors->count; i++)
        note_pending(replay, cursors->at[i], cursors->rows[i], replay->journal->quiet != NULL);
}
