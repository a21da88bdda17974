/* A point has each neuron's phase. */
#include <stdlib.h>

#include "base/exact.h"
#include "base/memory.h"
#include "engine/spikes/spikes.h"

/* From a row's perturbation to one of its phase. */
static double speed_of(const struct spk_trajectory *trajectory, int row)
{
    return 2 * SPK_PI /
           spk_space_unit(&trajectory->space, spk_share_population(trajectory->share, row), row);
}

void spk_spikes_read_point(const struct spk_trajectory *trajectory, struct spk_point *point)
{
    int rows = trajectory->share->rows;
    spk_point_resize(point, rows, rows);
    spk_trajectory_read(trajectory, SPK_READ_PHASE, 0, rows, point->values);
    spk_trajectory_read(trajectory, SPK_READ_SPEED, 0, rows, point->velocities);
    for (int row = 0; row < rows; row++)
        point->velocities[row] *= speed_of(trajectory, row);
}

void spk_spikes_subtract(const struct spk_trajectory *trajectory, const struct spk_point *point,
                         double *difference)
{
    spk_trajectory_read(trajectory, SPK_READ_PHASE, 0, point->size, difference);
    for (int row = 0; row < point->size; row++)
        difference[row] = remainder(difference[row] - point->values[row], 2 * SPK_PI);
}

void spk_spikes_displace(struct spk_trajectory *trajectory, const struct spk_point *present,
                         const double *difference, int size)
{
    /* The neuron that has just fired is at -pi. A shift along the flow keeps it from going below.
     */
    double shift = 0;
    for (int row = 0; row < size; row++)
        shift = fmax(shift, (-SPK_PI - (present->values[row] + difference[row])) /
                                speed_of(trajectory, row));
    for (int row = 0; row < size; row++)
        trajectory->engine->place(trajectory, row, SPK_READ_PHASE,
                                  present->values[row] + difference[row] +
                                      shift * present->velocities[row]);
}
