/* The state of a network as one vector, in the units of the norm and the order of the tangent rows:
 * the variables, and then the time of each spike in flight. One rank holds the whole network. */
#ifndef SPK_ENGINE_POINT_H
#define SPK_ENGINE_POINT_H

#include <stdint.h>

struct spk_trajectory;

/* Starts as {0}. */
struct spk_point {
    int variables, size;
    double *values, *velocities;
    int32_t *senders; /* [size] after the variables: the neuron of each spike in flight */
};

void spk_point_resize(struct spk_point *point, int variables, int size);
void spk_point_free(const struct spk_point *point);

/* Of the present, which the trajectory has just reached. */
void spk_point_read(struct spk_point *point, const struct spk_trajectory *trajectory);

/* The present minus a point, with an entry for each of the point's. A spike that is in flight in
 * only one of the two shows in its neuron and its targets alone. */
void spk_point_subtract(const struct spk_point *point, const struct spk_trajectory *trajectory,
                        double *difference);

/* At an aligned time: adds a multiple of the first `size` entries of a difference. To stay within
 * its range, the state may also move along the velocities that `present` has. */
void spk_point_move(struct spk_trajectory *trajectory, const struct spk_point *present,
                    const double *difference, int size, double factor);

#endif
