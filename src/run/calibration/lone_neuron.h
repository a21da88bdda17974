/* A neuron from a model file has no theory, so one of them is tried on its own. */
#ifndef SPK_RUN_CALIBRATION_LONE_NEURON_H
#define SPK_RUN_CALIBRATION_LONE_NEURON_H

#include "engine/trajectory.h"

/* About the least current with which the first neuron of a population reaches a rate, without any
 * pulses. The search starts with steps of `unit`. NaN if no current does. */
double spk_lone_current(const struct spk_network *network, int s, const struct spk_kernels *kernels,
                        double rate_hz, double unit);

#endif
