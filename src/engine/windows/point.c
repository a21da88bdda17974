#include "engine/point.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "engine/windows/windows.h"

static void read_neurons(struct spk_point *point, const struct spk_trajectory *trajectory)
{
    const struct spk_membranes *membranes = trajectory->neurons.own;
    int rows = trajectory->share->rows;
    for (int row = 0, charge = rows; row < rows; row++) {
        const struct spk_membrane_constants *constants = &membranes->constants[row];
        struct spk_membrane state = trajectory->windows->now.offset > 0
                                        ? membranes->seen[row]
                                        : spk_membrane_at(membranes, row);
        struct spk_velocity velocity = membranes->model->velocity(constants, &state);
        point->values[row] = membranes->model->read(constants, &state, SPK_READ_POSITION);
        point->velocities[row] = velocity.position;
        if (!constants->has_charge)
            continue;
        point->values[charge] = state.charge;
        point->velocities[charge++] = velocity.charge;
    }
}

void spk_point_read(struct spk_point *point, const struct spk_trajectory *trajectory)
{
    const struct spk_windows *windows = trajectory->windows;
    const struct spk_flights *flights = &windows->flights;
    double unit = spk_network_slowest_tau(trajectory->share->network);
    point->size = point->variables = windows->variables.rows;
    size_t most = (size_t)point->variables + (size_t)flights->count;
    point->values = spk_resize(point->values, most, sizeof *point->values);
    point->velocities = spk_resize(point->velocities, most, sizeof *point->velocities);
    point->senders = spk_resize(point->senders, most, sizeof *point->senders);
    read_neurons(point, trajectory);
    for (const struct spk_flight *flight = flights->items; flight < flights->items + flights->count;
         flight++) {
        if (!spk_flight_is_live(flights, flight, windows->now))
            continue;
        struct spk_moment then = {flight->spike.moment.window - windows->now.window,
                                  flight->spike.moment.offset - windows->now.offset};
        point->values[point->size] = spk_windows_time(windows, then) / unit;
        point->velocities[point->size] = -1 / unit;
        point->senders[point->size++] = (int32_t)flight->spike.neuron;
    }
}

void spk_point_free(const struct spk_point *point)
{
    free(point->values);
    free(point->velocities);
    free(point->senders);
}

/* Each spike is compared with the nearest of the same neuron. */
static void subtract_flights(const struct spk_point *point, const struct spk_point *other, int rows,
                             double *difference)
{
    int *last = spk_alloc((size_t)rows + (size_t)other->size, sizeof *last), *earlier = last + rows;
    for (int j = other->variables; j < other->size; j++) {
        earlier[j] = last[other->senders[j]];
        last[other->senders[j]] = j;
    }
    for (int i = point->variables; i < point->size; i++) {
        double nearest = INFINITY;
        for (int j = last[point->senders[i]]; j > 0; j = earlier[j])
            if (fabs(other->values[j] - point->values[i]) < fabs(nearest))
                nearest = other->values[j] - point->values[i];
        difference[i] = isfinite(nearest) ? nearest : 0;
    }
    free(last);
}

void spk_point_subtract(const struct spk_point *point, const struct spk_trajectory *trajectory,
                        double *difference)
{
    struct spk_point other = {0};
    spk_point_read(&other, trajectory);
    for (int i = 0; i < point->variables; i++) {
        difference[i] = other.values[i] - point->values[i];
        if (!trajectory->share->network->leaky)
            difference[i] = remainder(difference[i], 2 * SPK_PI);
    }
    subtract_flights(point, &other, trajectory->share->rows, difference);
    spk_point_free(&other);
}

/* No spike moves into the future. */
static void move_flights(struct spk_windows *windows, const double *difference, int count,
                         double factor)
{
    struct spk_flights *flights = &windows->flights;
    const double length = flights->window;
    for (struct spk_flight *flight = flights->items; count > 0; flight++) {
        if (!spk_flight_is_live(flights, flight, windows->now))
            continue;
        struct spk_moment *moment = &flight->spike.moment;
        double offset = moment->offset + factor * *difference++, whole = floor(offset / length);
        *moment = (struct spk_moment){moment->window + (int64_t)whole,
                                      fmax(0, fmin(offset - whole * length, nextafter(length, 0)))};
        if (moment->window >= windows->now.window)
            *moment = (struct spk_moment){windows->now.window - 1, nextafter(length, 0)};
        count--;
    }
}

void spk_point_move(struct spk_trajectory *trajectory, const double *difference, int size,
                    double factor)
{
    const struct spk_membranes *membranes = trajectory->neurons.own;
    int rows = trajectory->share->rows, next = rows;
    for (int row = 0; row < rows; row++) {
        const struct spk_membrane_constants *constants = &membranes->constants[row];
        struct spk_membrane state = spk_membrane_at(membranes, row);
        membranes->model->place(constants, &state, SPK_READ_POSITION,
                                membranes->model->read(constants, &state, SPK_READ_POSITION) +
                                    factor * difference[row]);
        if (constants->has_charge)
            membranes->model->place(constants, &state, SPK_READ_CHARGE,
                                    state.charge + factor * difference[next++]);
        spk_membrane_keep(membranes, row, &state);
    }
    move_flights(trajectory->windows, difference + next, size - next,
                 factor * spk_network_slowest_tau(trajectory->share->network));
    spk_trajectory_refresh(trajectory);
}
