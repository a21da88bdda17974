#include "engine/windows/replay.h"

/* A refractory time that ends within this part of a window after a pulse has ended before it. Such
 * ties are common where a pulse has caused the spike, and rounding must not decide them. */
static const double TIE = 1e-9;

static const struct spk_flow NO_FLOW = {1, 0, 1};

static const struct spk_membrane_constants *constants_of(const struct spk_replay *replay,
                                                         const struct spk_walker *walker)
{
    return &replay->membranes->constants[walker->row];
}

static bool is_noting(const struct spk_replay *replay, const struct spk_walker *walker)
{
    return replay->journal && walker->offset >= replay->from && walker->offset < replay->to;
}

static struct spk_velocity velocity_of(const struct spk_replay *replay,
                                       const struct spk_walker *walker)
{
    return replay->membranes->model->velocity(constants_of(replay, walker), &walker->state);
}

static void note(const struct spk_replay *replay, const struct spk_walker *walker, int32_t slot,
                 double first, double second)
{
    if (replay->journal->wanted)
        spk_journal_note(replay->journal, walker->row, replay->journal->legs, slot, first, second);
}

static void add_to_det(struct spk_replay *replay, double factor)
{
    replay->det *= fabs(factor);
    if (replay->sums_logs && !(replay->det > 1e-100 && replay->det < 1e100)) {
        replay->journal->log_det += log(replay->det);
        replay->det = 1;
    }
}

static void note_pending(struct spk_replay *replay, struct spk_walker *walker, bool closing)
{
    struct spk_flow flow = walker->pending;
    if (!constants_of(replay, walker)->has_charge)
        flow.decay = 1;
    if (flow.keep != 1 || flow.take != 0)
        note(replay, walker, SPK_NOTE_MIX, flow.keep, flow.take);
    if (flow.decay != 1 || closing)
        note(replay, walker, closing ? SPK_NOTE_CLOSE : SPK_NOTE_DECAY, flow.decay, 0);
    if (replay->sums_logs)
        add_to_det(replay, flow.keep * (constants_of(replay, walker)->decay > 0 ? flow.decay : 1));
    walker->pending = NO_FLOW;
}

static void scale_position(struct spk_walker *walker, double factor)
{
    walker->pending.keep *= factor;
    walker->pending.take *= factor;
}

struct spk_walker spk_walker_start(const struct spk_replay *replay, const struct spk_inbox *inbox,
                                   int place)
{
    return (struct spk_walker){.state = spk_membrane_at(replay->membranes, inbox->rows[place]),
                               .next = inbox->arrivals + inbox->start[place],
                               .end = inbox->arrivals + inbox->start[place + 1],
                               .pending = NO_FLOW,
                               .row = inbox->rows[place]};
}

/* For a stretch without events, of which only a part lies between `from` and `to`. */
static void follow_part(const struct spk_replay *replay, struct spk_walker *walker, double until)
{
    const struct spk_membrane_model *model = replay->membranes->model;
    double first = fmax(walker->offset, replay->from), end = fmin(until, replay->to);
    if (first >= end)
        return;
    struct spk_membrane state = walker->state;
    if (first > walker->offset)
        model->flow(constants_of(replay, walker), &state, first - walker->offset);
    walker->pending = spk_flow_then(walker->pending,
                                    model->flow(constants_of(replay, walker), &state, end - first));
    state.rest = fmax(0, state.rest - (end - walker->offset));
    if (replay->looks && end == replay->to)
        replay->membranes->seen[walker->row] = state;
}

static void glide(const struct spk_replay *replay, struct spk_walker *walker, double until)
{
    double time = until - walker->offset;
    if (time <= 0)
        return;
    bool whole = walker->offset >= replay->from && until <= replay->to && !replay->looks;
    if (!whole)
        follow_part(replay, walker, until);
    struct spk_flow flow =
        replay->membranes->model->flow(constants_of(replay, walker), &walker->state, time);
    if (whole)
        walker->pending = spk_flow_then(walker->pending, flow);
    walker->offset = until;
}

/* Returns whether the neuron is still refractory by then. */
static bool rest_until(const struct spk_replay *replay, struct spk_walker *walker, double until)
{
    double left = walker->state.rest - (until - walker->offset);
    /* A release at the very end belongs to the next window, in which a note can be taken. */
    bool stays = until < replay->window ? left > TIE * replay->window : left >= 0;
    glide(replay, walker, left >= 0 ? until : fmin(until + left, nextafter(replay->window, 0)));
    if (stays) {
        walker->state.rest = fmax(left, 0x1p-1000);
        return true;
    }
    walker->state.rest = 0;
    if (is_noting(replay, walker))
        scale_position(walker,
                       -velocity_of(replay, walker).position * constants_of(replay, walker)->unit);
    return false;
}

void spk_walker_pulse(struct spk_replay *replay, struct spk_walker *walker, double weight,
                      int32_t slot, bool own)
{
    const struct spk_membrane_constants *constants = constants_of(replay, walker);
    bool noting = is_noting(replay, walker);
    bool shifted = noting && slot >= 0 && (replay->journal->wanted || own);
    struct spk_velocity before = shifted ? velocity_of(replay, walker) : (struct spk_velocity){0};
    double slope = replay->membranes->model->pulse(constants, &walker->state, weight);
    if (noting)
        scale_position(walker, slope);
    if (!shifted)
        return;
    struct spk_velocity after = velocity_of(replay, walker);
    note_pending(replay, walker, false);
    note(replay, walker, slot, (slope * before.position - after.position) * constants->unit,
         (before.charge - after.charge) * constants->unit);
    /* Any other pulse only shears the perturbations. */
    if (own)
        add_to_det(replay, after.position / before.position);
}

/* Takes all that arrives now. Pulses add up before the threshold is tested. */
static void receive(struct spk_replay *replay, struct spk_walker *walker)
{
    double strongest = 0;
    for (; walker->next < walker->end && walker->next->offset <= walker->offset; walker->next++) {
        const struct spk_arrival *arrival = walker->next;
        if (arrival->slot == SPK_CURRENT_STEP) {
            walker->state.current = arrival->weight;
            continue;
        }
        spk_walker_pulse(replay, walker, arrival->weight, arrival->slot, false);
        if (arrival->weight > strongest) {
            strongest = arrival->weight;
            walker->cause = arrival->slot;
        }
    }
    walker->kicked = strongest > 0 && constants_of(replay, walker)->decay == 0 &&
                     walker->state.voltage >= replay->membranes->model->threshold;
}

static bool walk(struct spk_replay *replay, struct spk_walker *walker, double until, bool seeking)
{
    for (;;) {
        bool arrives = walker->next < walker->end && walker->next->offset < until;
        double stop = arrives ? walker->next->offset : until;
        if (!(walker->state.rest > 0 && rest_until(replay, walker, stop))) {
            double wait =
                seeking ? replay->membranes->model->wait(constants_of(replay, walker),
                                                         &walker->state, stop - walker->offset)
                        : INFINITY;
            if (wait < INFINITY) {
                glide(replay, walker,
                      fmin(fmin(walker->offset + wait, stop), nextafter(replay->window, 0)));
                walker->kicked = false;
                return true;
            }
            glide(replay, walker, stop);
        }
        if (!arrives)
            return false;
        receive(replay, walker);
        if (walker->kicked && seeking)
            return true;
    }
}

bool spk_walker_seek(struct spk_replay *replay, struct spk_walker *walker)
{
    return walk(replay, walker, replay->window, true);
}

double spk_walker_foresee(const struct spk_replay *replay, struct spk_walker walker)
{
    struct spk_replay quiet = {replay->membranes, replay->window, .to = replay->window};
    return spk_walker_seek(&quiet, &walker) ? walker.offset : INFINITY;
}

void spk_walker_reach(struct spk_replay *replay, struct spk_walker *walker, double offset)
{
    walk(replay, walker, offset, false);
}

/* A neuron that is kicked over the threshold takes over the delay of the pulse, and loses its own
 * perturbation. */
void spk_walker_fire(struct spk_replay *replay, struct spk_walker *walker)
{
    const struct spk_membrane_constants *constants = constants_of(replay, walker);
    bool noting = is_noting(replay, walker);
    if (noting) {
        scale_position(walker, walker->kicked
                                   ? 0
                                   : -1 / (velocity_of(replay, walker).position * constants->unit));
        note_pending(replay, walker, false);
        if (walker->kicked && walker->cause >= 0)
            note(replay, walker, walker->cause, 1, 0);
        note(replay, walker, SPK_NOTE_EMIT, 0, 0);
    }
    walker->state.voltage = constants->reset;
    walker->state.rest = constants->refractory;
    if (noting)
        scale_position(walker, -velocity_of(replay, walker).position * constants->unit);
}

void spk_walker_close(struct spk_replay *replay, struct spk_walker *walker)
{
    if (replay->journal)
        note_pending(replay, walker, replay->journal->quiet != NULL);
}
