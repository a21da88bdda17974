#include "dynamics/trajectory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/exact.h"
#include "base/grid.h"
#include "base/memory.h"
#include "base/random.h"

/* The origin moves after every N spikes, but small networks wait for this many. */
enum {
    LEAST_SPIKES_PER_ORIGIN = 64
};

/* A rank's candidate for the next spike. All doubles, which makes the MPI type plain. */
struct candidate {
    double time;
    double neuron;
    struct spk_piggyback piggyback;
};

/* NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature. */
static void merge_candidates(void *offered, void *kept, int *count, MPI_Datatype *type)
{
    (void)type;
    const struct candidate *a = offered;
    struct candidate *b = kept;
    for (int i = 0; i < *count; i++, a++, b++) {
        if (a->time < b->time || (a->time == b->time && a->neuron < b->neuron)) {
            b->time = a->time;
            b->neuron = a->neuron;
            memcpy(b->piggyback.source, a->piggyback.source, sizeof b->piggyback.source);
        }
        for (int k = 0; k < SPK_COUNT(a->piggyback.peaks); k++)
            b->piggyback.peaks[k] = fmax(a->piggyback.peaks[k], b->piggyback.peaks[k]);
        b->piggyback.sum += a->piggyback.sum;
    }
}

static void allocate_state(struct spk_trajectory *trajectory, const struct spk_share *share)
{
    const struct spk_neuron_model *model = share->network->model;
    *trajectory = (struct spk_trajectory){
        .times = spk_alloc((size_t)share->rows, sizeof(double)),
        .variables = spk_alloc((size_t)share->rows * (size_t)model->variables, sizeof(double)),
        .currents = spk_alloc((size_t)share->count, sizeof(double)),
        .share = share,
        .model = model,
    };
}

struct spk_fields spk_trajectory_state(struct spk_trajectory *trajectory)
{
    int rows = trajectory->share->rows, variables = trajectory->model->variables;
    struct spk_fields fields = {{
        {SPK_VALUE("now", &trajectory->now)},
        {SPK_VALUE("origin", &trajectory->origin)},
        {SPK_VALUE("spikes", &trajectory->spikes)},
        {SPK_ARRAY("currents", trajectory->currents, trajectory->share->count)},
        {SPK_ROWS("times", trajectory->times, rows)},
    }};
    struct spk_field *next = fields.items;
    while (next->name)
        next++;
    for (int v = 0; v < variables; v++)
        next[v] = (struct spk_field){
            SPK_ROWS(trajectory->model->variable_names[v], trajectory->variables + v, rows),
            .gap = variables - 1};
    return fields;
}

void spk_trajectory_copy(struct spk_trajectory *to, struct spk_trajectory *from)
{
    struct spk_fields source = spk_trajectory_state(from);
    if (!to->share)
        allocate_state(to, from->share);
    struct spk_fields target = spk_trajectory_state(to);
    spk_fields_copy(&target, &source);
    if (to->graph)
        spk_trajectory_refresh(to);
}

void spk_trajectory_free_snapshot(struct spk_trajectory *snapshot)
{
    free(snapshot->currents);
    free(snapshot->variables);
    free(snapshot->times);
}

void spk_trajectory_create(struct spk_trajectory *trajectory, const struct spk_share *share,
                           const struct spk_kernels *kernels, MPI_Comm comm)
{
    allocate_state(trajectory, share);
    trajectory->kernels = kernels;
    trajectory->comm = comm;
    trajectory->graph = spk_graph_create(share, kernels);
    trajectory->constants = spk_alloc((size_t)share->count, trajectory->model->size);
    trajectory->units = spk_alloc((size_t)share->count, sizeof(double));
    trajectory->early = spk_resize(NULL, (size_t)share->rows, sizeof(int32_t));
    trajectory->space = (struct spk_phase_space){
        share, trajectory->units, spk_network_fan_out(share->network, NULL), kernels, comm};
    spk_queue_create(&trajectory->queue, kernels, trajectory->times, share->rows,
                     trajectory->space.fan_out);
    MPI_Type_contiguous(sizeof(struct candidate) / sizeof(double), MPI_DOUBLE,
                        &trajectory->candidate_type);
    MPI_Type_commit(&trajectory->candidate_type);
    MPI_Op_create(merge_candidates, 1, &trajectory->candidate_op);
}

void spk_trajectory_free(struct spk_trajectory *trajectory)
{
    MPI_Op_free(&trajectory->candidate_op);
    MPI_Type_free(&trajectory->candidate_type);
    spk_queue_free(&trajectory->queue);
    spk_graph_free(trajectory->graph);
    free(trajectory->early);
    free(trajectory->row_components);
    free(trajectory->units);
    free(trajectory->constants);
    spk_trajectory_free_snapshot(trajectory);
}

void spk_trajectory_decouple(struct spk_trajectory *trajectory, const int32_t *components)
{
    const struct spk_share *share = trajectory->share;
    trajectory->components = components;
    trajectory->row_components = spk_alloc((size_t)share->rows, sizeof *components);
    for (const struct spk_slice *slice = share->slices; slice < share->slices + share->count;
         slice++)
        memcpy(trajectory->row_components + slice->row, components + slice->first,
               (size_t)slice->size * sizeof *components);
}

void spk_trajectory_refresh(struct spk_trajectory *trajectory)
{
    const struct spk_network *network = trajectory->share->network;
    for (int s = 0; s < network->count; s++) {
        void *constants = trajectory->constants + (size_t)s * trajectory->model->size;
        trajectory->model->prepare(constants, &network->populations[s], trajectory->currents[s]);
        trajectory->units[s] = trajectory->model->unit(constants);
    }
    spk_queue_forget(&trajectory->queue);
}

static const void *constants_of(const struct spk_trajectory *trajectory, int neuron)
{
    return spk_trajectory_constants(trajectory,
                                    spk_network_population_of(trajectory->share->network, neuron));
}

double spk_trajectory_read(const struct spk_trajectory *trajectory, spk_neuron_reader *reader,
                           int neuron, double now)
{
    double value;
    reader(constants_of(trajectory, neuron), spk_trajectory_neurons(trajectory),
           spk_share_row(trajectory->share, neuron), 1, now, &value);
    return value;
}

void spk_trajectory_start(struct spk_trajectory *trajectory, const double *currents, uint64_t seed,
                          const double *phases)
{
    const struct spk_share *share = trajectory->share;
    memmove(trajectory->currents, currents, (size_t)share->network->count * sizeof *currents);
    trajectory->now = trajectory->origin = 0;
    trajectory->spikes = 0;
    spk_trajectory_refresh(trajectory);
    for (int s = 0; s < share->network->count; s++) {
        const struct spk_slice *slice = &share->slices[s];
        for (int i = 0; i < slice->size; i++) {
            int neuron = slice->first + i;
            double uniform = spk_random_uniform(seed, SPK_RANDOM_PHASE, (uint32_t)neuron, 0);
            double phase = phases ? phases[neuron] : SPK_PI * (2 * uniform - 1);
            trajectory->model->place(spk_trajectory_constants(trajectory, s),
                                     spk_trajectory_neurons(trajectory), slice->row + i, phase);
        }
    }
}

static struct candidate agree_on_next(struct spk_trajectory *trajectory,
                                      const struct spk_watcher *watcher)
{
    struct spk_due due = spk_queue_first(&trajectory->queue);
    struct candidate candidate = {
        .time = due.time,
        .neuron = due.row < 0 ? -1 : spk_share_neuron(trajectory->share, due.row),
    };
    if (watcher)
        candidate.piggyback = watcher->offer(watcher->self, due.row);
    if (trajectory->share->parts > 1) {
        MPI_Allreduce(MPI_IN_PLACE, &candidate, 1, trajectory->candidate_type,
                      trajectory->candidate_op, trajectory->comm);
        spk_traffic_add(sizeof candidate);
    }
    return candidate;
}

static void move_origin(struct spk_trajectory *trajectory)
{
    const struct spk_slice *slices = trajectory->share->slices;
    for (int s = 0; s < trajectory->share->count; s++)
        trajectory->model->move_origin(spk_trajectory_constants(trajectory, s),
                                       spk_trajectory_neurons(trajectory), slices[s].row,
                                       slices[s].size, trajectory->now);
    trajectory->origin += trajectory->now;
    trajectory->now = 0;
    spk_queue_forget(&trajectory->queue);
}

struct spk_spike *spk_trajectory_log(const struct spk_trajectory *trajectory, int neuron,
                                     int pulses, struct spk_batch *batch)
{
    struct spk_spike spike = {spk_trajectory_clock(trajectory), neuron,
                              spk_share_row(trajectory->share, neuron), 0, pulses};
    return spk_batch_add(batch, spike,
                         trajectory->components || trajectory->model->kernel == SPK_NO_KERNEL);
}

void spk_trajectory_couple(const struct spk_trajectory *trajectory, struct spk_batch *batch)
{
    if (!trajectory->components)
        return;
    const struct spk_spike *spike = &batch->spikes[batch->count - 1];
    struct spk_events events = spk_batch_events(batch, batch->count - 1);
    if (trajectory->model->kernel != SPK_NO_KERNEL)
        events.couplings = NULL;
    for (int e = 0; e < events.count; e++)
        batch->couplings[spike->first + (size_t)e] =
            trajectory->row_components[events.targets[e]] == trajectory->components[spike->neuron]
                ? spk_events_coupling(&events, e)
                : 0;
}

/* Fills the batch's pulses from `first` on. Lists the rows that now fire before the queue's horizon
 * in `early`, and returns their number. */
static int send_pulses(struct spk_trajectory *trajectory, const struct spk_fan *fan,
                       struct spk_batch *batch, size_t first, int32_t *early)
{
    const struct spk_neuron_model *model = trajectory->model;
    const void *constants = spk_trajectory_constants(trajectory, fan->population);
    struct spk_neuron_state state = spk_trajectory_neurons(trajectory);
    if (model->kernel != SPK_NO_KERNEL)
        return trajectory->kernels->pulse[model->kernel](
            constants, trajectory->now, fan->count, fan->rows, fan->weight, fan->weights, state,
            batch->slopes + first, trajectory->queue.horizon, early);
    int count = 0;
    for (int e = 0; e < fan->count; e++, first++) {
        struct spk_pulse_effect effect =
            model->pulse(constants, state, fan->rows[e], trajectory->now, spk_fan_weight(fan, e));
        batch->slopes[first] = effect.slope;
        batch->couplings[first] = effect.coupling;
        if (state.times[fan->rows[e]] < trajectory->queue.horizon)
            early[count++] = fan->rows[e];
    }
    return count;
}

static void fire(struct spk_trajectory *trajectory, int neuron, double now, struct spk_batch *batch)
{
    const struct spk_network *network = trajectory->share->network;
    struct spk_queue *queue = &trajectory->queue;
    trajectory->now = now;
    struct spk_targets targets = spk_graph_targets(trajectory->graph, neuron);
    const struct spk_spike *spike = spk_trajectory_log(trajectory, neuron, targets.count, batch);
    if (spike->row >= 0) {
        trajectory->model->fire(constants_of(trajectory, neuron),
                                spk_trajectory_neurons(trajectory), spike->row, now);
        spk_queue_add(queue, spike->row);
    }

    size_t first = spike->first;
    memcpy(batch->targets + first, targets.rows, (size_t)targets.count * sizeof *targets.rows);
    int early = 0;
    for (const struct spk_fan *fan = targets.fans; fan < targets.fans + targets.fan_count; fan++) {
        early += send_pulses(trajectory, fan, batch, first, trajectory->early + early);
        first += (size_t)fan->count;
    }
    spk_trajectory_couple(trajectory, batch);
    for (int i = 0; i < early; i++)
        spk_queue_add(queue, trajectory->early[i]);

    int cycle =
        network->neurons > LEAST_SPIKES_PER_ORIGIN ? network->neurons : LEAST_SPIKES_PER_ORIGIN;
    if (++trajectory->spikes % cycle == 0)
        move_origin(trajectory);
}

enum spk_halt spk_trajectory_advance(struct spk_trajectory *trajectory, int spikes, double until,
                                     const struct spk_watcher *watcher, struct spk_batch *batch)
{
    for (int fired = 0;; fired++) {
        /* A watcher must also judge the last spike, which takes one more agreement. */
        if (fired == spikes && !watcher)
            return SPK_HALT_SPIKES;
        struct candidate next = agree_on_next(trajectory, watcher);
        if (watcher && !watcher->proceed(watcher->self, &next.piggyback))
            return SPK_HALT_WATCHER;
        if (fired == spikes)
            return SPK_HALT_SPIKES;
        if (trajectory->origin + next.time >= until)
            return SPK_HALT_TIME;
        fire(trajectory, (int)next.neuron, next.time, batch);
        if (watcher)
            watcher->observe(watcher->self, batch, &next.piggyback);
    }
}
