/* Moves the trajectory from event to event, and logs what the events do to perturbations. */
#include "engine/next_event.h"
#include "engine/spikes/spikes.h"

enum {
    /* Without a window the origin moves after every N spikes, but small networks wait for this
     * many. */
    LEAST_SPIKES_PER_ORIGIN = 64,
    PIECE = 512,
};

struct spk_spike *spk_trajectory_log(const struct spk_trajectory *trajectory, int neuron,
                                     int pulses, struct spk_batch *batch)
{
    struct spk_spike spike = {.time = spk_trajectory_clock(trajectory),
                              .neuron = neuron,
                              .row = spk_share_row(trajectory->share, neuron),
                              .pulses = pulses};
    return spk_batch_add(batch, spike, trajectory->components || trajectory->neurons.coupled);
}

void spk_trajectory_couple(const struct spk_trajectory *trajectory, struct spk_batch *batch)
{
    if (!trajectory->components)
        return;
    const struct spk_spike *spike = &batch->spikes[batch->count - 1];
    struct spk_events events = spk_batch_events(batch, batch->count - 1);
    if (!trajectory->neurons.coupled)
        events.couplings = NULL;
    for (int e = 0; e < events.count; e++)
        batch->couplings[spike->first + (size_t)e] =
            trajectory->row_components[events.targets[e]] == trajectory->components[spike->neuron]
                ? spk_events_coupling(&events, e)
                : 0;
}

static void note_phases(const struct spk_trajectory *trajectory, int count, const int32_t *rows)
{
    for (int e = 0; trajectory->phases_before && e < count; e++)
        spk_neurons_read(&trajectory->neurons, SPK_READ_PHASE, rows[e], 1, trajectory->now,
                         &trajectory->phases_before[e]);
}

/* Logs the neurons' factors, so that the tangent rows become perturbations of the phases now. */
static void log_flow(struct spk_trajectory *trajectory, struct spk_batch *batch)
{
    struct spk_neurons *neurons = &trajectory->neurons;
    int rows = trajectory->share->rows;
    struct spk_spike *entry = spk_trajectory_log(trajectory, 0, rows, batch);
    size_t next = entry->first;
    double to_norm[PIECE];
    /* At the start of a window, the states are in the norm themselves. */
    bool later = trajectory->now > 0;
    for (int row = 0; row < rows; row++) {
        if (row % PIECE == 0 && later)
            spk_neurons_read(neurons, SPK_READ_FACTOR, row, rows - row < PIECE ? rows - row : PIECE,
                             trajectory->now, to_norm);
        double last = later ? to_norm[row % PIECE] : 1;
        batch->targets[next] = row;
        batch->slopes[next] = neurons->factors[row] * last;
        batch->couplings[next] = 0;
        next += batch->slopes[next] != 1;
        neurons->factors[row] = 1 / last;
    }
    entry->is_flow = true;
    entry->pulses = (int)(next - entry->first);
    batch->pulses = next;
    trajectory->in_norm = 1;
    note_phases(trajectory, entry->pulses, batch->targets + entry->first);
}

static void move_origin(struct spk_trajectory *trajectory)
{
    trajectory->neurons.form->move_origin(&trajectory->neurons, trajectory->now);
    trajectory->origin += trajectory->now;
    trajectory->now = 0;
    spk_queue_forget(&trajectory->queue);
}

/* The targets' factors go into the slopes, and the source's into the couplings. */
static void use_factors(struct spk_trajectory *trajectory, double gain, struct spk_batch *batch)
{
    double *factors = trajectory->neurons.factors;
    for (size_t e = batch->spikes[batch->count - 1].first; e < batch->pulses; e++) {
        batch->slopes[e] *= factors[batch->targets[e]];
        batch->couplings[e] *= gain;
        factors[batch->targets[e]] = 1;
    }
    trajectory->in_norm = 0;
}

static void fire(struct spk_trajectory *trajectory, const struct spk_next_event *next,
                 struct spk_batch *batch)
{
    struct spk_neurons *neurons = &trajectory->neurons;
    struct spk_targets targets = spk_graph_targets(trajectory->graph, (int)next->neuron);
    struct spk_spike *spike =
        spk_trajectory_log(trajectory, (int)next->neuron, targets.count, batch);
    spike->gain = next->gain;
    if (spike->row >= 0) {
        neurons->form->fire(neurons, spike->row, trajectory->now);
        spk_queue_add(&trajectory->queue, spike->row);
    }
    note_phases(trajectory, targets.count, targets.rows);

    size_t first = spike->first;
    memcpy(batch->targets + first, targets.rows, (size_t)targets.count * sizeof *targets.rows);
    int changed = 0;
    for (const struct spk_fan *fan = targets.fans; fan < targets.fans + targets.fan_count; fan++) {
        struct spk_pulses pulses = {fan->count,
                                    fan->rows,
                                    fan->population,
                                    fan->weight,
                                    trajectory->now,
                                    fan->weights,
                                    NULL,
                                    batch->slopes + first,
                                    neurons->coupled ? batch->couplings + first : NULL};
        changed += neurons->form->pulse(neurons, &pulses, trajectory->queue.horizon,
                                        trajectory->changed + changed);
        first += (size_t)fan->count;
    }
    if (neurons->factors)
        use_factors(trajectory, next->gain, batch);
    spk_trajectory_couple(trajectory, batch);
    spk_next_event_update(trajectory, changed);

    int total = trajectory->share->total;
    if (++trajectory->spikes %
                (total > LEAST_SPIKES_PER_ORIGIN ? total : LEAST_SPIKES_PER_ORIGIN) ==
            0 &&
        !isfinite(neurons->window))
        move_origin(trajectory);
}

static double next_step(const struct spk_trajectory *trajectory)
{
    const struct spk_stimuli *steps = &trajectory->share->network->steps;
    bool comes =
        trajectory->epoch == SPK_EPOCH_MEASUREMENT && (size_t)trajectory->steps < steps->count;
    return comes ? steps->items[trajectory->steps].time - trajectory->origin : INFINITY;
}

static void make_steps(struct spk_trajectory *trajectory)
{
    struct spk_neurons *neurons = &trajectory->neurons;
    for (; next_step(trajectory) <= trajectory->now; trajectory->steps++) {
        const struct spk_stimulus *step =
            &trajectory->share->network->steps.items[trajectory->steps];
        spk_next_event_update(
            trajectory, neurons->form->step(neurons, step, trajectory->now, trajectory->changed));
    }
}

/* Collective. */
static void look_for_silence(struct spk_trajectory *trajectory)
{
    if (spk_trajectory_awaits_input(trajectory, (size_t)trajectory->steps) ||
        isfinite(trajectory->silent_at))
        return;
    const struct spk_neurons *neurons = &trajectory->neurons;
    int alive = 0;
    for (int row = 0; !alive && row < trajectory->share->rows; row++)
        alive = isfinite(neurons->times[row]) || neurons->form->fires_alone(neurons, row);
    MPI_Allreduce(MPI_IN_PLACE, &alive, 1, MPI_INT, MPI_LOR, trajectory->comm);
    if (!alive)
        trajectory->silent_at = trajectory->origin;
}

/* What is due at the present time, besides a spike. Returns the spikes that it counts for. */
static int keep_schedule(struct spk_trajectory *trajectory, struct spk_batch *batch)
{
    if (trajectory->now < trajectory->neurons.window) {
        make_steps(trajectory);
        return 0;
    }
    move_origin(trajectory);
    if (!trajectory->neurons.factors)
        return 0;
    log_flow(trajectory, batch);
    look_for_silence(trajectory);
    /* Callers learn of a silence at once. */
    return trajectory->silent_at == trajectory->origin ? INT32_MAX
                                                       : spk_space_turn(&trajectory->space);
}

enum spk_halt spk_spikes_advance(struct spk_trajectory *trajectory, struct spk_goal goal,
                                 const struct spk_watcher *watcher, struct spk_batch *batch)
{
    const double window = trajectory->neurons.window;
    for (int64_t left = goal.spikes;;) {
        /* A watcher must also judge the last spike, which takes one more agreement. */
        if (left <= 0 && !watcher)
            return SPK_HALT_SPIKES;
        double end = INFINITY, limit = INFINITY;
        if (isfinite(window)) {
            end = fmax(trajectory->now, goal.until - trajectory->origin);
            limit = left <= 0 ? trajectory->now : fmin(fmin(end, window), next_step(trajectory));
        }
        struct spk_next_event next = spk_next_event_agree(trajectory, limit, watcher);
        bool refused = watcher && !watcher->proceed(watcher->self, &next.payload);
        if (refused || left <= 0) {
            spk_next_event_reach(trajectory, trajectory->now);
            return refused ? SPK_HALT_WATCHER : SPK_HALT_SPIKES;
        }
        if (!isfinite(window) && trajectory->origin + next.time >= goal.until)
            return SPK_HALT_TIME;
        spk_next_event_reach(trajectory, next.time);
        int logged = batch->count;
        if (next.neuron >= 0) {
            fire(trajectory, &next, batch);
            left--;
        } else if (next.time < end) {
            left -= keep_schedule(trajectory, batch);
        } else if (goal.to_norm && !spk_trajectory_in_norm(trajectory)) {
            log_flow(trajectory, batch);
            left--;
        } else {
            return SPK_HALT_TIME;
        }
        if (watcher && batch->count > logged)
            watcher->observe(watcher->self, batch, &next.payload);
    }
}
