/* Where a polynomial first turns positive. */
#ifndef SPK_MODELS_EQUATIONS_CROSSING_H
#define SPK_MODELS_EQUATIONS_CROSSING_H

/* Between 0 and 1, for one that is not positive at 0; infinite if it does not. It has order + 1
 * coefficients, the constant first. */
double spk_first_crossing(const double *coefficients, int order);

#endif
