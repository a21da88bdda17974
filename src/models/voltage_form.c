/* The rapid theta neuron at any current, with parameters of its own and input from outside. Its
 * state is a voltage: see struct spk_voltages. */
#include "models/form.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"

/* In one window, a neuron turns by no more than this on average, in w t. One that turns by 1 or
 * more is never plain. These numbers are part of published results. */
static const double MEAN_TURN = 0.7;
/* Below rheobase none turns by more than this, nor is a window longer than this many of the slowest
 * time constant, which bounds how far perturbations shrink in it. */
static const double MOST_SINKING_TURN = 4, MOST_TAUS = 2;
/* Finding a firing time takes about as long as looking at this many plain voltages. */
static const double TIME_COST = 25;

enum {
    PIECE = 512
};

struct form {
    struct spk_voltages state;      /* without `shared` and `known` */
    struct spk_theta_rates *shared; /* [populations] NULL if each row has its own */
    double *rapidness;              /* [rows] then */

    /* How far to look ahead changes only the speed. */
    double stride;
    double found; /* firing times since the last look */
};

/* For rows of the population s, which matters only if they share their rates. */
static struct spk_voltages state_of(const struct spk_neurons *neurons, int s)
{
    const struct form *form = neurons->own;
    struct spk_voltages state = form->state;
    state.shared = form->shared ? form->shared + s : NULL;
    state.known = neurons->known;
    return state;
}

static struct spk_voltages state_at(const struct spk_neurons *neurons, int row)
{
    const struct form *form = neurons->own;
    return state_of(neurons, form->shared ? spk_share_population(neurons->share, row) : 0);
}

static double *plain_at(const struct form *form, int row)
{
    return form->state.plain + (size_t)row * (form->shared ? 1 : SPK_VOLTAGE_RECORD);
}

static struct spk_theta_rates rates_at(const struct spk_neurons *neurons, int row)
{
    const struct form *form = neurons->own;
    if (form->shared)
        return form->shared[spk_share_population(neurons->share, row)];
    const double *record = plain_at(form, row);
    return (struct spk_theta_rates){record[1], record[2], record[3], form->rapidness[row]};
}

static struct spk_theta_rates rates_of(const struct spk_network *network, int s, int neuron,
                                       double current)
{
    return spk_theta_rates_for(spk_neuron_parameter(network, s, neuron, SPK_THETA_RAPIDNESS),
                               spk_neuron_parameter(network, s, neuron, SPK_OWN_TAU_MS), current);
}

static double speed_of(struct spk_theta_rates rates)
{
    return sqrt(fabs(rates.drive) * rates.bend);
}

/* Every rank surveys the whole network, so that all find the same window. Returns whether any
 * neuron's phase moves unevenly. */
static bool choose_window(struct spk_neurons *neurons)
{
    const struct spk_network *network = neurons->share->network;
    bool alike = spk_network_has_like_neurons(network), uneven = false;
    double mean = 0, sinking = 0;
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        int each = alike ? population->size : 1;
        for (int neuron = population->first; neuron < population->first + population->size;
             neuron += each) {
            struct spk_theta_rates rates =
                rates_of(network, s, neuron, spk_neurons_current(neurons, s, neuron));
            mean += speed_of(rates) * each / network->neurons;
            sinking = fmax(sinking, rates.drive < 0 ? speed_of(rates) : 0);
            uneven |= rates.drive != rates.norm;
        }
    }
    for (size_t i = 0; i < network->steps.count; i++) {
        const struct spk_stimulus *step = &network->steps.items[i];
        int neuron = step->neuron < 0 ? network->populations[step->population].first : step->neuron;
        if (step->value < 0)
            sinking =
                fmax(sinking, speed_of(rates_of(network, spk_network_population_of(network, neuron),
                                                neuron, step->value)));
    }
    uneven |= spk_network_is_driven(network);
    double longest = uneven ? MOST_TAUS * spk_network_slowest_tau(network) : INFINITY;
    neurons->window =
        spk_power_of_two_below(fmin(longest, fmin(MEAN_TURN / mean, MOST_SINKING_TURN / sinking)));
    return uneven;
}

static void give_own_rates(struct spk_neurons *neurons)
{
    const struct spk_share *share = neurons->share;
    struct form *form = neurons->own;
    form->state.rapidness = form->rapidness = spk_alloc((size_t)share->rows, sizeof(double));
    for (int s = 0; s < share->count; s++)
        for (int i = 0; i < share->slices[s].size; i++) {
            int row = share->slices[s].row + i, neuron = share->slices[s].first + i;
            struct spk_theta_rates rates =
                rates_of(share->network, s, neuron, spk_neurons_current(neurons, s, neuron));
            memcpy(plain_at(form, row) + 1, (double[]){rates.drive, rates.bend, rates.norm},
                   3 * sizeof(double));
            form->rapidness[row] = rates.rapidness;
            if (neurons->row_units)
                neurons->row_units[row] = spk_theta_unit(&rates);
        }
}

static void create(struct spk_neurons *neurons)
{
    const struct spk_network *network = neurons->share->network;
    size_t rows = (size_t)neurons->share->rows;
    struct form *form = neurons->own = spk_alloc(1, sizeof *form);
    bool alike = spk_network_has_like_neurons(network);
    if (alike && !spk_network_is_driven(network) && !neurons->share->populations)
        form->shared = spk_alloc((size_t)network->count, sizeof *form->shared);
    for (int s = 0; s < network->count; s++) {
        const struct spk_population *population = &network->populations[s];
        struct spk_theta_rates rates =
            spk_theta_rates_for(population->parameters[SPK_THETA_RAPIDNESS], population->tau_ms,
                                neurons->currents[spk_population_id(network, s)]);
        neurons->units[s] = spk_theta_unit(&rates);
        if (form->shared)
            form->shared[s] = rates;
    }
    neurons->coupled = choose_window(neurons);
    if (neurons->coupled)
        neurons->factors = spk_alloc(rows, sizeof(double));
    form->state = (struct spk_voltages){
        .plain = spk_alloc(rows * (form->shared ? 1 : SPK_VOLTAGE_RECORD), sizeof(double)),
        .anchors = spk_alloc(rows, sizeof(struct spk_anchor)),
        .times = neurons->times,
        .window = neurons->window,
    };
    form->stride = neurons->window / 4;
    if (!form->shared)
        give_own_rates(neurons);
}

static void release(struct spk_neurons *neurons)
{
    struct form *form = neurons->own;
    free(form->state.plain);
    free(form->state.anchors);
    free(form->shared);
    free(form->rapidness);
    free(form);
}

static struct spk_fields state(struct spk_neurons *neurons)
{
    const struct form *form = neurons->own;
    int rows = neurons->share->rows, gap = form->shared ? 0 : SPK_VOLTAGE_RECORD - 1;
    return (struct spk_fields){{
        {SPK_ROWS("plain_voltages", form->state.plain, rows), .gap = gap},
        {SPK_ROWS("anchor_voltages", &form->state.anchors->voltage, rows), .gap = 1},
        {SPK_ROWS("anchor_times", &form->state.anchors->time, rows), .gap = 1},
        {SPK_ROWS("drives", form->state.plain + 1, rows), .gap = gap,
         .absent = neurons->share->network->steps.count == 0},
        {SPK_ROWS("factors", neurons->factors, rows), .absent = !neurons->factors},
    }};
}

static void refresh(struct spk_neurons *neurons, double now)
{
    int32_t rows[PIECE];
    neurons->known = now;
    for (int s = 0; s < neurons->share->count; s++) {
        const struct spk_slice *slice = &neurons->share->slices[s];
        struct spk_voltages voltages = state_of(neurons, s);
        for (int done = 0, count; done < slice->size; done += count) {
            for (count = 0; count < PIECE && done + count < slice->size; count++)
                rows[count] = slice->row + done + count;
            neurons->kernels->voltage->find_times(&voltages, count, rows);
        }
    }
}

static void anchor(const struct form *form, int row, double voltage, double now)
{
    *plain_at(form, row) = NAN;
    form->state.anchors[row] = (struct spk_anchor){voltage, now};
}

static void find_time(const struct spk_neurons *neurons, int32_t row)
{
    struct spk_voltages voltages = state_at(neurons, row);
    neurons->kernels->voltage->find_times(&voltages, 1, &row);
}

static void place(struct spk_neurons *neurons, int row, double now, enum spk_reading what,
                  double value)
{
    struct spk_theta_rates rates = rates_at(neurons, row);
    anchor(neurons->own, row,
           what == SPK_READ_PHASE ? spk_theta_offset(&rates, value)
                                  : value - spk_theta_glue_point(rates.rapidness),
           now);
    if (neurons->factors)
        neurons->factors[row] = 1;
}

static void read_rows(const struct spk_neurons *neurons, enum spk_reading what, int population,
                      int first, int count, double now, double *values)
{
    struct spk_voltages voltages = state_of(neurons, population);
    struct spk_voltage_readings readings = {0};
    *(what == SPK_READ_PHASE    ? &readings.waits
      : what == SPK_READ_FACTOR ? &readings.factors
                                : &readings.voltages) = values;
    neurons->kernels->voltage->read(&voltages, first, count, now, &readings);
    for (int i = 0; i < count; i++)
        if (what == SPK_READ_PHASE)
            values[i] = SPK_PI - 2 * SPK_PI * values[i] /
                                     (neurons->row_units ? neurons->row_units[first + i]
                                                         : neurons->units[population]);
        else if (what == SPK_READ_VOLTAGE)
            values[i] += spk_theta_glue_point(rates_at(neurons, first + i).rapidness);
        else if (what == SPK_READ_SPEED)
            values[i] = spk_theta_relative_speed(rates_at(neurons, first + i), values[i]);
}

static double gain(const struct spk_neurons *neurons, int row)
{
    const struct form *form = neurons->own;
    double plain = *plain_at(form, row);
    return 1 / spk_theta_relative_speed(rates_at(neurons, row),
                                        isnan(plain) ? form->state.anchors[row].voltage : plain);
}

static void fire(struct spk_neurons *neurons, int row, double now)
{
    if (neurons->factors)
        neurons->factors[row] *= gain(neurons, row);
    anchor(neurons->own, row, -SPK_FAR_VOLTAGE, now);
    find_time(neurons, row);
}

static int pulse(struct spk_neurons *neurons, const struct spk_pulses *pulses, double horizon,
                 int32_t *changed)
{
    (void)horizon;
    struct spk_voltages voltages = state_of(neurons, pulses->population);
    int count = neurons->kernels->voltage->pulse(&voltages, pulses, changed);
    ((struct form *)neurons->own)->found += count;
    return count;
}

static void move_origin(struct spk_neurons *neurons, double now)
{
    neurons->known = 0;
    for (int s = 0; s < neurons->share->count; s++) {
        struct spk_voltages voltages = state_of(neurons, s);
        neurons->kernels->voltage->move_origin(&voltages, neurons->share->slices[s].row,
                                               neurons->share->slices[s].size, now,
                                               neurons->factors);
    }
}

/* A longer stride makes fewer looks, but more pulses then meet neurons with a firing time. */
static int look_ahead(struct spk_neurons *neurons, int32_t *changed)
{
    struct form *form = neurons->own;
    double before = neurons->known, look = neurons->share->rows * (form->shared ? 1 : 6) + 500;
    form->stride *= TIME_COST * form->found > 3 * look ? 0.8 : 1.1;
    form->stride = fmax(neurons->window / 256, fmin(form->stride, neurons->window));
    form->found = 0;
    neurons->known = fmin(before + form->stride, neurons->window);
    int count = 0;
    for (int s = 0; s < neurons->share->count; s++) {
        struct spk_voltages voltages = state_of(neurons, s);
        count += neurons->kernels->voltage->look_ahead(&voltages, neurons->share->slices[s].row,
                                                       neurons->share->slices[s].size, before,
                                                       changed + count);
    }
    return count;
}

static bool fires_alone(const struct spk_neurons *neurons, int row)
{
    return rates_at(neurons, row).drive > 0;
}

/* A step of a whole population keeps the scatter of its currents. */
static int step_current(struct spk_neurons *neurons, const struct spk_stimulus *step, double now,
                        int32_t *changed)
{
    const struct spk_share *share = neurons->share;
    bool whole = step->neuron < 0;
    int s = whole ? step->population : spk_network_population_of(share->network, step->neuron);
    struct spk_slice slice =
        whole ? share->slices[s]
              : (struct spk_slice){step->neuron, 1, spk_share_row(share, step->neuron)};
    if (slice.row < 0)
        return 0;
    struct spk_voltages voltages = state_of(neurons, s);
    for (int i = 0; i < slice.size; i++) {
        int neuron = slice.first + i, row = changed[i] = slice.row + i;
        double voltage, factor,
            current = step->value + (whole ? spk_neurons_scatter(neurons, s, neuron) : 0);
        neurons->kernels->voltage->read(
            &voltages, row, 1, now,
            &(struct spk_voltage_readings){.voltages = &voltage, .factors = &factor});
        neurons->factors[row] *= factor;
        anchor(neurons->own, row, voltage, now);
        plain_at(neurons->own, row)[1] = rates_of(share->network, s, neuron, current).drive;
    }
    neurons->kernels->voltage->find_times(&voltages, slice.size, changed);
    return slice.size;
}

static struct spk_neuron_memory remember(const struct spk_neurons *neurons, int row)
{
    const struct form *form = neurons->own;
    double plain = *plain_at(form, row);
    struct spk_anchor last = isnan(plain) ? form->state.anchors[row] : (struct spk_anchor){0};
    return (struct spk_neuron_memory){{plain, last.voltage, last.time}};
}

static void recall(struct spk_neurons *neurons, int row, const struct spk_neuron_memory *memory)
{
    anchor(neurons->own, row, memory->values[1], memory->values[2]);
    *plain_at(neurons->own, row) = memory->values[0];
    find_time(neurons, row);
}

const struct spk_form spk_voltage_form = {
    .create = create,
    .free = release,
    .state = state,
    .refresh = refresh,
    .place = place,
    .read = read_rows,
    .fire = fire,
    .pulse = pulse,
    .move_origin = move_origin,
    .look_ahead = look_ahead,
    .gain = gain,
    .fires_alone = fires_alone,
    .step = step_current,
    .remember = remember,
    .recall = recall,
};
