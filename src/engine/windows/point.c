/* A point has each neuron's coordinates, and the time since each spike in flight. */
#include <stdlib.h>

#include "base/memory.h"
#include "engine/matrices.h"
#include "engine/windows/windows.h"

/* The place in a point of a variable of a tour's first neuron. */
static int place_of(const struct spk_trajectory *trajectory, const struct spk_tour *tour, int v)
{
    const struct spk_network *network = trajectory->share->network;
    int slice = 0;
    for (int u = 0; u <= v; u++)
        for (int s = 0; s < (u < v ? network->count : tour->population); s++)
            slice += u < network->populations[s].variables;
    return trajectory->space.share->slices[slice].row + tour->rows[0] - tour->group.first;
}

static struct spk_tour tour_of(const struct spk_trajectory *trajectory)
{
    const struct spk_windows *windows = trajectory->windows;
    const struct spk_membranes *membranes = &windows->membranes;
    return (struct spk_tour){membranes,
                             windows->now.offset > 0 || membranes->sleepers ? &membranes->seen
                                                                            : &membranes->kept,
                             .end = trajectory->share->rows};
}

static void read_neurons(const struct spk_trajectory *trajectory, struct spk_point *point)
{
    double *velocities = trajectory->windows->scratch;
    if (trajectory->windows->timing.sleeps)
        spk_sleep_see(trajectory->windows, 0, trajectory->share->rows);
    for (struct spk_tour tour = tour_of(trajectory); spk_tour_next(&tour);) {
        int d = tour.group.variables;
        spk_membranes_velocities(tour.membranes, tour.model, &tour.group, velocities);
        for (int v = 0; v < d; v++) {
            int first = place_of(trajectory, &tour, v);
            tour.model->read(&tour.group, SPK_READ_COORDINATE + v, point->values + first);
            for (int i = 0; i < tour.group.count; i++)
                point->velocities[first + i] = velocities[i * d + v];
        }
        for (int i = 0, first = place_of(trajectory, &tour, tour.group.clock); i < tour.group.count;
             i++)
            point->values[first + i] += tour.states->rests[tour.rows[i]] / tour.membranes->unit;
    }
}

void spk_windows_read_point(const struct spk_trajectory *trajectory, struct spk_point *point)
{
    const struct spk_windows *windows = trajectory->windows;
    const struct spk_flights *flights = &windows->flights;
    double unit = windows->membranes.unit;
    spk_point_resize(point, windows->variables.rows,
                     windows->variables.rows + (int)flights->count * (1 + flights->carried));
    point->size = point->variables;
    read_neurons(trajectory, point);
    for (const struct spk_flight *flight = flights->items; flight < flights->items + flights->count;
         flight++) {
        if (!spk_flight_has_rows(flights, flight, windows->now))
            continue;
        struct spk_moment then = {flight->spike.moment.window - windows->now.window,
                                  flight->spike.moment.offset - windows->now.offset};
        point->values[point->size] = spk_windows_time(windows, then) / unit;
        point->velocities[point->size] = -1 / unit;
        point->senders[point->size++] = (int32_t)flight->spike.neuron;
        for (int c = 0; c < flights->carried; c++) {
            point->values[point->size] = flight->spike.carried[c];
            point->velocities[point->size] = 0;
            point->senders[point->size++] = (int32_t)flight->spike.neuron;
        }
    }
}

/* Each spike is compared with the nearest of the same neuron. */
static void subtract_flights(const struct spk_point *point, const struct spk_point *other, int rows,
                             int width, double *difference)
{
    int *last = spk_alloc((size_t)rows + (size_t)other->size, sizeof *last), *earlier = last + rows;
    for (int j = other->variables; j < other->size; j += width) {
        earlier[j] = last[other->senders[j]];
        last[other->senders[j]] = j;
    }
    for (int i = point->variables; i < point->size; i += width) {
        int nearest = last[point->senders[i]];
        for (int j = nearest; j > 0; j = earlier[j])
            if (fabs(other->values[j] - point->values[i]) <
                fabs(other->values[nearest] - point->values[i]))
                nearest = j;
        for (int k = 0; k < width; k++)
            difference[i + k] = nearest > 0 ? other->values[nearest + k] - point->values[i + k] : 0;
    }
    free(last);
}

void spk_windows_subtract(const struct spk_trajectory *trajectory, const struct spk_point *point,
                          double *difference)
{
    struct spk_point other = {0};
    spk_windows_read_point(trajectory, &other);
    for (struct spk_tour tour = tour_of(trajectory); spk_tour_next(&tour);)
        for (int v = 0; v < tour.group.variables; v++) {
            double period = tour.model->variables[v].period;
            for (int i = place_of(trajectory, &tour, v), end = i + tour.group.count; i < end; i++) {
                difference[i] = other.values[i] - point->values[i];
                difference[i] = period > 0 ? remainder(difference[i], period) : difference[i];
            }
        }
    subtract_flights(point, &other, trajectory->share->rows,
                     spk_network_spike_rows(trajectory->share->network), difference);
    spk_point_free(&other);
}

/* No spike moves into the future. */
static void move_flights(struct spk_windows *windows, const double *difference, int count,
                         double factor)
{
    struct spk_flights *flights = &windows->flights;
    const double length = flights->window;
    for (struct spk_flight *flight = flights->items; count > 0; flight++) {
        if (!spk_flight_has_rows(flights, flight, windows->now))
            continue;
        struct spk_moment *moment = &flight->spike.moment;
        double offset = moment->offset + factor * *difference++, whole = floor(offset / length);
        *moment = (struct spk_moment){moment->window + (int64_t)whole,
                                      fmax(0, fmin(offset - whole * length, nextafter(length, 0)))};
        if (moment->window >= windows->now.window)
            *moment = (struct spk_moment){windows->now.window - 1, nextafter(length, 0)};
        for (int c = 0; c < flights->carried; c++)
            flight->spike.carried[c] += *difference++;
        count -= 1 + flights->carried;
    }
}

/* A sleeper is moved by less than this at its last event, so that its step is not cut: a cut
 * changes the state by the integration's own error, which can be as large as the move. */
static const double LARGEST_GENTLE_MOVE = 1e-4;

/* Makes a sleeper's move now one at the time of its kept state. */
static void take_back(struct spk_windows *windows, struct spk_tour *tour, double *move)
{
    int d = tour->group.variables, row = tour->rows[0];
    const struct spk_sleeper *sleeper = &windows->membranes.sleepers[row];
    double age =
        spk_windows_time(windows, (struct spk_moment){windows->now.window - sleeper->window,
                                                      windows->now.offset - sleeper->offset});
    if (!tour->model->stepwise ||
        spk_small_dot(d, move, move) > LARGEST_GENTLE_MOVE * LARGEST_GENTLE_MOVE) {
        spk_sleep_interrupt(windows, row, row + 1);
        return;
    }
    double *matrix = windows->scratch, now[SPK_MOST_VARIABLES];
    tour->model->stepwise->propagate(&tour->group, &age, matrix);
    if (tour->states->rests[row] > 0)
        spk_small_hold(d, tour->group.clock, matrix);
    spk_small_invert(d, matrix);
    memcpy(now, move, (size_t)d * sizeof *now);
    for (int v = 0; v < d; v++)
        move[v] = spk_small_dot(d, matrix + v * d, now);
}

/* The clock's coordinate of a refractory neuron moves its release. */
void spk_windows_displace(struct spk_trajectory *trajectory, const struct spk_point *present,
                          const double *difference, int size)
{
    struct spk_windows *windows = trajectory->windows;
    const struct spk_membranes *membranes = &windows->membranes;
    for (int row = 0; row < trajectory->share->rows; row++) {
        struct spk_tour tour = {membranes, &membranes->kept, .next = row, .end = row + 1};
        double move[SPK_MOST_VARIABLES] = {0}, value, *rest = &membranes->kept.rests[row];
        spk_tour_next(&tour);
        for (int v = 0; v < tour.group.variables; v++)
            move[v] = difference[place_of(trajectory, &tour, v)];
        if (membranes->sleepers)
            take_back(windows, &tour, move);
        for (int v = 0; v < tour.group.variables; v++) {
            tour.model->read(&tour.group, SPK_READ_COORDINATE + v, &value);
            if (v == tour.group.clock && *rest > 0)
                *rest = fmax(0, *rest + move[v] * membranes->unit);
            else
                value += move[v];
            tour.model->place(&tour.group, SPK_READ_COORDINATE + v, &value);
        }
    }
    move_flights(windows, difference + present->variables, size - present->variables,
                 membranes->unit);
}
