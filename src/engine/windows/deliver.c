/* Brings a window's pulses to the neurons: as sums where that is enough, and else to the inbox. */
#include "engine/windows/windows.h"

#include "base/memory.h"

enum {
    PIECE = SPK_MOST_SOUGHT, /* pulses that are handled together */
    VOLLEYS_AHEAD = 4        /* whose rows are fetched early */
};

struct responses {
    struct spk_responses kernel;
    double waits[PIECE + SPK_PADDING], leaks[PIECE + SPK_PADDING], decays[PIECE + SPK_PADDING];
    double voltages[PIECE + SPK_PADDING], charges[PIECE + SPK_PADDING];
};

/* For the waits that it holds. The rows matter only where the neurons are unlike. */
static void respond(const struct spk_trajectory *trajectory, struct responses *responses, int count,
                    const int32_t *rows)
{
    const struct spk_membranes *membranes = trajectory->neurons.own;
    for (int e = 0; e < (membranes->alike ? 1 : count); e++) {
        const struct spk_membrane_constants *constants =
            &membranes->constants[membranes->alike ? 0 : rows[e]];
        responses->leaks[e] = constants->leak;
        responses->decays[e] = constants->decay;
    }
    for (int e = count; e < count + SPK_PADDING; e++)
        responses->waits[e] = responses->leaks[e] = responses->decays[e] = 0;
    responses->kernel = (struct spk_responses){count,
                                               responses->waits,
                                               responses->leaks,
                                               responses->decays,
                                               membranes->alike,
                                               membranes->halvings,
                                               responses->voltages,
                                               responses->charges};
    trajectory->kernels->leaky->respond(&responses->kernel);
}

static int piece_of(size_t count, size_t done)
{
    return count - done < PIECE ? (int)(count - done) : PIECE;
}

/* Of a piece of a volley, for unlike neurons. */
static void respond_to_volley(const struct spk_trajectory *trajectory, struct responses *responses,
                              const struct spk_volley *volley, int done)
{
    int count = piece_of((size_t)volley->count, (size_t)done);
    for (int e = 0; e < count; e++)
        responses->waits[e] = trajectory->windows->timing.window - volley->offset;
    respond(trajectory, responses, count, volley->rows + done);
}

/* Leaves each volley's two responses in the scratch. */
static void add_to_like_neurons(struct spk_trajectory *trajectory, struct responses *responses)
{
    struct spk_windows *windows = trajectory->windows;
    const struct spk_membranes *membranes = trajectory->neurons.own;
    size_t total = windows->flights.volley_count;
    windows->scratch =
        spk_reserve(windows->scratch, &windows->scratch_capacity, 2 * total, sizeof(double));
    for (size_t done = 0; done < total; done += PIECE) {
        const struct spk_volley *volleys = windows->flights.volleys + done;
        int count = piece_of(total, done);
        for (int v = 0; v < count; v++)
            responses->waits[v] = windows->timing.window - volleys[v].offset;
        respond(trajectory, responses, count, NULL);
        trajectory->kernels->leaky->add_volleys(count, volleys, responses->voltages,
                                                responses->charges, membranes->sums);
        memcpy(windows->scratch + done, responses->voltages, (size_t)count * sizeof(double));
        memcpy(windows->scratch + total + done, responses->charges, (size_t)count * sizeof(double));
    }
}

static void add_up(struct spk_trajectory *trajectory)
{
    struct spk_windows *windows = trajectory->windows;
    const struct spk_membranes *membranes = trajectory->neurons.own;
    const struct spk_leaky_kernels *kernels = trajectory->kernels->leaky;
    struct responses responses;
    if (membranes->alike)
        add_to_like_neurons(trajectory, &responses);
    for (size_t v = 0; !membranes->alike && v < windows->flights.volley_count; v++) {
        const struct spk_volley *volley = &windows->flights.volleys[v];
        for (int done = 0; done < volley->count; done += PIECE) {
            respond_to_volley(trajectory, &responses, volley, done);
            kernels->add_each(&responses.kernel, volley->rows + done, volley->weights + done,
                              membranes->sums);
        }
    }
    const struct spk_pulse_list *outside = &windows->outside;
    for (size_t done = 0; done < outside->count; done += PIECE) {
        int count = piece_of(outside->count, done);
        double end = spk_windows_time(windows, (struct spk_moment){windows->now.window + 1, 0});
        for (int e = 0; e < count; e++)
            responses.waits[e] = end - outside->times[done + (size_t)e];
        respond(trajectory, &responses, count, outside->rows + done);
        kernels->add_each(&responses.kernel, outside->rows + done, outside->weights + done,
                          membranes->sums);
    }
}

/* A later pulse leaves more of itself in the charge, and less in the voltage. */
static void note_pulse(const struct spk_journal *journal,
                       const struct spk_membrane_constants *constants, int32_t row, int32_t slot,
                       double weight, struct spk_flow response, bool resting)
{
    double charge = response.decay * constants->decay, delay = weight * constants->unit;
    spk_journal_note(journal, row, journal->legs + 1, slot,
                     resting ? 0 : delay * (response.take * constants->leak - charge),
                     delay * charge);
}

/* For the neurons that have been taken to the window's end. */
static void note_volley(const struct spk_trajectory *trajectory, const struct spk_journal *journal,
                        size_t v)
{
    const struct spk_windows *windows = trajectory->windows;
    const struct spk_membranes *membranes = trajectory->neurons.own;
    const struct spk_volley volley = windows->flights.volleys[v];
    const unsigned char *is_open = windows->inbox.open.has, *rests = windows->rests;
    if (membranes->alike) {
        const struct spk_membrane_constants constants = *membranes->constants;
        struct spk_flow response = {0, windows->scratch[v],
                                    windows->scratch[windows->flights.volley_count + v]};
        for (int e = 0; e < volley.count; e++)
            if (!is_open[volley.rows[e]] &&
                spk_slot_for(trajectory, 0, volley.neuron, volley.rows[e]) == 0)
                note_pulse(journal, &constants, volley.rows[e], volley.slot, volley.weights[e],
                           response, rests[volley.rows[e]]);
        return;
    }
    struct responses responses;
    for (int e = 0; e < volley.count; e++) {
        int32_t row = volley.rows[e];
        if (e % PIECE == 0)
            respond_to_volley(trajectory, &responses, &volley, e);
        if (!is_open[row] && spk_slot_for(trajectory, 0, volley.neuron, row) == 0)
            note_pulse(
                journal, &membranes->constants[row], row, volley.slot, volley.weights[e],
                (struct spk_flow){0, responses.voltages[e % PIECE], responses.charges[e % PIECE]},
                rests[row]);
    }
}

static double offset_of(const struct spk_windows *windows, double time)
{
    double offset = time - spk_windows_time(windows, (struct spk_moment){windows->now.window, 0});
    return offset < windows->timing.window ? offset : nextafter(windows->timing.window, 0);
}

/* Goes through the steps of the current within the window: to make their neurons doubtful, or else
 * to post them. A step of a whole population keeps the scatter of its currents. */
static void take_steps(struct spk_trajectory *trajectory, double from, double to, bool posting)
{
    const struct spk_share *share = trajectory->share;
    const struct spk_stimuli *steps = &share->network->steps;
    const struct spk_membranes *membranes = trajectory->neurons.own;
    struct spk_inbox *inbox = &trajectory->windows->inbox;
    if (trajectory->epoch != SPK_EPOCH_MEASUREMENT)
        return;
    for (size_t n = spk_stimuli_find(steps, from); n < steps->count && steps->items[n].time < to;
         n++) {
        const struct spk_stimulus *step = &steps->items[n];
        bool whole = step->neuron < 0;
        struct spk_slice slice =
            whole ? share->slices[step->population]
                  : (struct spk_slice){step->neuron, 1, spk_share_row(share, step->neuron)};
        for (int i = 0; slice.row >= 0 && i < slice.size; i++) {
            double scatter =
                whole ? spk_neurons_scatter(&trajectory->neurons, step->population, slice.first + i)
                      : 0;
            if (!posting)
                membranes->sums[slice.row + i].rise = INFINITY;
            else if (inbox->open.has[slice.row + i])
                spk_inbox_post(inbox, slice.row + i, offset_of(trajectory->windows, step->time),
                               step->value + scatter, SPK_CURRENT_STEP);
        }
    }
}

static void post_pulses(struct spk_trajectory *trajectory)
{
    struct spk_windows *windows = trajectory->windows;
    struct spk_inbox *inbox = &windows->inbox;
    const struct spk_kernels *kernels = trajectory->kernels;
    const size_t total = inbox->open.count > 0 ? windows->flights.volley_count : 0;
    int32_t found[PIECE + SPK_PADDING];
    for (size_t v = 0; v < total; v++) {
        const struct spk_volley
            volley = windows->flights.volleys[v],
            *later = &windows->flights.volleys[v + VOLLEYS_AHEAD < total ? v + VOLLEYS_AHEAD : v];
        for (int e = 0; e < later->count; e += 16)
            __builtin_prefetch(later->rows + e);
        for (int done = 0; done < volley.count; done += PIECE) {
            const int32_t *rows = volley.rows + done;
            int count = kernels->find_members(
                &inbox->open, piece_of((size_t)volley.count, (size_t)done), rows, found);
            for (int i = 0; i < count; i++)
                spk_inbox_post(
                    inbox, rows[found[i]], volley.offset, volley.weights[done + found[i]],
                    spk_slot_for(trajectory, volley.slot, volley.neuron, rows[found[i]]));
        }
    }
    const struct spk_pulse_list *outside = &windows->outside;
    for (size_t done = 0; done < outside->count; done += PIECE) {
        int count = kernels->find_members(&inbox->open, piece_of(outside->count, done),
                                          outside->rows + done, found);
        for (int i = 0; i < count; i++) {
            size_t e = done + (size_t)found[i];
            spk_inbox_post(inbox, outside->rows[e], offset_of(windows, outside->times[e]),
                           outside->weights[e], SPK_UNSHIFTED);
        }
    }
}

/* Returns the number of rows that it has listed in the inbox. */
static int list_rows(const struct spk_trajectory *trajectory, const struct spk_pass *pass)
{
    int32_t *rows = trajectory->windows->inbox.rows;
    int count = 0;
    for (int i = 0; i < (pass->neurons ? pass->count : trajectory->share->rows); i++) {
        int row = pass->neurons ? spk_share_row(trajectory->share, pass->neurons[i]) : i;
        if (row >= 0)
            rows[count++] = row;
    }
    return count;
}

/* Takes the neurons to the window's end that cannot have fired, and returns the number of the
 * others, which it has listed in the inbox. One that is refractory all the while has only its
 * charge to follow. */
static int finish_quiet(struct spk_trajectory *trajectory, const struct spk_journal *journal)
{
    struct spk_windows *windows = trajectory->windows;
    const struct spk_membranes *membranes = trajectory->neurons.own;
    struct spk_leaky_rows all = {trajectory->share->rows, membranes->voltages, membranes->charges,
                                 membranes->sums,         membranes->flows,    membranes->alike};
    int32_t *rows = windows->inbox.rows;
    int count = trajectory->kernels->leaky->finish(&all, rows, windows->charges), doubtful = 0;
    if (trajectory->share->network->steps.count > 0)
        return count;
    if (journal && journal->wanted)
        memset(windows->rests, 0, (size_t)all.count);
    for (int i = 0; i < count; i++) {
        int32_t row = rows[doubtful] = rows[i];
        double left = membranes->rests[row] - windows->timing.window;
        if (!(left > 0)) {
            doubtful++;
            continue;
        }
        membranes->rests[row] = left;
        membranes->charges[row] = windows->charges[i];
        membranes->sums[row].rise = INFINITY;
        if (journal && journal->wanted) {
            windows->rests[row] = 1;
            spk_journal_note(journal, row, journal->legs, SPK_NOTE_CLOSE,
                             membranes->constants[row].has_charge ? membranes->flows[row].decay : 1,
                             0);
        }
    }
    return doubtful;
}

void spk_windows_deliver(struct spk_trajectory *trajectory, struct spk_pass *pass)
{
    struct spk_windows *windows = trajectory->windows;
    struct spk_journal *journal = pass->replay.journal;
    double from = spk_windows_time(windows, (struct spk_moment){windows->now.window, 0}),
           to = spk_windows_time(windows, (struct spk_moment){windows->now.window + 1, 0});
    spk_flights_collect(&windows->flights, windows->now.window);
    spk_outside_list(&trajectory->outside, trajectory->epoch, from, to, &windows->outside);
    bool sums =
        pass->keeps && windows->timing.adds_up && !windows->plain && trajectory->share->rows > 0;
    if (sums) {
        add_up(trajectory);
        take_steps(trajectory, from, to, false);
    }
    spk_inbox_open(&windows->inbox,
                   sums ? finish_quiet(trajectory, journal) : list_rows(trajectory, pass));
    post_pulses(trajectory);
    take_steps(trajectory, from, to, true);
    spk_inbox_sort(&windows->inbox);
    for (size_t v = 0; journal && v < windows->flights.volley_count; v++) {
        const struct spk_volley *volley = &windows->flights.volleys[v];
        if (volley->offset >= pass->replay.from && volley->offset < pass->replay.to)
            journal->arrivals += (size_t)volley->count;
        if (sums && journal->wanted)
            note_volley(trajectory, journal, v);
    }
}
