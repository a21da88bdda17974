/* A step of a population sets the mean of its currents, and keeps the differences between them. */
#ifndef SPK_INPUT_POPULATION_STEPS_H
#define SPK_INPUT_POPULATION_STEPS_H

#include "input/input.h"

/* Call once it is known whether the currents are calibrated. */
enum spk_status spk_settle_steps(struct spk_input *input);

#endif
