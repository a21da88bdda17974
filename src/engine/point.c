#include "engine/point.h"

#include <stdlib.h>

#include "base/memory.h"
#include "engine/trajectory.h"

void spk_point_resize(struct spk_point *point, int variables, int size)
{
    point->variables = variables;
    point->size = size;
    point->values = spk_resize(point->values, (size_t)size, sizeof *point->values);
    point->velocities = spk_resize(point->velocities, (size_t)size, sizeof *point->velocities);
    point->senders = spk_resize(point->senders, (size_t)size, sizeof *point->senders);
}

void spk_point_free(const struct spk_point *point)
{
    free(point->values);
    free(point->velocities);
    free(point->senders);
}

void spk_point_read(struct spk_point *point, const struct spk_trajectory *trajectory)
{
    trajectory->engine->read_point(trajectory, point);
}

void spk_point_subtract(const struct spk_point *point, const struct spk_trajectory *trajectory,
                        double *difference)
{
    trajectory->engine->subtract(trajectory, point, difference);
}

void spk_point_move(struct spk_trajectory *trajectory, const struct spk_point *present,
                    const double *difference, int size, double factor)
{
    double *scaled = spk_resize(NULL, (size_t)size, sizeof *scaled);
    for (int i = 0; i < size; i++)
        scaled[i] = factor * difference[i];
    trajectory->engine->displace(trajectory, present, scaled, size);
    free(scaled);
    spk_trajectory_refresh(trajectory);
}
